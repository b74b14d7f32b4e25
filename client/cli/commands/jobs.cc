// jobs, show, wait, cancel, delete and export.
#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "client/cli/command.h"
#include "client/cli/job_output.h"
#include "client/cli/json.h"
#include "client/cli/terminal.h"
#include "client/cpp/scenario_file.h"
#include "core/status_macros.h"
#include "proto/files/output_file.h"

namespace slinky::cli {
namespace {

// JOB... or --group.
class Selection {
 public:
  void Declare(Arguments& arguments) {
    arguments.Positional("JOB", "A job's id", &ids_).Required(false);
    arguments.Option("--group", "NAME", "All jobs of this group", &group_);
  }

  // Goes on after a job for which `action` fails, so that one bad id does not hold up the rest.
  absl::Status ForEach(
      Context& context,
      const std::function<absl::Status(const client::Client&, const std::string&)>& action) const {
    if (ids_.empty() && group_.empty()) {
      return absl::InvalidArgumentError("name a JOB or a --group; `slinky jobs` lists them");
    }
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(const std::vector<std::string> ids, Ids(client));
    int failures = 0;
    for (const std::string& id : ids) {
      absl::Status status = action(client, id);
      if (status.ok()) continue;
      if (ids.size() == 1 || absl::IsUnavailable(status)) return status;
      Note(std::string(status.message()));
      ++failures;
    }
    if (failures == 0) return absl::OkStatus();
    return absl::UnknownError(
        absl::StrFormat("that went wrong for %d of %d jobs", failures, ids.size()));
  }

 private:
  absl::StatusOr<std::vector<std::string>> Ids(const client::Client& client) const {
    std::vector<std::string> ids = ids_;
    if (group_.empty()) return ids;
    v1::ListJobsRequest filter;
    filter.set_group(group_);
    SLINKY_ASSIGN_OR_RETURN(const std::vector<v1::Job> jobs, client.ListJobs(filter));
    if (jobs.empty())
      return absl::NotFoundError(absl::StrCat("the group ", group_, " has no jobs"));
    for (const v1::Job& job : jobs) {
      if (std::ranges::count(ids_, job.id()) == 0) ids.push_back(job.id());
    }
    return ids;
  }

  std::vector<std::string> ids_;
  std::string group_;
};

class JobsCommand : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Option("--state", "STATE", "Only jobs in this state. Repeatable", &states_)
        .Choices({"queued", "running", "succeeded", "failed", "cancelled"});
    arguments.Option("--group", "NAME", "Only jobs of this group", &group_);
    arguments.Option("--limit", "N", "At most this many; 0 for all (50; all with --json)", &limit_);
    arguments.Flag("--json", "Print a JSON array", &json_);
  }

  absl::Status Run(Context& context) override {
    const int limit = limit_.value_or(json_ ? 0 : 50);
    if (limit < 0) return absl::InvalidArgumentError("--limit must be 0 or more");
    v1::ListJobsRequest filter;
    filter.set_group(group_);
    for (const std::string& name : states_) {
      v1::JobState state{};
      v1::JobState_Parse("JOB_STATE_" + absl::AsciiStrToUpper(name), &state);
      filter.add_states(state);
    }
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(std::vector<v1::Job> jobs,
                            client.ListJobs(filter, limit == 0 ? 0 : limit + size_t{1}));
    const bool more = limit > 0 && jobs.size() > static_cast<size_t>(limit);
    if (more) jobs.pop_back();
    if (json_) {
      Json list = Json::array();
      for (const v1::Job& job : jobs) list.push_back(JobJson(job));
      PrintJson(list);
    } else {
      PrintList(jobs);
    }
    if (more) Note("There are older jobs; --limit 0 lists all.");
    return absl::OkStatus();
  }

  static void PrintList(const std::vector<v1::Job>& jobs) {
    std::vector<std::vector<std::string>> rows = {
        {"JOB", "KIND", "STATE", "DONE", "CPU", "CREATED", "MODEL", "GROUP", "NAME"}};
    for (const v1::Job& job : jobs) {
      const absl::Time created = absl::FromUnixSeconds(job.create_time().seconds());
      rows.push_back({job.id(), KindOf(job), StateOf(job),
                      absl::StrFormat("%d%%", static_cast<int>(100 * job.progress())),
                      FormatSeconds(job.compute_seconds()),
                      absl::FormatTime("%Y-%m-%d %H:%M:%S", created, absl::LocalTimeZone()),
                      job.model(), job.options().group(), job.options().name()});
    }
    PrintTable(rows);
  }

  std::vector<std::string> states_;
  std::string group_;
  std::optional<int> limit_;
  bool json_ = false;
};

class ShowCommand : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Positional("JOB", "A job's id", &id_);
    arguments.Flag("--json", "Print one JSON object", &json_);
    arguments.Flag("--scenario", "Print its scenario as YAML instead", &scenario_);
  }

  absl::Status Run(Context& context) override {
    if (json_ && scenario_)
      return absl::InvalidArgumentError("give --json or --scenario, not both");
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(const v1::Job job, client.GetJob(id_));
    if (!scenario_) {
      PrintJob(job, json_);
      PrintWarnings(job);
      return absl::OkStatus();
    }
    if (!job.has_simulation()) return absl::InvalidArgumentError("job " + id_ + " is a training");
    return files::WriteFile("-", client::ToYaml(job.simulation().scenario()));
  }

  std::string id_;
  bool json_ = false;
  bool scenario_ = false;
};

class WaitCommand : public Command {
  void Declare(Arguments& arguments) override {
    selection_.Declare(arguments);
    arguments.Option("--timeout", "SECONDS", "Give up on a job after this long", &timeout_);
    arguments.Flag("--json", "Print one JSON object for each job", &json_);
  }

  absl::Status Run(Context& context) override {
    return selection_.ForEach(context, [&](const client::Client& client, const std::string& id) {
      const absl::StatusOr<v1::Job> job = WaitShowingProgress(client, id, timeout_);
      if (!job.ok()) return job.status();
      if (json_ || job->state() == v1::JOB_STATE_SUCCEEDED) PrintJob(*job, json_);
      PrintWarnings(*job);
      return client::Outcome(*job);
    });
  }

  Selection selection_;
  double timeout_ = 0;
  bool json_ = false;
};

class CancelCommand : public Command {
  void Declare(Arguments& arguments) override { selection_.Declare(arguments); }

  absl::Status Run(Context& context) override {
    return selection_.ForEach(context, [](const client::Client& client, const std::string& id) {
      const absl::StatusOr<v1::Job> job = client.CancelJob(id);
      if (job.ok()) Print(absl::StrCat(id, " ", StateOf(*job)));
      return job.status();
    });
  }

  Selection selection_;
};

class DeleteCommand : public Command {
  void Declare(Arguments& arguments) override { selection_.Declare(arguments); }

  absl::Status Run(Context& context) override {
    return selection_.ForEach(context, &client::Client::DeleteJob);
  }

  Selection selection_;
};

class ExportCommand : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Positional("JOB", "A simulation's id. If it still runs, it is followed to its end",
                         &id_);
    exports_.Declare(arguments, /*required=*/true);
    arguments.Flag("--partial", "Take the frames of a job that failed or was cancelled", &partial_);
    arguments.Example("slinky export \"$job\" -o run.npz -o run.glb");
    arguments.Example("slinky export \"$job\" --since 1 --until 3 --frame-rate 25 -o clip.glb");
  }

  absl::Status Run(Context& context) override {
    SLINKY_ASSIGN_OR_RETURN(const client::Client client, context.Connect());
    SLINKY_ASSIGN_OR_RETURN(v1::Job job, client.GetJob(id_));
    if (!job.has_simulation()) {
      return absl::InvalidArgumentError("job " + id_ + " is a training, and has no frames");
    }
    SLINKY_RETURN_IF_ERROR(CheckWhole(job));
    const std::stop_token stop = Interruption();
    const v1::Simulation simulation = job.simulation();
    SLINKY_RETURN_IF_ERROR(exports_.Open(simulation.scenario()));
    SLINKY_ASSIGN_OR_RETURN(job, exports_.Follow(client, job, stop));
    SLINKY_RETURN_IF_ERROR(CheckWhole(job));
    SLINKY_RETURN_IF_ERROR(exports_.Finish(job));
    if (exports_.needs_nodes() && KindOf(job) == "der" && simulation.scenario().has_slinky() &&
        !simulation.keep_nodes()) {
      Note("The centre line is rebuilt from the turns; submit with --nodes to keep DER's own.");
    }
    PrintWarnings(job);
    return absl::OkStatus();
  }

  absl::Status CheckWhole(const v1::Job& job) const {
    const absl::Status outcome = client::Outcome(job);
    if (partial_ || outcome.ok() || !client::HasEnded(job)) return absl::OkStatus();
    return {outcome.code(), absl::StrFormat("%s; --partial exports its %d of %d frames",
                                            outcome.message(), job.frames(), job.total_frames())};
  }

  std::string id_;
  Exports exports_;
  bool partial_ = false;
};

const Registration<JobsCommand> kJobs("jobs", Topic::kJobs, "List jobs, newest first");
const Registration<ShowCommand> kShow("show", Topic::kJobs, "Describe a job as it stands");
const Registration<WaitCommand> kWait("wait", Topic::kJobs,
                                      "Wait for jobs to end, and fail unless they succeed");
const Registration<CancelCommand> kCancel("cancel", Topic::kJobs,
                                          "Stop jobs, keeping their frames");
const Registration<DeleteCommand> kDelete("delete", Topic::kJobs,
                                          "Remove jobs that have ended, with their frames");
const Registration<ExportCommand> kExport("export", Topic::kJobs, "Write a job's frames to files");

}  // namespace
}  // namespace slinky::cli
