#ifndef SLINKY_TESTS_BENCH_SERVER_WORK_H_
#define SLINKY_TESTS_BENCH_SERVER_WORK_H_

#include <algorithm>
#include <stdexcept>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "tests/support/calls.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {

inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

template <typename T>
T Must(absl::StatusOr<T> result) {
  Must(result.status());
  return *std::move(result);
}

// The paper's training case: 76 turns that sag between two clamps.
inline v1::Simulation Paper(v1::Engine engine, double duration, double frame_interval) {
  Scenario scenario = Sagging(76, 0.35);
  scenario.damping = 0.1;
  scenario.duration = duration;
  scenario.frame_interval = frame_interval;
  v1::Simulation simulation = OnDer(scenario);
  simulation.set_engine(engine);
  return simulation;
}

inline double Quantile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values[static_cast<size_t>(share * static_cast<double>(values.size() - 1))];
}

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_BENCH_SERVER_WORK_H_
