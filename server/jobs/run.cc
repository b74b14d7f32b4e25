#include "server/jobs/run.h"

#include <algorithm>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "core/scenario/properties.h"
#include "core/scenario/warnings.h"
#include "core/status_macros.h"
#include "proto/convert/frame.h"
#include "server/jobs/checkpoint.h"
#include "server/jobs/estimate.h"
#include "server/jobs/plan.h"

namespace slinky::server {
namespace {

// A reader holds one batch at a time, so this bounds what a stalled stream costs.
constexpr size_t kBatchBytes = 128 << 10;
// Each flush has a cost of its own, and so has the first use of the memory that it waits in. So
// flushes begin small, and grow with a sixteenth of what the attempt has stored. The largest fits
// in the megabyte that MemoryOf allows for it.
constexpr size_t kLeastFlushBytes = 2 * kBatchBytes;
constexpr size_t kMostFlushBytes = 4 * kBatchBytes;
constexpr size_t kFlushDivisor = 16;
// How much work a crash may undo, unless that would spend more than a small share on checkpoints.
constexpr double kCheckpointSeconds = 0.2;
constexpr double kCheckpointShare = 0.02;
// A job that has nothing else to store reports its CPU time this often. That much of it may go
// uncounted when the job is cancelled or its server killed.
constexpr double kAccountingSeconds = 0.5;

using Fields = std::vector<const google::protobuf::FieldDescriptor*>;

// The lists that the job's first frame lacks. An older release may have begun the job, and readers
// rely on all its frames having the same ones.
absl::StatusOr<Fields> AbsentLists(const store::Claim& claim, store::JobStore& jobs) {
  Fields absent;
  if (claim.next_index() == 0) return absent;
  SLINKY_ASSIGN_OR_RETURN(const store::Output output, jobs.Read(claim.job().id(), 0, 1));
  v1::FrameBatch batch;
  if (output.batches.empty() || !batch.ParseFromString(output.batches[0].bytes) ||
      batch.frames().empty()) {
    return absl::DataLossError("the job's first frame is damaged");
  }
  for (int i = 0; i < v1::Frame::descriptor()->field_count(); ++i) {
    const auto* field = v1::Frame::descriptor()->field(i);
    if (field->is_repeated() &&
        v1::Frame::GetReflection()->FieldSize(batch.frames(0), field) == 0) {
      absent.push_back(field);
    }
  }
  return absent;
}

class SimulationRun {
 public:
  SimulationRun(Plan plan, Fields left_out, Attempt& attempt, const Backend& backend)
      : plan_(std::move(plan)),
        left_out_(std::move(left_out)),
        attempt_(attempt),
        draining_(backend.draining),
        flush_seconds_(backend.flush_seconds),
        checkpoint_seconds_(std::max(kCheckpointSeconds, backend.checkpoint_seconds)),
        total_(FrameCount(plan_.scenario)),
        stored_(attempt.claim().next_index()) {
    // What follows from the state that is stored is made when it is read.
    if (plan_.is_esnn()) plan_.frames.nodes = false;
    if (plan_.is_planar()) plan_.frames.rings = false;
    message_.add_frames();
  }

  absl::Status Run() {
    const StopCheck stop = [this] { return Poll(); };
    SLINKY_ASSIGN_OR_RETURN(StartedEngine started,
                            StartEngine(plan_, attempt_.claim().checkpoint(), stop));
    engine_ = std::move(started.engine);
    for (int64_t index = started.next_frame; index < total_; ++index) {
      SLINKY_RETURN_IF_ERROR(engine_->AdvanceTo(FrameTime(plan_.scenario, index), stop));
      if (index >= stored_) Record(index);
      if (index + 1 < total_) SLINKY_RETURN_IF_ERROR(BetweenFrames(index + 1));
    }
    // The last frame may have been stored by an attempt before this one.
    engine_->Observe(plan_.frames, &frame_);
    RunSummary summary = engine_->summary();
    const std::vector<std::string> doubts = WarningsOf(plan_.scenario);
    summary.warnings.insert(summary.warnings.begin(), doubts.begin(), doubts.end());
    *attempt_.pending().changes.mutable_summary() = convert::ToProto(summary, frame_);
    // It stays, for a job that continues this one.
    Save(total_);
    return absl::OkStatus();
  }

 private:
  // Frames must not wait in memory while the engine takes long over the next.
  bool Poll() {
    const double due = pending_bytes_ > 0 ? flush_seconds_ : kAccountingSeconds;
    if (attempt_.unflushed_seconds() > due) Flush().IgnoreError();
    return attempt_.Interrupted();
  }

  void Record(int64_t index) {
    engine_->Observe(plan_.frames, &frame_);
    convert::ToProto(frame_, index, message_.mutable_frames(0));
    for (const auto* field : left_out_) {
      v1::Frame::GetReflection()->ClearField(message_.mutable_frames(0), field);
    }
    std::vector<store::Batch>& batches = attempt_.pending().batches;
    if (batches.empty() || batches.back().bytes.size() >= kBatchBytes) {
      batches.push_back({.first = index});
      // Growing it frame by frame would copy it over and over.
      batches.back().bytes.reserve(kBatchBytes + message_.ByteSizeLong());
    }
    // Serialized FrameBatches, one after the other, are one FrameBatch.
    message_.AppendToString(&batches.back().bytes);
    ++batches.back().count;
    pending_bytes_ += message_.GetCachedSize();
    attempt_.pending().changes.set_progress(static_cast<double>(index + 1) /
                                            static_cast<double>(total_));
  }

  absl::Status BetweenFrames(int64_t next) {
    if (draining_.stop_requested()) {
      Save(next);
      return absl::CancelledError();
    }
    if (since_checkpoint_.seconds() > checkpoint_interval_) {
      const double before = ThreadSeconds();
      Save(next);
      SLINKY_RETURN_IF_ERROR(Flush());
      checkpoint_interval_ =
          std::max(checkpoint_seconds_, (ThreadSeconds() - before) / kCheckpointShare);
      since_checkpoint_.Restart();
    } else if (pending_bytes_ >=
               std::clamp(flushed_bytes_ / kFlushDivisor, kLeastFlushBytes, kMostFlushBytes)) {
      SLINKY_RETURN_IF_ERROR(Flush());
    }
    return Poll() ? absl::CancelledError() : absl::OkStatus();
  }

  void Save(int64_t next) {
    const std::string state = engine_->Save();
    attempt_.pending().checkpoint = Checkpoint{.next_frame = next, .state = state}.Serialize();
  }

  absl::Status Flush() {
    flushed_bytes_ += std::exchange(pending_bytes_, 0);
    return attempt_.Flush();
  }

  Plan plan_;
  const Fields left_out_;
  Attempt& attempt_;
  const std::stop_token draining_;
  const double flush_seconds_;
  const double checkpoint_seconds_;
  const int64_t total_;
  // Frames before this one are in the store from an earlier attempt, and come out the same again.
  const int64_t stored_;
  std::unique_ptr<Engine> engine_;
  Frame frame_;
  v1::FrameBatch message_;
  size_t pending_bytes_ = 0;
  size_t flushed_bytes_ = 0;
  Stopwatch since_checkpoint_;
  double checkpoint_interval_ = checkpoint_seconds_;
};

absl::Status Simulate(const Backend& backend, Attempt& attempt) {
  const v1::Job& job = attempt.claim().job();
  v1::Simulation simulation = job.simulation();
  if (!job.model().empty()) {
    simulation.set_model(ModelHandle{job.model(), job.model_version()}.reference());
  }
  SLINKY_ASSIGN_OR_RETURN(Plan plan, MakePlan(simulation, backend.models));
  SLINKY_RETURN_IF_ERROR(attempt.AwaitMemory(backend.memory, MemoryOf(plan),
                                             SizeField(plan.scenario), backend.draining));
  SLINKY_ASSIGN_OR_RETURN(Fields absent, AbsentLists(attempt.claim(), backend.store.jobs()));
  return SimulationRun(std::move(plan), std::move(absent), attempt, backend).Run();
}

absl::Status Train(const Backend& backend, Attempt& attempt) {
  const v1::Job& job = attempt.claim().job();
  SLINKY_RETURN_IF_ERROR(
      attempt.AwaitMemory(backend.memory, kTrainingBytes, "training", backend.draining));
  TrainingHooks hooks{.checkpoint = attempt.claim().checkpoint(),
                      .next_index = attempt.claim().next_index()};
  hooks.report = [&](const v1::TrainingProgress& report) {
    v1::WatchTrainingResponse batch;
    *batch.add_progress() = report;
    attempt.pending().batches.push_back({report.index(), 1, batch.SerializeAsString()});
    attempt.pending().changes.set_progress(report.progress());
    return attempt.Flush();
  };
  hooks.save_checkpoint = [&](const std::string& checkpoint) {
    attempt.pending().checkpoint = checkpoint;
    return attempt.Flush();
  };
  hooks.spent = [&](double seconds) {
    attempt.set_child_seconds(seconds);
    if (attempt.unflushed_seconds() > kAccountingSeconds) attempt.Flush().IgnoreError();
  };
  hooks.stop = [&] { return attempt.Interrupted() || backend.draining.stop_requested(); };
  const TrainingResult result = RunTraining(job.training(), backend.training(), hooks);
  attempt.set_child_seconds(result.cpu_seconds);
  SLINKY_RETURN_IF_ERROR(result.model_file.status());
  SLINKY_ASSIGN_OR_RETURN(const v1::Model model,
                          backend.models.Add(job.training().name(), *result.model_file, job.id()));
  attempt.pending().changes.set_model_version(model.version());
  attempt.pending().changes.set_progress(1);
  return absl::OkStatus();
}

}  // namespace

absl::Status RunJob(const Backend& backend, Attempt& attempt) {
  try {
    absl::Status status =
        attempt.claim().job().has_training() ? Train(backend, attempt) : Simulate(backend, attempt);
    // A cluster that does not answer is no fault of the job's.
    return absl::IsUnavailable(status) ? absl::CancelledError() : status;
  } catch (const std::bad_alloc&) {
    attempt.pending() = {};
    return absl::ResourceExhaustedError("the server has too little memory for this job");
  }
}

}  // namespace slinky::server
