// slinky train, and slinky history.
#include <cstdint>
#include <cstdio>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "client/cli/command.h"
#include "client/cli/json.h"
#include "client/cli/options.h"
#include "client/cli/recording_options.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"

namespace slinky::cli {
namespace {

std::string Detail(const v1::TrainingProgress& report) {
  std::string detail = absl::StrCat(report.stage(), " ", report.step(), "/", report.total_steps());
  if (report.window() > 0) absl::StrAppend(&detail, ", window ", report.window());
  if (report.has_loss()) absl::StrAppendFormat(&detail, ", loss %.3g", report.loss());
  return detail;
}

absl::StatusOr<v1::Job> Follow(const client::Client& client, const std::string& id,
                               const std::stop_token& stop) {
  ProgressBar bar("Training");
  const auto show = [&](const v1::TrainingProgress& report) {
    if (!report.note().empty()) Note(report.note());
    bar.Update(report.progress(), Detail(report));
    return absl::OkStatus();
  };
  return Conclude(client, id, client.WatchTraining(id, show, stop));
}

void Summarize(const v1::Job& job, const v1::Model& model) {
  const bool is_static = job.training().recipe() == v1::RECIPE_UNIVERSAL;
  std::string error;
  if (model.has_validation_error()) {
    error = absl::StrFormat(", %.2g%% off on held-out %s", 100 * model.validation_error(),
                            is_static ? "bonds" : "frames");
  }
  Print(absl::StrCat(model.name(), "@", model.version(), ": ", model.architecture(), " network",
                     error, "; ", FormatSeconds(job.compute_seconds()), " of CPU as job ",
                     job.id()));
  if (!is_static && model.validation_error() > 0.05) {
    Warn("that is a poor fit; try more --epochs, or --auto for other demonstrations");
  }
}

class Train : public Command {
 public:
  void Declare(Arguments& arguments) override {
    arguments.Positional("SCENARIO", "Scenarios to simulate with DER and learn from", &paths_)
        .Required(false);
    arguments.Option("--name", "NAME", "The model's name; one that exists gets a version", &name_);
    arguments.Flag("--auto", "Choose demonstrations that cover the scenario's strains", &auto_);
    scenario_.DeclareOverrides(arguments);
    arguments.Option("--job", "JOB", "Learn from a finished simulation", &jobs_);
    arguments.Option("--dataset", "ID", "Learn from an uploaded data set", &datasets_);
    arguments.Option("--data", "FILE", "Learn from this recording of SCENARIO instead", &data_);
    recording_.Declare(arguments, "How a turn becomes a bar (default: the sources', or ring)");
    arguments.Option("--recipe", "RECIPE", "How to train (default standard)", &recipe_)
        .Choices({"standard", "paper", "universal"});
    arguments.Option("--architecture", "KIND", "The network (default: the recipe's)", &network_)
        .Choices({"bond", "paper", "ring"});
    arguments.Option("--width", "N", "Features in each hidden layer", &width_);
    arguments.Option("--depth", "N", "Hidden layers; 0 fits three linear springs", &depth_);
    arguments.Option("--matching-steps", "N", "Steps on accelerations", &matching_steps_);
    arguments.Option("--epochs", "N", "Steps through rollouts, after those", &epochs_);
    arguments.Option("--learning-rate", "RATE", "Adam's rate at the start", &learning_rate_);
    arguments.Option("--seed", "N", "The same seed gives the same model", &seed_);
    arguments.Option("--threads", "N", "Threads for the windows of a batch", &threads_);
    arguments.Option("--base", "MODEL", "Fine-tune this model", &base_);
    arguments.Option("--resume", "JOB", "Go on from an ended training's checkpoint", &resume_);
    arguments.Flag("--detach", "Print the job's id and return at once", &detach_);
    arguments.Flag("--json", "Print the job and the model as JSON", &json_);
    queue_.Declare(arguments);
    arguments.Example("slinky train my.yaml --auto --name mine");
    arguments.Example("slinky train my.yaml --data tracked.csv --base mine --name tuned");
    arguments.Example("slinky train my.yaml --data rings.csv --base universal --name measured");
    arguments.Example("slinky train my.yaml --recipe paper --name node --threads 5 --detach");
  }

  absl::Status Run(Context& context) override {
    SLINKY_RETURN_IF_ERROR(CheckUsage());
    std::vector<client::ScenarioFile> files;
    for (const std::string& path : paths_) {
      SLINKY_ASSIGN_OR_RETURN(files.emplace_back(), scenario_.Load(path));
    }
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    v1::Training training = Choices();
    if (data_.empty()) {
      for (const client::ScenarioFile& file : files) *training.add_scenarios() = file.scenario();
    } else {
      SLINKY_ASSIGN_OR_RETURN(const v1::Dataset dataset,
                              recording_.Upload(client, data_, files[0]));
      Note(absl::StrCat("Stored ", dataset.frames(), " frames as data set ", dataset.id(), "."));
      training.add_datasets(dataset.id());
    }
    const std::stop_token stop = detach_ ? std::stop_token() : Interruption();
    const absl::StatusOr<v1::Job> submitted = client.Submit(training, queue_.Get());
    if (!submitted.ok()) return Locate(submitted.status(), files);
    if (detach_) {
      json_ ? PrintJson({{"job", submitted->id()}}) : Print(submitted->id());
      return absl::OkStatus();
    }
    SLINKY_ASSIGN_OR_RETURN(const v1::Job job, Follow(client, submitted->id(), stop));
    SLINKY_ASSIGN_OR_RETURN(const v1::Model model,
                            client.GetModel(absl::StrCat(job.model(), "@", job.model_version())));
    if (json_) {
      PrintJson({{"job", job.id()},
                 {"compute_seconds", job.compute_seconds()},
                 {"model", MessageJson(model)}});
    } else {
      Summarize(job, model);
    }
    return absl::OkStatus();
  }

 private:
  absl::Status CheckUsage() const {
    const char* fault = nullptr;
    if (paths_.empty() && jobs_.empty() && datasets_.empty() && resume_.empty() &&
        recipe_ != "universal") {
      fault = "give a SCENARIO, --job or --dataset to learn from, or --resume";
    } else if (name_.empty() && resume_.empty()) {
      fault = "--name is missing; give the model a name";
    } else if (!data_.empty() && (paths_.size() != 1 || auto_)) {
      fault = "--data needs one SCENARIO that says what was recorded, and no --auto";
    } else if (data_.empty() && recording_.describes_file()) {
      fault = "--velocities and --interval describe a recording; name it with --data";
    } else if (paths_.empty() && scenario_.has_overrides()) {
      fault = "--set changes a SCENARIO, and there is none";
    }
    return fault ? absl::InvalidArgumentError(fault) : absl::OkStatus();
  }

  v1::Training Choices() const {
    v1::Training training;
    training.set_name(name_);
    training.set_auto_demonstration(auto_);
    training.mutable_jobs()->Add(jobs_.begin(), jobs_.end());
    training.mutable_datasets()->Add(datasets_.begin(), datasets_.end());
    training.set_projection(recording_.projection());
    if (v1::Recipe recipe; Recipe_Parse("RECIPE_" + absl::AsciiStrToUpper(recipe_), &recipe)) {
      training.set_recipe(recipe);
    }
    if (v1::Architecture network;
        Architecture_Parse("ARCHITECTURE_" + absl::AsciiStrToUpper(network_), &network)) {
      training.set_architecture(network);
    }
    if (width_) training.set_width(*width_);
    if (depth_) training.set_depth(*depth_);
    if (matching_steps_) training.set_matching_steps(*matching_steps_);
    if (epochs_) training.set_epochs(*epochs_);
    if (learning_rate_) training.set_learning_rate(*learning_rate_);
    if (threads_) training.set_threads(*threads_);
    training.set_seed(seed_);
    training.set_base_model(base_);
    training.set_resume_job(resume_);
    return training;
  }

  // Turns a refusal of one of the scenarios into its file and line.
  static absl::Status Locate(const absl::Status& status,
                             const std::vector<client::ScenarioFile>& files) {
    for (size_t i = 0; i < files.size(); ++i) {
      absl::string_view message = status.message();
      if (absl::ConsumePrefix(&message, absl::StrCat("scenarios[", i, "].")) || files.size() == 1) {
        return files[i].Locate({status.code(), message});
      }
    }
    return status;
  }

  ScenarioOptions scenario_;
  RecordingOptions recording_;
  QueueOptions queue_;
  std::vector<std::string> paths_, jobs_, datasets_;
  std::string name_, data_, recipe_, network_, base_, resume_;
  std::optional<int> width_, depth_, matching_steps_, epochs_, threads_;
  std::optional<double> learning_rate_;
  uint64_t seed_ = 0;
  bool auto_ = false;
  bool detach_ = false;
  bool json_ = false;
};

class History : public Command {
 public:
  void Declare(Arguments& arguments) override {
    arguments.Positional("JOB", "A training, running or ended", &id_);
    arguments.Example("slinky history JOB > loss.csv");
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    bool headed = false;
    const auto print = [&](const v1::TrainingProgress& report) {
      if (!std::exchange(headed, true)) Print("stage,step,window,loss,validation_error");
      if (!report.note().empty()) {
        Note(report.note());
      } else if (report.stage() != "demonstration") {
        const auto cell = [](bool has, double value) { return has ? absl::StrCat(value) : ""; };
        Print(absl::StrCat(report.stage(), ",", report.step(), ",", report.window(), ",",
                           cell(report.has_loss(), report.loss()), ",",
                           cell(report.has_validation_error(), report.validation_error())));
        std::fflush(stdout);
      }
      return absl::OkStatus();
    };
    SLINKY_ASSIGN_OR_RETURN(const v1::Job job, client.WatchTraining(id_, print));
    if (const absl::Status outcome = client::Outcome(job); !outcome.ok()) {
      Note(std::string(outcome.message()));
    }
    return absl::OkStatus();
  }

 private:
  std::string id_;
};

const Registration<Train> kTrain("train", Topic::kModels,
                                 "Learn a model from simulated or recorded motion");
const Registration<History> kHistory("history", Topic::kModels,
                                     "Print a training's losses as CSV, as they come");

}  // namespace
}  // namespace slinky::cli
