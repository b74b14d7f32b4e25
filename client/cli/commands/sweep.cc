#include <chrono>
#include <cstdint>
#include <deque>
#include <filesystem>
#include <optional>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/cli/command.h"
#include "client/cli/options.h"
#include "client/cli/sweep/grid.h"
#include "client/cli/sweep/table.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"
#include "proto/convert/status.h"
#include "proto/files/output_file.h"

namespace slinky::cli {
namespace {

// 64-bit FNV-1a. It must stay as it is, or a new release would not find an interrupted sweep.
class Fingerprint {
 public:
  Fingerprint& Add(const std::string& text) {
    for (const char c : absl::StrCat(text.size(), ":", text)) {
      hash_ = (hash_ ^ static_cast<unsigned char>(c)) * 0x100000001b3;
    }
    return *this;
  }
  std::string name() const { return absl::StrFormat("sweep-%016x", hash_); }

 private:
  uint64_t hash_ = 0xcbf29ce484222325;
};

// A sweep keeps no state of its own. Each job's request id follows from what the job is, so the
// same command finds the same jobs again, from any machine.
class Sweep : public Command {
  void Declare(Arguments& arguments) override {
    scenario_.Declare(arguments);
    arguments
        .Option("--vary", "PATH=VALUES",
                "FROM:TO:COUNT, FROM:TO:COUNT:log or A,B,C. Repeat it for a grid", &variations_)
        .Required();
    arguments.Option("-o,--output", "FILE", "The table, as CSV (standard output)", &output_);
    arguments.Flag("--no-wait", "Print the group's name once all jobs are submitted", &no_wait_);
    arguments.Flag("--rerun", "Replace the jobs that failed or were cancelled", &rerun_);
    engine_.Declare(arguments);
    queue_.Declare(arguments);
    arguments.Example(
        "slinky sweep examples/hang40.yaml --vary material.youngs_modulus=30e9:200e9:50 "
        "--vary damping=0.5,1,2 -o table.csv");
  }

  absl::Status Run(Context& context) override {
    const std::string extension =
        absl::AsciiStrToLower(std::filesystem::path(output_).extension().string());
    if (!extension.empty() && extension != ".csv" && extension != ".txt") {
      return absl::InvalidArgumentError(
          "--output: the table is CSV; give a name that ends in .csv");
    }
    if (no_wait_ && output_ != "-") {
      return absl::InvalidArgumentError("--no-wait writes no table; leave out -o for now");
    }
    SLINKY_ASSIGN_OR_RETURN(grid_, Grid::Parse(variations_));
    SLINKY_ASSIGN_OR_RETURN(base_, scenario_.Load());
    SLINKY_ASSIGN_OR_RETURN(files::OutputFile table, files::OutputFile::Create(output_));
    SLINKY_ASSIGN_OR_RETURN(client_, context.Connect());
    SLINKY_RETURN_IF_ERROR(PinModel());
    SLINKY_RETURN_IF_ERROR(CheckAll());

    const absl::Status status = RunAll(Interruption());
    if (!status.ok()) {
      Note(
          absl::StrCat("The jobs that were submitted go on. The same command picks them up again; "
                       "`slinky cancel --group ",
                       options_.group(), "` stops them."));
      return status;
    }
    if (no_wait_) {
      Print(options_.group());
      return absl::OkStatus();
    }
    table.Write(SweepHeader(grid_.paths()));
    for (const std::string& row : rows_) table.Write(row);
    SLINKY_RETURN_IF_ERROR(table.Commit());
    return Verdict();
  }

  // So that one table never mixes two models or versions, and a new version makes a new sweep.
  absl::Status PinModel() {
    const v1::Simulation simulation = engine_.SimulationOf({});
    model_ = simulation.model();
    if (model_.empty() && simulation.engine() != v1::ENGINE_ESNN) return absl::OkStatus();
    if (model_.empty()) return PinDefaultModel();
    SLINKY_ASSIGN_OR_RETURN(const v1::Model model, client_->GetModel(model_));
    model_ = absl::StrCat(model.name(), "@", model.version());
    return absl::OkStatus();
  }

  // The server picks by the scenario. If it picks differently within the grid, `universal` is one
  // of its two choices, and serves every point.
  absl::Status PinDefaultModel() {
    for (size_t point = 0; point < grid_.size() && !model_.starts_with("universal@"); ++point) {
      SLINKY_ASSIGN_OR_RETURN(const client::ScenarioFile file, grid_.Apply(point, base_));
      const auto checked = client_->Check(engine_.SimulationOf(file.scenario()));
      if (!checked.ok()) return At(point, checked.status());
      model_ = checked->model();
    }
    return absl::OkStatus();
  }

  v1::Simulation SimulationOf(const client::ScenarioFile& file) const {
    v1::Simulation simulation = engine_.SimulationOf(file.scenario());
    simulation.set_model(model_);
    return simulation;
  }

  // A bad value anywhere is refused before any job is submitted.
  absl::Status CheckAll() {
    options_ = queue_.Get();
    Fingerprint whole;
    double seconds = 0;
    double bytes = 0;
    ProgressBar bar("checking");
    for (size_t point = 0; point < grid_.size(); ++point) {
      SLINKY_ASSIGN_OR_RETURN(const client::ScenarioFile file, grid_.Apply(point, base_));
      const auto estimate = client_->Check(SimulationOf(file));
      if (!estimate.ok()) return At(point, estimate.status());
      seconds += estimate->estimated_seconds();
      bytes += static_cast<double>(estimate->stored_bytes());
      whole.Add(client::ToYaml(file.scenario()));
      bar.Update(Share(point));
    }
    if (options_.group().empty())
      options_.set_group(whole.Add(model_).Add(options_.request_id()).name());
    Note(absl::StrFormat("%d jobs in the group %s: roughly %s of CPU time and %.1f MB of frames",
                         grid_.size(), options_.group(), FormatSeconds(seconds), bytes / 1e6));
    return absl::OkStatus();
  }

  absl::Status RunAll(const std::stop_token& stop) {
    ProgressBar bar("sweep");
    size_t submitted = 0;
    while (submitted < grid_.size() || (!no_wait_ && !pending_.empty())) {
      if (stop.stop_requested()) return absl::CancelledError("interrupted");
      bar.Update(Share(rows_.size()),
                 absl::StrFormat("%d of %d submitted, %d done, %d failed", submitted, grid_.size(),
                                 rows_.size(), failures_));
      if (submitted < grid_.size()) {
        const absl::Status status = Submit(submitted);
        if (status.ok()) {
          ++submitted;
          continue;
        }
        if (!convert::IsQueueFull(status)) return At(submitted, status);
      }
      if (pending_.empty()) {
        std::this_thread::sleep_for(
            std::chrono::milliseconds(200));  // Others' jobs fill the queue.
      } else {
        SLINKY_RETURN_IF_ERROR(CollectOldest(stop));
      }
    }
    return absl::OkStatus();
  }

  absl::Status Submit(size_t point) {
    SLINKY_ASSIGN_OR_RETURN(const client::ScenarioFile file, grid_.Apply(point, base_));
    const v1::Simulation simulation = SimulationOf(file);
    v1::JobOptions options = options_;
    options.set_request_id(Fingerprint()
                               .Add(options_.group())
                               .Add(options_.request_id())
                               .Add(model_)
                               .Add(client::ToYaml(file.scenario()))
                               .name());
    SLINKY_ASSIGN_OR_RETURN(v1::Job job, client_->Submit(simulation, options));
    if (rerun_ && client::HasEnded(job) && !client::Outcome(job).ok()) {
      SLINKY_RETURN_IF_ERROR(client_->DeleteJob(job.id()));
      SLINKY_ASSIGN_OR_RETURN(job, client_->Submit(simulation, options));
    }
    pending_.push_back(job.id());
    return absl::OkStatus();
  }

  absl::Status CollectOldest(const std::stop_token& stop) {
    SLINKY_ASSIGN_OR_RETURN(const v1::Job job, client_->WaitJob(pending_.front(), 0, stop));
    pending_.pop_front();
    const size_t point = rows_.size();
    rows_.push_back(SweepRow(grid_.ValuesAt(point), job));
    if (job.summary().warnings_size() > 0) ++warned_;
    const absl::Status outcome = client::Outcome(job);
    if (!outcome.ok() && ++failures_ == 1) first_failure_ = At(point, outcome);
    return absl::OkStatus();
  }

  absl::Status Verdict() const {
    if (warned_ > 0) Warn(absl::StrCat(warned_, " of the jobs have warnings; see that column"));
    if (failures_ == 0) return absl::OkStatus();
    return absl::UnknownError(absl::StrFormat(
        "%d of %d jobs did not succeed; the table says why, and --rerun runs them again. First, %s",
        failures_, grid_.size(), first_failure_.message()));
  }

  absl::Status At(size_t point, const absl::Status& status) const {
    return {status.code(), absl::StrCat("with ", grid_.Describe(point), ": ", status.message())};
  }

  double Share(size_t points) const {
    return static_cast<double>(points) / static_cast<double>(grid_.size());
  }

  ScenarioOptions scenario_;
  EngineOptions engine_;
  QueueOptions queue_;
  std::vector<std::string> variations_;
  std::string output_ = "-";
  bool no_wait_ = false;
  bool rerun_ = false;

  Grid grid_;
  client::ScenarioFile base_;
  std::optional<client::Client> client_;
  // NAME@VERSION; empty for DER.
  std::string model_;
  v1::JobOptions options_;

  // In the grid's order: the rows of jobs that have ended, and then the ids of the rest.
  std::vector<std::string> rows_;
  std::deque<std::string> pending_;
  size_t warned_ = 0;
  size_t failures_ = 0;
  absl::Status first_failure_;
};

const Registration<Sweep> kSweep("sweep", Topic::kSimulate,
                                 "Run a scenario over a grid of values, and write one table");

}  // namespace
}  // namespace slinky::cli
