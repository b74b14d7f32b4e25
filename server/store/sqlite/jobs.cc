#include "server/store/sqlite/jobs.h"

#include <spdlog/spdlog.h>

#include <map>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "core/status_macros.h"
#include "server/store/common.h"
#include "server/store/job_record.h"
#include "server/store/sqlite/idle_workers.h"
#include "server/store/sqlite/job_rows.h"
#include "server/store/watchers.h"

namespace slinky::store::sqlite {
namespace {

// Between tries while the disk is failing.
constexpr std::chrono::seconds kRetryPause{1};

class Jobs final : public JobStore {
 public:
  Jobs(const Options& options, Database* database) : options_(options), database_(*database) {}

  absl::Status Start();

  absl::StatusOr<Submitted> Submit(v1::Job job, Lane lane, const std::string& checkpoint) override;
  absl::StatusOr<JobPage> List(const JobFilter& filter) override {
    return Query<JobPage>([&](Connection& db) { return LoadPage(db, filter); });
  }
  absl::StatusOr<v1::Job> Get(const std::string& id) override {
    return Query<v1::Job>([&](Connection& db) { return LoadJob(db, id); });
  }
  absl::StatusOr<v1::Job> GetStatus(const std::string& id) override;
  absl::StatusOr<v1::Job> Cancel(const std::string& id) override;
  absl::Status Delete(const std::string& id) override;
  absl::StatusOr<Output> Read(const std::string& id, int64_t from, int64_t max_bytes) override;
  absl::StatusOr<std::string> GetCheckpoint(const std::string& id) override;
  std::unique_ptr<Subscription> Watch(const std::string& id, std::function<void()> changed,
                                      Interest interest) override {
    return watchers_.Add(id, std::move(changed), interest);
  }
  std::unique_ptr<Claim> Take(std::span<const Lane> lanes, std::stop_token stop) override;

 private:
  class LocalClaim;

  template <typename T>
  absl::StatusOr<T> Query(absl::FunctionRef<absl::StatusOr<T>(Connection&)> body) {
    absl::StatusOr<T> result;
    SLINKY_RETURN_IF_ERROR(database_.Read([&](Connection& db) {
      result = body(db);
      return result.status();
    }));
    return result;
  }

  // The first column of each row.
  absl::StatusOr<std::vector<std::string>> Ids(const char* sql, Values values = {});
  // Null if the lanes are empty. Needs `mutex_`.
  absl::StatusOr<std::unique_ptr<Claim>> TryTake(std::span<const Lane> lanes);
  absl::Status Commit(const v1::Job& job, const Report& report);
  void Drop(const v1::Job& job, bool settled);
  // Deals with running jobs that no claim holds.
  absl::Status RequeueAbandoned();
  absl::Status RemoveDeletedOutput();
  absl::Status RemoveExpired(const std::stop_token& stop);
  void WakeWorkers();

  const Options options_;
  Database& database_;
  Watchers watchers_;

  // Taken before the database's locks.
  std::mutex mutex_;
  IdleWorkers idle_;
  // By job and attempt.
  std::map<std::pair<std::string, int>, std::stop_source> claims_;
  bool has_abandoned_ = true;

  std::jthread janitor_;
};

class Jobs::LocalClaim final : public ClaimBase {
 public:
  LocalClaim(Jobs* jobs, const JobRecord& record, v1::Job work, std::string checkpoint,
             std::stop_source lost)
      : ClaimBase(record, std::move(work), std::move(checkpoint), std::move(lost)), jobs_(*jobs) {}
  ~LocalClaim() override { jobs_.Drop(job(), settled()); }

 private:
  absl::Status Commit(const Report& report) override { return jobs_.Commit(job(), report); }

  Jobs& jobs_;
};

absl::Status Jobs::Start() {
  // A full disk must not keep the server from starting: its users can then delete jobs.
  for (const absl::Status& status : {RemoveDeletedOutput(), RequeueAbandoned()}) {
    if (!absl::IsResourceExhausted(status)) SLINKY_RETURN_IF_ERROR(status);
  }
  if (options_.retention.count() == 0) return absl::OkStatus();
  janitor_ = std::jthread([this](const std::stop_token& stop) {
    do {
      const absl::Status status = RemoveExpired(stop);
      if (!status.ok()) spdlog::warn("Cannot remove old jobs: {}", status.ToString());
    } while (Pause(RetentionPeriod(options_.retention), stop));
  });
  return absl::OkStatus();
}

absl::StatusOr<Submitted> Jobs::Submit(v1::Job job, Lane lane, const std::string& checkpoint) {
  const JobRecord record = NewRecord(NewId(), lane, &job);
  std::optional<v1::Job> earlier;
  const auto find_earlier = [&](Connection& db) -> absl::Status {
    SLINKY_ASSIGN_OR_RETURN(const auto id, db.Bytes("SELECT id FROM jobs WHERE request_id = ?",
                                                    {record.status().options().request_id()}));
    if (id) {
      SLINKY_ASSIGN_OR_RETURN(earlier, LoadJob(db, *id));
    }
    return absl::OkStatus();
  };
  const auto bytes = static_cast<int64_t>(job.ByteSizeLong() + checkpoint.size());
  const absl::Status status = database_.Grow(bytes, [&](Connection& db) -> absl::Status {
    SLINKY_RETURN_IF_ERROR(find_earlier(db));
    if (earlier) return absl::OkStatus();
    SLINKY_ASSIGN_OR_RETURN(const int64_t queued, db.Integer("SELECT queued FROM tally"));
    if (queued >= options_.max_queued) return QueueFull(options_.max_queued);
    return InsertJob(db, record, job, checkpoint);
  });
  // A repeated request needs no room.
  if (absl::IsResourceExhausted(status)) SLINKY_RETURN_IF_ERROR(database_.Read(find_earlier));
  if (earlier) return Submitted{*std::move(earlier), false};
  SLINKY_RETURN_IF_ERROR(status);
  {
    const std::lock_guard lock(mutex_);
    idle_.WakeOne(lane);
  }
  job.MergeFrom(record.status());
  return Submitted{std::move(job), true};
}

absl::StatusOr<v1::Job> Jobs::GetStatus(const std::string& id) {
  SLINKY_ASSIGN_OR_RETURN(JobRow row,
                          Query<JobRow>([&](Connection& db) { return LoadRow(db, id); }));
  return std::move(*row.record.mutable_status());
}

absl::StatusOr<v1::Job> Jobs::Cancel(const std::string& id) {
  v1::Job job;
  SLINKY_RETURN_IF_ERROR(database_.Change([&](Connection& db) -> absl::Status {
    SLINKY_ASSIGN_OR_RETURN(JobRow row, LoadRow(db, id));
    if (!HasEnded(row.record.status())) {
      MarkCancelled(&row.record);
      SLINKY_RETURN_IF_ERROR(SaveRow(db, row));
    }
    SLINKY_ASSIGN_OR_RETURN(job, LoadJob(db, id));
    return absl::OkStatus();
  }));
  if (job.state() == v1::JOB_STATE_CANCELLED) {
    const std::lock_guard lock(mutex_);
    const auto claim = claims_.find({id, job.attempts()});
    if (claim != claims_.end()) claim->second.request_stop();
  }
  watchers_.Notify(id);
  return job;
}

absl::Status Jobs::Delete(const std::string& id) {
  SLINKY_RETURN_IF_ERROR(database_.Change([&](Connection& db) -> absl::Status {
    SLINKY_ASSIGN_OR_RETURN(const JobRow row, LoadRow(db, id));
    return HasEnded(row.record.status()) ? DeleteJob(db, row.number) : NotEnded(id);
  }));
  watchers_.Notify(id);
  return RemoveDeletedOutput();
}

absl::StatusOr<Output> Jobs::Read(const std::string& id, int64_t from, int64_t max_bytes) {
  return Query<Output>([&](Connection& db) -> absl::StatusOr<Output> {
    SLINKY_ASSIGN_OR_RETURN(const JobRow row, LoadRow(db, id));
    SLINKY_ASSIGN_OR_RETURN(auto batches, LoadBatches(db, row.number, from, max_bytes));
    return Output{std::move(batches), row.record.status()};
  });
}

absl::StatusOr<std::string> Jobs::GetCheckpoint(const std::string& id) {
  return Query<std::string>([&](Connection& db) -> absl::StatusOr<std::string> {
    SLINKY_ASSIGN_OR_RETURN(const JobRow row, LoadRow(db, id));
    return LoadCheckpoint(db, row.number);
  });
}

std::unique_ptr<Claim> Jobs::Take(std::span<const Lane> lanes, std::stop_token stop) {
  while (!stop.stop_requested()) {
    const absl::Status requeued = RequeueAbandoned();
    std::unique_lock lock(mutex_);
    absl::StatusOr<std::unique_ptr<Claim>> claim = TryTake(lanes);
    if (claim.ok() && *claim != nullptr) {
      lock.unlock();
      watchers_.NotifyOfProgress((*claim)->job().id());
      return *std::move(claim);
    }
    if (claim.ok() && !has_abandoned_) {
      idle_.Wait(lock, lanes, stop, std::nullopt);
      continue;
    }
    const absl::Status fault = claim.ok() ? requeued : claim.status();
    if (!fault.ok()) spdlog::warn("Cannot take a job: {}", fault.ToString());
    idle_.Wait(lock, lanes, stop, kRetryPause);
  }
  // This worker may have been woken for a job, which another must now take.
  WakeWorkers();
  return nullptr;
}

absl::StatusOr<std::unique_ptr<Claim>> Jobs::TryTake(std::span<const Lane> lanes) {
  std::optional<JobRow> row;
  v1::Job work;
  std::string checkpoint;
  int64_t queued = 0;
  SLINKY_RETURN_IF_ERROR(database_.Change([&](Connection& db) -> absl::Status {
    row.reset();
    SLINKY_ASSIGN_OR_RETURN(const auto id, NextInQueue(db, lanes));
    if (!id) return absl::OkStatus();
    SLINKY_ASSIGN_OR_RETURN(row, LoadRow(db, *id));
    SLINKY_ASSIGN_OR_RETURN(work, LoadWork(db, row->number));
    SLINKY_ASSIGN_OR_RETURN(checkpoint, LoadCheckpoint(db, row->number));
    SLINKY_ASSIGN_OR_RETURN(queued, db.Integer("SELECT queued FROM tally"));
    MarkRunning(&row->record);
    return SaveRow(db, *row);
  }));
  if (!row) return nullptr;
  // This worker may have been woken for one of the other jobs.
  if (queued > 1) idle_.WakeAll();
  const v1::Job& status = row->record.status();
  return std::make_unique<LocalClaim>(this, row->record, std::move(work), std::move(checkpoint),
                                      claims_[{status.id(), status.attempts()}]);
}

absl::Status Jobs::Commit(const v1::Job& job, const Report& report) {
  const auto save = [&](Connection& db) -> absl::Status {
    SLINKY_ASSIGN_OR_RETURN(JobRow row, LoadRow(db, job.id()));
    SLINKY_RETURN_IF_ERROR(ApplyReport(report, job.attempts(), &row.record));
    SLINKY_RETURN_IF_ERROR(SaveOutput(db, row.number, report.update));
    return SaveRow(db, row);
  };
  const int64_t bytes = report.bytes();
  SLINKY_RETURN_IF_ERROR(bytes > 0 ? database_.Grow(bytes, save) : database_.Change(save));
  if (report.kind == Report::Kind::kRelease) WakeWorkers();
  report.kind == Report::Kind::kFinish ? watchers_.Notify(job.id())
                                       : watchers_.NotifyOfProgress(job.id());
  return absl::OkStatus();
}

void Jobs::Drop(const v1::Job& job, bool settled) {
  {
    const std::lock_guard lock(mutex_);
    const auto claim = claims_.extract({job.id(), job.attempts()});
    if (settled || claim.mapped().stop_requested()) return;
    has_abandoned_ = true;
  }
  // If this fails, the workers try again.
  RequeueAbandoned().IgnoreError();
  WakeWorkers();
}

absl::Status Jobs::RequeueAbandoned() {
  std::unique_lock lock(mutex_);
  if (!has_abandoned_) return absl::OkStatus();
  SLINKY_ASSIGN_OR_RETURN(const std::vector<std::string> running,
                          Ids("SELECT id FROM jobs WHERE state = 2 ORDER BY number DESC "
                              "LIMIT (SELECT running FROM tally)"));
  SLINKY_RETURN_IF_ERROR(database_.Change([&](Connection& db) -> absl::Status {
    for (const std::string& id : running) {
      absl::StatusOr<JobRow> row = LoadRow(db, id);
      if (absl::IsNotFound(row.status())) continue;
      SLINKY_RETURN_IF_ERROR(row.status());
      const v1::Job& status = row->record.status();
      if (status.state() != v1::JOB_STATE_RUNNING || claims_.contains({id, status.attempts()})) {
        continue;
      }
      MarkAbandoned(options_.max_attempts, &row->record);
      SLINKY_RETURN_IF_ERROR(SaveRow(db, *row));
    }
    return absl::OkStatus();
  }));
  has_abandoned_ = false;
  lock.unlock();
  for (const std::string& id : running) watchers_.Notify(id);
  return absl::OkStatus();
}

absl::Status Jobs::RemoveDeletedOutput() {
  while (true) {
    SLINKY_ASSIGN_OR_RETURN(const int64_t number, Query<int64_t>([](Connection& db) {
                              return db.Integer("SELECT job FROM deleted_jobs");
                            }));
    if (number == 0) return absl::OkStatus();
    SLINKY_RETURN_IF_ERROR(database_.DeleteInSteps(
        "DELETE FROM batches WHERE rowid IN (SELECT rowid FROM batches WHERE job = ? LIMIT 8)",
        number));
    SLINKY_RETURN_IF_ERROR(database_.Change([&](Connection& db) {
      return db.Run("DELETE FROM deleted_jobs WHERE job = ?", {number});
    }));
  }
}

absl::Status Jobs::RemoveExpired(const std::stop_token& stop) {
  const int64_t limit = Milliseconds(Now()) - options_.retention.count();
  SLINKY_ASSIGN_OR_RETURN(const auto expired, Ids("SELECT id FROM jobs WHERE end_ms < ?", {limit}));
  for (const std::string& id : expired) {
    if (stop.stop_requested()) break;
    const absl::Status status = Delete(id);
    if (!absl::IsNotFound(status)) SLINKY_RETURN_IF_ERROR(status);
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<std::string>> Jobs::Ids(const char* sql, Values values) {
  std::vector<std::string> ids;
  SLINKY_RETURN_IF_ERROR(database_.Read([&](Connection& db) {
    return db.ForEach(sql, values, [&](const Row& row) {
      ids.emplace_back(row.Bytes(0));
      return true;
    });
  }));
  return ids;
}

void Jobs::WakeWorkers() {
  const std::lock_guard lock(mutex_);
  idle_.WakeAll();
}

}  // namespace

absl::StatusOr<std::unique_ptr<JobStore>> OpenJobs(const Options& options, Database* database) {
  auto jobs = std::make_unique<Jobs>(options, database);
  SLINKY_RETURN_IF_ERROR(jobs->Start());
  return jobs;
}

}  // namespace slinky::store::sqlite
