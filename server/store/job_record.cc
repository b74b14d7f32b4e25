#include "server/store/job_record.h"

#include <algorithm>
#include <random>
#include <string_view>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/common.h"

namespace slinky::store {
namespace {

void End(const absl::Status& outcome, v1::Job* status) {
  *status->mutable_end_time() = Now();
  if (outcome.ok()) {
    status->set_state(v1::JOB_STATE_SUCCEEDED);
    status->set_progress(1);
    return;
  }
  status->set_state(absl::IsCancelled(outcome) ? v1::JOB_STATE_CANCELLED : v1::JOB_STATE_FAILED);
  v1::JobError* error = status->mutable_error();
  error->set_code(static_cast<int>(outcome.code()));
  error->set_message(std::string(outcome.message().substr(0, 16'000)));
  // Protobuf writes text that is not UTF-8, but would not read the record again.
  if (!v1::JobError().ParseFromString(error->SerializeAsString())) {
    error->set_message(absl::CHexEscape(error->message()));
  }
}

void MergeChanges(v1::Job changes, v1::Job* status) {
  changes.clear_id();
  changes.clear_state();
  changes.clear_work();
  changes.clear_options();
  changes.clear_create_time();
  changes.clear_start_time();
  changes.clear_end_time();
  changes.clear_frames();
  changes.clear_error();
  changes.clear_attempts();
  if (changes.has_summary()) status->clear_summary();
  status->MergeFrom(changes);
}

// A job that gets further between deaths is not what kills its workers.
void NoteCheckpoint(JobRecord* record) {
  const double progress = record->status().progress();
  if (record->items() > record->secured_items() || progress > record->secured_progress()) {
    record->set_deaths(0);
  }
  record->set_secured_items(record->items());
  record->set_secured_progress(std::max(progress, record->secured_progress()));
}

void ClearKeyframes(v1::End* end) {
  if (end->has_clamp()) end->mutable_clamp()->clear_keyframes();
  if (end->has_pin()) end->mutable_pin()->clear_keyframes();
  if (end->has_slider()) end->mutable_slider()->clear_keyframes();
}

}  // namespace

std::string IdFromBits(uint64_t bits) {
  constexpr std::string_view kSymbols = "abcdefghjkmnpqrstvwxyz0123456789";
  std::string id(1, kSymbols[bits % 16]);
  for (bits /= 16; id.size() < kIdLength; bits /= 32) id += kSymbols[bits % 32];
  return id;
}

std::string NewId() {
  thread_local std::random_device device;
  return IdFromBits(uint64_t{device()} << 32 | device());
}

JobRecord NewRecord(const std::string& id, Lane lane, v1::Job* job) {
  JobRecord record;
  record.set_lane(static_cast<int>(lane));
  record.set_simulation(!job->has_training());
  v1::Job* status = record.mutable_status();
  status->Swap(job);
  if (status->has_simulation()) job->set_allocated_simulation(status->release_simulation());
  if (status->has_training()) job->set_allocated_training(status->release_training());
  status->set_id(id);
  status->set_state(v1::JOB_STATE_QUEUED);
  *status->mutable_create_time() = Now();
  return record;
}

bool Abridge(v1::Job* job) {
  const bool large = job->ByteSizeLong() > 16 << 10;
  if (!large && !job->simulation().scenario().has_rod()) return false;
  if (job->has_training()) {
    job->mutable_training()->clear_scenarios();
  } else {
    v1::Scenario* scenario = job->mutable_simulation()->mutable_scenario();
    if (scenario->has_rod()) scenario->mutable_rod()->clear_points();
    if (large) scenario->clear_loads();
    if (large) {
      for (v1::Obstacle& obstacle : *scenario->mutable_obstacles()) obstacle.clear_keyframes();
    }
    if (large && scenario->has_start()) {
      scenario->mutable_start()->clear_rings();
      scenario->mutable_start()->clear_nodes();
      scenario->mutable_start()->clear_node_velocities();
    }
    if (large && scenario->has_first_end()) ClearKeyframes(scenario->mutable_first_end());
    if (large && scenario->has_last_end()) ClearKeyframes(scenario->mutable_last_end());
  }
  // Unlike clearing, this frees the memory.
  v1::Job(*job).Swap(job);
  return true;
}

void MarkRunning(JobRecord* record) {
  v1::Job* status = record->mutable_status();
  status->set_state(v1::JOB_STATE_RUNNING);
  status->set_attempts(status->attempts() + 1);
  if (!status->has_start_time()) *status->mutable_start_time() = Now();
}

void MarkAbandoned(int max_attempts, JobRecord* record) {
  record->set_deaths(record->deaths() + 1);
  if (record->deaths() < max_attempts) {
    record->mutable_status()->set_state(v1::JOB_STATE_QUEUED);
    return;
  }
  End(absl::AbortedError(absl::StrCat("its worker died ", record->deaths(),
                                      " times in a row at the same point; see the server's log, "
                                      "and whether the job needs more memory than there is")),
      record->mutable_status());
}

void MarkCancelled(JobRecord* record) {
  End(absl::CancelledError("cancelled on request"), record->mutable_status());
}

int64_t Report::bytes() const {
  int64_t total = update.checkpoint ? std::ssize(*update.checkpoint) : 0;
  for (const Batch& batch : update.batches) total += std::ssize(batch.bytes);
  return total;
}

absl::Status CheckHolder(const JobRecord& record, int attempt) {
  const v1::Job& status = record.status();
  if (status.state() == v1::JOB_STATE_CANCELLED) {
    return absl::CancelledError(absl::StrCat("job ", status.id(), " was cancelled"));
  }
  if (status.state() != v1::JOB_STATE_RUNNING || status.attempts() != attempt) {
    return absl::AbortedError(absl::StrCat("job ", status.id(), " is no longer this worker's"));
  }
  return absl::OkStatus();
}

absl::Status ApplyReport(const Report& report, int attempt, JobRecord* record) {
  SLINKY_RETURN_IF_ERROR(CheckHolder(*record, attempt));
  int64_t items = record->items();
  for (const Batch& batch : report.update.batches) {
    if (batch.first != items || batch.count < 1) {
      return absl::InternalError(absl::StrCat("a batch of ", batch.count, " from item ",
                                              batch.first, " does not follow ", items, " items"));
    }
    items += batch.count;
  }
  record->set_items(items);
  v1::Job* status = record->mutable_status();
  MergeChanges(report.update.changes, status);
  if (record->simulation()) status->set_frames(items);
  if (report.update.checkpoint) NoteCheckpoint(record);
  if (report.kind == Report::Kind::kFinish) End(report.outcome, status);
  if (report.kind == Report::Kind::kRelease) status->set_state(v1::JOB_STATE_QUEUED);
  return absl::OkStatus();
}

ClaimBase::ClaimBase(const JobRecord& record, v1::Job work, std::string checkpoint,
                     std::stop_source lost)
    : job_(std::move(work)),
      checkpoint_(std::move(checkpoint)),
      next_index_(record.items()),
      lost_(std::move(lost)) {
  job_.MergeFrom(record.status());
}

absl::Status ClaimBase::Append(const Update& update) {
  return Send({Report::Kind::kAppend, update});
}

absl::Status ClaimBase::Finish(const Update& update, const absl::Status& outcome) {
  return Send({Report::Kind::kFinish, update, outcome});
}

absl::Status ClaimBase::Release(const Update& update) {
  return Send({Report::Kind::kRelease, update});
}

absl::Status ClaimBase::Send(const Report& report) {
  if (settled_) return absl::AbortedError(absl::StrCat("job ", job_.id(), " has been given up"));
  const absl::Status status = Commit(report);
  // Only a job that has ended can be deleted.
  if (absl::IsNotFound(status)) return absl::CancelledError(status.message());
  SLINKY_RETURN_IF_ERROR(status);
  for (const Batch& batch : report.update.batches) next_index_ += batch.count;
  settled_ = report.kind != Report::Kind::kAppend;
  return absl::OkStatus();
}

}  // namespace slinky::store
