#include "server/training/runner.h"

#include <google/protobuf/descriptor.h>

#include <system_error>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/archive.h"
#include "core/base/seal.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "server/training/child_process.h"
#include "server/training/messages.h"
#include "server/training/plan.h"

namespace slinky::server {
namespace {

constexpr SealedFormat kCheckpointFormat = {"SLKTRAIN", 1, "training checkpoint",
                                            absl::StatusCode::kDataLoss};

struct Checkpoint {
  int64_t reports = 0;  // Made before it.
  std::string state;
};

std::string SealCheckpoint(const Checkpoint& checkpoint) {
  ArchiveWriter archive;
  archive.Put(checkpoint.reports);
  archive.PutString(checkpoint.state);
  return Seal(kCheckpointFormat, std::move(archive).Finish());
}

absl::StatusOr<Checkpoint> UnsealCheckpoint(const std::string& bytes) {
  if (bytes.empty()) return Checkpoint{};
  SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kCheckpointFormat, bytes));
  ArchiveReader archive(payload);
  return Checkpoint{archive.Get<int64_t>(), std::string(archive.GetString())};
}

absl::Status CheckNothingElseGiven(v1::Training training) {
  training.clear_name();
  training.clear_epochs();
  training.clear_threads();
  training.clear_resume_job();
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  training.GetReflection()->ListFields(training, &fields);
  if (fields.empty()) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      fields.front()->name(), ": a resumed training keeps the one that it had; leave it out"));
}

// The earlier job's training, with the request's few fields over it.
absl::StatusOr<PreparedTraining> Resume(const v1::Training& request, store::JobStore& jobs) {
  const std::string& id = request.resume_job();
  SLINKY_ASSIGN_OR_RETURN(const v1::Job job, jobs.Get(id));
  if (!job.has_training() || !store::HasEnded(job)) {
    return absl::FailedPreconditionError(absl::StrCat(
        convert::Quoted(id), " is not a training that has ended; name one, or cancel it first"));
  }
  SLINKY_ASSIGN_OR_RETURN(const std::string stored, jobs.GetCheckpoint(id));
  SLINKY_ASSIGN_OR_RETURN(Checkpoint checkpoint, UnsealCheckpoint(stored));
  if (checkpoint.state.empty()) {
    return absl::FailedPreconditionError(
        absl::StrCat(convert::Quoted(id), " ended before its first checkpoint; train afresh"));
  }
  checkpoint.reports = 0;
  PreparedTraining resumed = {job.training(), SealCheckpoint(checkpoint)};
  resumed.training.MergeFrom(request);
  return resumed;
}

std::filesystem::path ProgramOf(const TrainingContext& context) {
  if (!context.program.empty()) return context.program;
  std::error_code unknown;
  return std::filesystem::read_symlink("/proc/self/exe", unknown).parent_path() / "slinky-train";
}

// Passes the child's replies to the hooks, and gives its result.
absl::StatusOr<std::string> Follow(ChildProcess& child, const TrainingHooks& hooks,
                                   int64_t reports) {
  const StopCheck poll = [&] {
    hooks.spent(child.CpuSeconds());
    return hooks.stop();
  };
  while (true) {
    SLINKY_ASSIGN_OR_RETURN(const std::string reply, child.Receive(poll));
    std::string body = reply.substr(std::min<size_t>(1, reply.size()));
    switch (static_cast<Reply>(reply[0])) {
      case Reply::kProgress: {
        v1::TrainingProgress report;
        report.ParseFromString(body);
        report.set_index(reports++);
        if (report.index() >= hooks.next_index) SLINKY_RETURN_IF_ERROR(hooks.report(report));
        break;
      }
      case Reply::kState:
        SLINKY_RETURN_IF_ERROR(hooks.save_checkpoint(SealCheckpoint({reports, std::move(body)})));
        break;
      case Reply::kResult:
        return body;
      case Reply::kFailure:
        return DecodeFailure(body);
    }
  }
}

absl::StatusOr<std::string> Train(const v1::Training& training, const TrainingContext& context,
                                  const TrainingHooks& hooks, ChildProcess& child) {
  SLINKY_ASSIGN_OR_RETURN(Checkpoint checkpoint, UnsealCheckpoint(hooks.checkpoint));
  {
    SLINKY_ASSIGN_OR_RETURN(TrainingPlan plan, PlanTraining(training, context));
    Order order = {.model = std::move(plan.base_file),
                   .training = std::move(plan.training),
                   .state = std::move(checkpoint.state)};
    for (const Recording& recording : plan.recordings) {
      SLINKY_ASSIGN_OR_RETURN(order.recordings.emplace_back(),
                              ReadMotion(*context.store, recording));
    }
    SLINKY_RETURN_IF_ERROR(child.Start(ProgramOf(context), Encode(order)));
  }
  return Follow(child, hooks, checkpoint.reports);
}

}  // namespace

absl::StatusOr<PreparedTraining> PrepareTraining(const v1::Training& training,
                                                 const TrainingContext& context) {
  absl::StatusOr<PreparedTraining> prepared = PreparedTraining{training};
  if (!training.resume_job().empty()) {
    SLINKY_RETURN_IF_ERROR(CheckNothingElseGiven(training));
    prepared = Resume(training, context.store->jobs());
    if (!prepared.ok()) return convert::Prefixed("resume_job: ", prepared.status());
  }
  SLINKY_ASSIGN_OR_RETURN(TrainingPlan plan, PlanTraining(prepared->training, context));
  prepared->training = std::move(plan.training);
  return prepared;
}

TrainingResult RunTraining(const v1::Training& training, const TrainingContext& context,
                           const TrainingHooks& hooks) {
  ChildProcess child;
  return {.model_file = Train(training, context, hooks, child), .cpu_seconds = child.End()};
}

absl::StatusOr<std::string> ExportTorchScript(const std::string& model_file,
                                              const TrainingContext& context,
                                              const StopCheck& stop) {
  ChildProcess child;
  SLINKY_RETURN_IF_ERROR(child.Start(
      ProgramOf(context), Encode(Order{.task = Order::Task::kExport, .model = model_file})));
  return Follow(child, {.stop = stop}, 0);
}

}  // namespace slinky::server
