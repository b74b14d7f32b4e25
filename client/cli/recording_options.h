// The options that name a recorded motion, and its upload.
#ifndef SLINKY_CLIENT_CLI_RECORDING_OPTIONS_H_
#define SLINKY_CLIENT_CLI_RECORDING_OPTIONS_H_

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/command.h"
#include "client/cpp/client.h"
#include "client/cpp/scenario_file.h"
#include "slinky/v1/training_service.pb.h"

namespace slinky::cli {

// --velocities, --interval and --projection.
class RecordingOptions {
 public:
  void Declare(Arguments& arguments, const std::string& projection_help);

  v1::Projection projection() const;
  // Whether an option was given that only a recording can use.
  bool describes_file() const { return !velocities_.empty() || interval_; }

  // `path` is a table, or a folder with the two files of the paper's authors. `scenario` says what
  // was recorded.
  absl::StatusOr<v1::Dataset> Upload(const client::Client& client, const std::string& path,
                                     const client::ScenarioFile& scenario) const;

 private:
  std::string velocities_;
  std::optional<double> interval_;
  std::string projection_;
};

// --projection, which ProjectionNamed reads. An empty name is unspecified.
void DeclareProjection(Arguments& arguments, const std::string& help, std::string* name);
v1::Projection ProjectionNamed(const std::string& name);

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_RECORDING_OPTIONS_H_
