// The scenarios of a sweep: every combination of the values given with --vary.
#ifndef SLINKY_CLIENT_CLI_SWEEP_GRID_H_
#define SLINKY_CLIENT_CLI_SWEEP_GRID_H_

#include <cstddef>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cpp/scenario_file.h"

namespace slinky::cli {

class Grid {
 public:
  static constexpr size_t kMaxPoints = 100'000;

  // Each is PATH=FROM:TO:COUNT, PATH=FROM:TO:COUNT:log or PATH=A,B,C.
  static absl::StatusOr<Grid> Parse(const std::vector<std::string>& variations);

  size_t size() const { return size_; }
  std::vector<std::string> paths() const;
  // One for each path, as YAML; numbers in SI units. The last path changes fastest.
  std::vector<std::string> ValuesAt(size_t point) const;
  // Such as "damping=0.5, slinky.cycles=40".
  std::string Describe(size_t point) const;
  absl::StatusOr<client::ScenarioFile> Apply(size_t point, client::ScenarioFile base) const;

 private:
  struct Axis {
    std::string path;
    std::vector<std::string> values;
  };

  std::vector<std::string> AssignmentsAt(size_t point) const;

  std::vector<Axis> axes_;
  size_t size_ = 1;
};

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_SWEEP_GRID_H_
