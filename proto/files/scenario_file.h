// Scenarios as YAML or JSON. docs/scenarios.md describes what is accepted.
#ifndef SLINKY_PROTO_FILES_SCENARIO_FILE_H_
#define SLINKY_PROTO_FILES_SCENARIO_FILE_H_

#include <filesystem>
#include <map>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::files {

// A scenario that knows where each of its fields was written. Names, types and units are checked
// here, and the physics by the server. Errors read "FILE:LINE: path.to.field: what is wrong".
class ScenarioFile {
 public:
  // "-" is standard input.
  static absl::StatusOr<ScenarioFile> Load(const std::filesystem::path& path);
  // `name` stands for the file in messages.
  static absl::StatusOr<ScenarioFile> Parse(std::string_view bytes, const std::string& name);

  // Wraps a scenario that came from elsewhere.
  explicit ScenarioFile(v1::Scenario scenario = {}) : scenario_(std::move(scenario)) {}

  // Replaces one field, given as "path.to.field=VALUE". VALUE is YAML, and null removes the field.
  // A path can index a list, as in "loads[0].force[1]". After an error nothing has changed.
  absl::Status Set(std::string_view assignment);

  // The number that `value`, such as "69 GPa", means for the numeric field at `path`.
  static absl::StatusOr<double> ParseNumberFor(std::string_view path, std::string_view value);

  const v1::Scenario& scenario() const { return scenario_; }
  v1::Scenario& scenario() { return scenario_; }

  // Puts the file and line before a server's refusal that begins with a field's path.
  absl::Status Locate(const absl::Status& status) const;

 private:
  v1::Scenario scenario_;
  std::map<std::string, std::string> places_;  // From a field's path to "FILE:LINE".
};

// YAML in SI units that reads back as exactly this scenario.
std::string ToYaml(const v1::Scenario& scenario);

}  // namespace slinky::files

#endif  // SLINKY_PROTO_FILES_SCENARIO_FILE_H_
