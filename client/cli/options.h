// Groups of options that several commands take. A command holds one and calls its Declare.
#ifndef SLINKY_CLIENT_CLI_OPTIONS_H_
#define SLINKY_CLIENT_CLI_OPTIONS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/command.h"
#include "client/cpp/scenario_file.h"
#include "slinky/v1/job.pb.h"

namespace slinky::cli {

// SCENARIO and --set.
class ScenarioOptions {
 public:
  void Declare(Arguments& arguments);
  // Only --set, for a command that names its files in its own way.
  void DeclareOverrides(Arguments& arguments);

  // The file with the overrides applied. Pass a server's refusal of it through its Locate.
  absl::StatusOr<client::ScenarioFile> Load() const { return Load(path_); }
  absl::StatusOr<client::ScenarioFile> Load(const std::string& path) const;

  const std::string& path() const { return path_; }
  bool has_overrides() const { return !overrides_.empty(); }

 private:
  std::string path_;
  std::vector<std::string> overrides_;
};

// --engine and --model.
class EngineOptions {
 public:
  void Declare(Arguments& arguments);
  v1::Simulation SimulationOf(const v1::Scenario& scenario) const;

 private:
  std::string engine_;
  std::string model_;
};

// --priority, --time-limit, --group and --request-id.
class QueueOptions {
 public:
  void Declare(Arguments& arguments);
  v1::JobOptions Get() const;

 private:
  int priority_ = 0;
  double time_limit_ = 0;
  std::string group_;
  std::string request_id_;
};

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_OPTIONS_H_
