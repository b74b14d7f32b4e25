// An ESNN engine for tests, in which any failure fails the test.
#ifndef SLINKY_TESTS_CORE_ESNN_RUN_H_
#define SLINKY_TESTS_CORE_ESNN_RUN_H_

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/esnn/esnn_engine.h"
#include "core/scenario/properties.h"
#include "tests/support/status.h"

namespace slinky::testing {

inline std::unique_ptr<Engine> Unstarted(const Scenario& scenario,
                                         std::shared_ptr<const EsnnModel> model = nullptr) {
  return CreateEsnnEngine(scenario, model ? std::move(model) : LinearSpringModel(scenario)).value();
}

inline std::unique_ptr<Engine> Started(const Scenario& scenario,
                                       std::shared_ptr<const EsnnModel> model = nullptr) {
  std::unique_ptr<Engine> engine = Unstarted(scenario, std::move(model));
  EXPECT_OK(engine->Start(NeverStop));
  return engine;
}

inline Frame FrameAt(Engine& engine, double time) {
  EXPECT_OK(engine.AdvanceTo(time, NeverStop));
  Frame frame;
  engine.Observe({}, &frame);
  return frame;
}

inline TurnProperties TurnIn(const Scenario& scenario) {
  return TurnOf(*scenario.helix(), scenario.section, scenario.material);
}

// The largest distance between the centres of like bars.
inline double Distance(const Frame& a, const Frame& b) {
  double distance = 0;
  for (size_t i = 0; i < a.bars.size(); ++i) {
    distance = std::max(distance, std::hypot(a.bars[i].x - b.bars[i].x, a.bars[i].y - b.bars[i].y));
  }
  return distance;
}

inline double Length(const Frame& frame) { return frame.bars.back().x - frame.bars.front().x; }

// For bars of equal mass, over that mass: momentum in x and y, and angular momentum about the
// origin.
inline Vec3 Momenta(const Frame& frame, double radius) {
  Vec3 sum{};
  for (const Bar& bar : frame.bars) {
    sum[0] += bar.vx;
    sum[1] += bar.vy;
    sum[2] += bar.x * bar.vy - bar.y * bar.vx + radius * radius / 2 * bar.omega;
  }
  return sum;
}

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_CORE_ESNN_RUN_H_
