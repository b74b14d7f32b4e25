#include "server/store/nats/jobs.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/store/job_record.h"
#include "server/store/nats/claims.h"
#include "server/store/watchers.h"

namespace slinky::store::nats {
namespace {

// Work up to this size stays in the job's key, which saves a write and many reads.
constexpr size_t kMaxInlineWork = 4096;

class Jobs final : public JobStore {
 public:
  Jobs(Cluster* cluster, JobTable* table)
      : cluster_(*cluster), table_(*table), claims_(cluster, table) {}

  absl::Status Start();

  absl::StatusOr<Submitted> Submit(v1::Job job, Lane lane, const std::string& checkpoint) override;
  absl::StatusOr<v1::Job> Get(const std::string& id) override {
    SLINKY_ASSIGN_OR_RETURN(const Snapshot snapshot, table_.Load(id));
    return table_.Assemble(snapshot);
  }
  absl::StatusOr<v1::Job> GetStatus(const std::string& id) override {
    SLINKY_ASSIGN_OR_RETURN(const Snapshot snapshot, table_.Load(id));
    return snapshot.status();
  }
  absl::StatusOr<JobPage> List(const JobFilter& filter) override { return table_.List(filter); }
  absl::StatusOr<v1::Job> Cancel(const std::string& id) override;
  absl::Status Delete(const std::string& id) override { return table_.Delete(id); }
  absl::StatusOr<Output> Read(const std::string& id, int64_t from, int64_t max_bytes) override;
  absl::StatusOr<std::string> GetCheckpoint(const std::string& id) override;
  std::unique_ptr<Subscription> Watch(const std::string& id, std::function<void()> changed,
                                      Interest interest) override {
    return watchers_.Add(id, std::move(changed), interest);
  }
  std::unique_ptr<Claim> Take(std::span<const Lane> lanes, std::stop_token stop) override {
    return claims_.Take(lanes, stop);
  }

 private:
  struct Place {
    std::string id;
    bool taken = false;
  };

  absl::StatusOr<Place> PlaceOf(const std::string& request_id);
  absl::Status CheckQueueHasRoom();
  absl::Status WriteBlobs(const v1::Job& work, const std::string& checkpoint, StoredJob* stored);
  // Gives the job that has the id, which may be from another submission of the same request.
  absl::StatusOr<Snapshot> Write(const v1::Job& work, const std::string& checkpoint, Lane lane,
                                 int priority, StoredJob* stored);
  // Removes what a submission wrote before NATS refused the rest.
  void Withdraw(const StoredJob& stored);

  Cluster& cluster_;
  JobTable& table_;
  Claims claims_;
  Watchers watchers_;
  std::unique_ptr<Subscription> changes_;
  std::jthread heart_;
  std::jthread checker_;
};

absl::Status Jobs::Start() {
  SLINKY_ASSIGN_OR_RETURN(
      changes_, cluster_.bucket.WatchJobs([this](const std::string& id, absl::string_view value) {
        claims_.OnChange(id, value);
        watchers_.Notify(id);
      }));
  const std::chrono::milliseconds beat = cluster_.options.nats.lease / 4;
  heart_ = std::jthread([this, beat](const std::stop_token& stop) {
    while (Pause(beat, stop)) claims_.RenewLeases();
  });
  // Announcements are lost when a connection or a leader is.
  checker_ = std::jthread([this, beat](const std::stop_token& stop) {
    while (Pause(std::min<std::chrono::milliseconds>(beat, std::chrono::seconds(2)), stop)) {
      cluster_.queue.LookAgain();
      watchers_.NotifyAll();
      claims_.CheckAll();
    }
  });
  return absl::OkStatus();
}

// The id follows from the request id, so that all nodes that get a request race for one key. The id
// of a deleted job is never used again.
absl::StatusOr<Jobs::Place> Jobs::PlaceOf(const std::string& request_id) {
  if (request_id.empty()) return Place{NewId()};
  for (int generation = 0;; ++generation) {
    const std::string id = Digest(absl::StrCat(generation, ":", request_id));
    SLINKY_ASSIGN_OR_RETURN(const Entry entry, cluster_.bucket.Get(JobKey(id)));
    if (entry.revision == 0) return Place{id};
    if (!entry.value) continue;
    SLINKY_ASSIGN_OR_RETURN(const StoredJob job, Parse<StoredJob>(*entry.value));
    if (job.record().status().options().request_id() == request_id) return Place{id, true};
  }
}

absl::Status Jobs::CheckQueueHasRoom() {
  const int64_t limit = cluster_.options.max_queued;
  SLINKY_ASSIGN_OR_RETURN(const int64_t tickets, cluster_.queue.CountTickets());
  if (tickets < limit) return absl::OkStatus();
  SLINKY_ASSIGN_OR_RETURN(const Usage usage, cluster_.queue.Count());
  return usage.queued_jobs < limit ? absl::OkStatus() : QueueFull(limit);
}

absl::Status Jobs::WriteBlobs(const v1::Job& work, const std::string& checkpoint,
                              StoredJob* stored) {
  const std::string owner = JobKey(stored->record().status().id());
  Blobs& blobs = cluster_.blobs;
  v1::Job abridged = work;
  if (Abridge(&abridged)) {
    SLINKY_ASSIGN_OR_RETURN(*stored->mutable_whole_work(),
                            blobs.Write(owner, work.SerializeAsString()));
  }
  SLINKY_ASSIGN_OR_RETURN(*stored->mutable_abridged_work(),
                          blobs.Write(owner, abridged.SerializeAsString(), kMaxInlineWork));
  SLINKY_ASSIGN_OR_RETURN(*stored->mutable_checkpoint(), blobs.Write(owner, checkpoint));
  return absl::OkStatus();
}

absl::StatusOr<Snapshot> Jobs::Write(const v1::Job& work, const std::string& checkpoint, Lane lane,
                                     int priority, StoredJob* stored) {
  SLINKY_RETURN_IF_ERROR(WriteBlobs(work, checkpoint, stored));
  // The ticket goes first, so that no job is ever queued without one.
  SLINKY_ASSIGN_OR_RETURN(const uint64_t ticket,
                          cluster_.queue.Push(lane, priority, stored->SerializeAsString()));
  stored->set_ticket(ticket);
  return table_.Create(*stored);
}

// A worker would otherwise make the job from its ticket, though it was refused.
void Jobs::Withdraw(const StoredJob& stored) {
  if (stored.ticket() != 0) cluster_.queue.Remove(stored.ticket()).IgnoreError();
  for (const Blob& blob : {stored.whole_work(), stored.abridged_work(), stored.checkpoint()}) {
    cluster_.blobs.Remove(blob).IgnoreError();
  }
}

absl::StatusOr<Submitted> Jobs::Submit(v1::Job job, Lane lane, const std::string& checkpoint) {
  SLINKY_ASSIGN_OR_RETURN(const Place place, PlaceOf(job.options().request_id()));
  if (place.taken) {
    SLINKY_ASSIGN_OR_RETURN(v1::Job earlier, Get(place.id));
    return Submitted{std::move(earlier), false};
  }
  SLINKY_RETURN_IF_ERROR(CheckQueueHasRoom());
  SLINKY_RETURN_IF_ERROR(
      cluster_.CheckQuota(static_cast<int64_t>(job.ByteSizeLong() + checkpoint.size())));

  const int priority = job.options().priority();
  StoredJob stored;
  *stored.mutable_record() = NewRecord(place.id, lane, &job);
  const absl::StatusOr<Snapshot> created = Write(job, checkpoint, lane, priority, &stored);
  if (IsNoRoom(created.status())) Withdraw(stored);
  SLINKY_RETURN_IF_ERROR(created.status());
  const Snapshot& snapshot = *created;
  if (snapshot.job.ticket() != stored.ticket()) {
    cluster_.queue.Remove(stored.ticket()).IgnoreError();
    SLINKY_ASSIGN_OR_RETURN(v1::Job earlier, table_.Assemble(snapshot));
    return Submitted{std::move(earlier), false};
  }
  cluster_.queue.Ring(lane);
  job.MergeFrom(snapshot.status());
  return Submitted{std::move(job), true};
}

absl::StatusOr<v1::Job> Jobs::Cancel(const std::string& id) {
  SLINKY_ASSIGN_OR_RETURN(Snapshot snapshot, table_.Load(id));
  bool never_taken = false;
  const auto cancel = [&](StoredJob* stored) -> absl::StatusOr<bool> {
    if (HasEnded(stored->record().status())) return false;
    never_taken = stored->record().status().attempts() == 0;
    MarkCancelled(stored->mutable_record());
    return true;
  };
  SLINKY_RETURN_IF_ERROR(table_.Modify(cancel, &snapshot));
  // This frees its place in the queue. Otherwise the worker that has or gets the ticket does.
  if (never_taken) cluster_.queue.Remove(snapshot.job.ticket()).IgnoreError();
  return table_.Assemble(snapshot);
}

absl::StatusOr<Output> Jobs::Read(const std::string& id, int64_t from, int64_t max_bytes) {
  SLINKY_ASSIGN_OR_RETURN(const Snapshot snapshot, table_.Load(id));
  absl::StatusOr<std::vector<Batch>> batches =
      cluster_.blobs.ReadBatches(snapshot.key(), snapshot.job.output(), from, max_bytes);
  // The job may have been deleted meanwhile.
  if (absl::IsDataLoss(batches.status())) SLINKY_RETURN_IF_ERROR(table_.Load(id).status());
  SLINKY_RETURN_IF_ERROR(batches.status());
  return Output{*std::move(batches), snapshot.status()};
}

absl::StatusOr<std::string> Jobs::GetCheckpoint(const std::string& id) {
  absl::StatusOr<std::string> checkpoint;
  // A worker removes the old checkpoint once it has stored a new one.
  for (uint64_t tried = 0;;) {
    SLINKY_ASSIGN_OR_RETURN(const Snapshot snapshot, table_.Load(id));
    if (std::exchange(tried, snapshot.revision) == snapshot.revision) return checkpoint;
    checkpoint = cluster_.blobs.Read(snapshot.key(), snapshot.job.checkpoint());
    if (!absl::IsDataLoss(checkpoint.status())) return checkpoint;
  }
}

}  // namespace

absl::StatusOr<std::unique_ptr<JobStore>> OpenJobs(Cluster* cluster, JobTable* table) {
  auto jobs = std::make_unique<Jobs>(cluster, table);
  SLINKY_RETURN_IF_ERROR(jobs->Start());
  return jobs;
}

}  // namespace slinky::store::nats
