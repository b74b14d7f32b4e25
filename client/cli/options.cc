#include "client/cli/options.h"

#include "core/status_macros.h"

namespace slinky::cli {

void ScenarioOptions::Declare(Arguments& arguments) {
  arguments.Positional("SCENARIO", "A YAML or JSON file, or - for standard input", &path_);
  DeclareOverrides(arguments);
}

void ScenarioOptions::DeclareOverrides(Arguments& arguments) {
  arguments.Option("--set", "PATH=VALUE",
                   "Override a field, as in --set material.density=4500. Repeatable; VALUE is YAML",
                   &overrides_);
}

absl::StatusOr<client::ScenarioFile> ScenarioOptions::Load(const std::string& path) const {
  SLINKY_ASSIGN_OR_RETURN(client::ScenarioFile file, client::ScenarioFile::Load(path));
  for (const std::string& assignment : overrides_) SLINKY_RETURN_IF_ERROR(file.Set(assignment));
  return file;
}

void EngineOptions::Declare(Arguments& arguments) {
  arguments.Option("--engine", "ENGINE", "Default: der, or esnn if a model is named", &engine_)
      .Choices({"der", "esnn"});
  arguments.Option(
      "--model", "NAME",
      "ESNN's model, as NAME or NAME@VERSION. Default: slinky if it fits, else universal", &model_);
}

v1::Simulation EngineOptions::SimulationOf(const v1::Scenario& scenario) const {
  v1::Simulation simulation;
  *simulation.mutable_scenario() = scenario;
  if (!engine_.empty()) simulation.set_engine(engine_ == "der" ? v1::ENGINE_DER : v1::ENGINE_ESNN);
  simulation.set_model(model_);
  return simulation;
}

void QueueOptions::Declare(Arguments& arguments) {
  arguments.Option("--priority", "N", "From -100 to 100; higher runs first", &priority_);
  arguments.Option("--time-limit", "SECONDS", "Fail the job once it has run this long",
                   &time_limit_);
  arguments.Option("--group", "NAME", "A name to list and cancel related jobs by", &group_);
  arguments.Option("--request-id", "TEXT", "A command that repeats it gets the first one's job",
                   &request_id_);
}

v1::JobOptions QueueOptions::Get() const {
  v1::JobOptions options;
  options.set_priority(priority_);
  options.set_time_limit_seconds(time_limit_);
  options.set_group(group_);
  options.set_request_id(request_id_);
  return options;
}

}  // namespace slinky::cli
