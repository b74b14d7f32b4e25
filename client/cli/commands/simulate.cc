// run and submit.
#include "absl/strings/str_cat.h"
#include "client/cli/command.h"
#include "client/cli/job_output.h"
#include "client/cli/options.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"

namespace slinky::cli {
namespace {

// What run and submit both take.
class Submission {
 public:
  void DeclareWork(Arguments& arguments) {
    scenario_.Declare(arguments);
    engine_.Declare(arguments);
    arguments.Option("--from", "JOB", "Start from this finished job's last state, not from `start`",
                     &from_);
    arguments.Flag("--stress", "Keep the force, moment and stress along the wire", &stress_);
  }
  void DeclareQueueing(Arguments& arguments) {
    arguments.Option("--name", "TEXT", "A label to know the job by", &name_);
    queue_.Declare(arguments);
  }

  absl::StatusOr<client::ScenarioFile> Load() const {
    SLINKY_ASSIGN_OR_RETURN(client::ScenarioFile file, scenario_.Load());
    if (!from_.empty()) {
      SLINKY_RETURN_IF_ERROR(file.Set("start=null"));
      file.scenario().mutable_start()->set_from_job(from_);
    }
    return file;
  }

  absl::StatusOr<v1::Job> Submit(const client::Client& client, const client::ScenarioFile& file,
                                 bool nodes) const {
    v1::Simulation simulation = engine_.SimulationOf(file.scenario());
    simulation.set_keep_nodes(nodes);
    simulation.set_keep_stress(stress_);
    if (!from_.empty() && simulation.engine() == v1::ENGINE_UNSPECIFIED &&
        simulation.model().empty()) {
      SLINKY_ASSIGN_OR_RETURN(const v1::Job earlier, client.GetJob(from_));
      if (KindOf(earlier) == "esnn") {
        simulation.set_model(absl::StrCat(earlier.model(), "@", earlier.model_version()));
      }
    }
    v1::JobOptions options = queue_.Get();
    options.set_name(name_);
    absl::StatusOr<v1::Job> job = client.Submit(simulation, options);
    return job.ok() ? job : file.Locate(job.status());
  }

 private:
  ScenarioOptions scenario_;
  EngineOptions engine_;
  QueueOptions queue_;
  std::string from_;
  std::string name_;
  bool stress_ = false;
};

class RunCommand : public Command {
  void Declare(Arguments& arguments) override {
    submission_.DeclareWork(arguments);
    exports_.Declare(arguments, /*required=*/false);
    arguments.Flag("--json", "Print the summary as one JSON object", &json_);
    submission_.DeclareQueueing(arguments);
    arguments.Example("slinky run examples/train76.yaml --engine esnn -o sag.csv -o sag.svg");
    arguments.Example("slinky run examples/hang40.yaml --set slinky.cycles=60 --json");
  }

  absl::Status Run(Context& context) override {
    if (json_ && exports_.uses_standard_output()) {
      return absl::InvalidArgumentError("--json and -o - both need standard output; name a file");
    }
    SLINKY_ASSIGN_OR_RETURN(const client::ScenarioFile file, submission_.Load());
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    const std::stop_token stop = Interruption();
    SLINKY_RETURN_IF_ERROR(exports_.Open(file.scenario()));
    SLINKY_ASSIGN_OR_RETURN(v1::Job job, submission_.Submit(client, file, exports_.needs_nodes()));
    SLINKY_ASSIGN_OR_RETURN(job, Conclude(client, job.id(), exports_.Follow(client, job, stop)));
    if (const absl::Status written = exports_.Finish(job); !written.ok()) {
      return Conclude(client, job.id(), written).status();
    }
    if (!exports_.uses_standard_output()) PrintJob(job, json_);
    PrintWarnings(job);
    return absl::OkStatus();
  }

  Submission submission_;
  Exports exports_;
  bool json_ = false;
};

class SubmitCommand : public Command {
  void Declare(Arguments& arguments) override {
    submission_.DeclareWork(arguments);
    arguments.Flag("--nodes", "Keep DER's 3D centre line for later exports", &nodes_);
    arguments.Flag("--json", "Print the job as one JSON object, not only its id", &json_);
    submission_.DeclareQueueing(arguments);
    arguments.Example("job=$(slinky submit examples/drop.yaml --nodes)");
    arguments.Example("slinky export \"$job\" -o drop.glb");
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::ScenarioFile file, submission_.Load());
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(const v1::Job job, submission_.Submit(client, file, nodes_));
    json_ ? PrintJob(job, /*json=*/true) : Print(job.id());
    return absl::OkStatus();
  }

  Submission submission_;
  bool nodes_ = false;
  bool json_ = false;
};

const Registration<RunCommand> kRun("run", Topic::kSimulate,
                                    "Simulate a scenario and write its frames; Ctrl-C cancels");
const Registration<SubmitCommand> kSubmit("submit", Topic::kSimulate,
                                          "Queue a simulation and print its job's id");

}  // namespace
}  // namespace slinky::cli
