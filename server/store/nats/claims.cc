#include "server/store/nats/claims.h"

#include <spdlog/spdlog.h>

#include <utility>
#include <vector>

#include "server/store/job_record.h"

namespace slinky::store::nats {

class Claims::RemoteClaim final : public ClaimBase {
 public:
  RemoteClaim(Claims* claims, Holds::iterator hold, Snapshot snapshot, v1::Job work,
              std::string checkpoint)
      : ClaimBase(snapshot.job.record(), std::move(work), std::move(checkpoint), hold->lost),
        claims_(*claims),
        cluster_(claims->cluster_),
        hold_(hold),
        snapshot_(std::move(snapshot)) {}

  ~RemoteClaim() override {
    if (settled()) return;
    const auto abandon = [this](StoredJob* stored) -> absl::StatusOr<bool> {
      if (!CheckHolder(stored->record(), job().attempts()).ok()) return false;
      MarkAbandoned(cluster_.options.max_attempts, stored->mutable_record());
      return true;
    };
    // If this fails, the ticket's next taker finds the job running and does the same.
    claims_.table_.Modify(abandon, &snapshot_).IgnoreError();
    ReturnTicket();
  }

 private:
  absl::Status Commit(const Report& report) override {
    if (report.bytes() > 0) SLINKY_RETURN_IF_ERROR(cluster_.CheckQuota(report.bytes()));
    Blob replaced;
    const auto apply = [&](StoredJob* stored) -> absl::StatusOr<bool> {
      SLINKY_RETURN_IF_ERROR(ApplyReport(report, job().attempts(), stored->mutable_record()));
      if (report.update.checkpoint) replaced = stored->checkpoint();
      SLINKY_RETURN_IF_ERROR(WriteBlobs(report.update, stored));
      return true;
    };
    const absl::Status status = claims_.table_.Modify(apply, &snapshot_);
    if (absl::IsNotFound(status)) cluster_.blobs.RemoveAll(snapshot_.key()).IgnoreError();
    SLINKY_RETURN_IF_ERROR(status);
    if (report.kind != Report::Kind::kAppend) ReturnTicket();
    // If this fails, it goes with the job.
    cluster_.blobs.Remove(replaced).IgnoreError();
    return absl::OkStatus();
  }

  absl::Status WriteBlobs(const Update& update, StoredJob* stored) {
    const std::string owner = snapshot_.key();
    for (const Batch& batch : update.batches) {
      SLINKY_RETURN_IF_ERROR(cluster_.blobs.Append(owner, batch, stored->mutable_output()));
    }
    if (update.checkpoint) {
      SLINKY_ASSIGN_OR_RETURN(*stored->mutable_checkpoint(),
                              cluster_.blobs.Write(owner, *update.checkpoint));
    }
    return absl::OkStatus();
  }

  void ReturnTicket() {
    const bool replaced =
        lost().stop_requested() || snapshot_.status().attempts() > job().attempts();
    const Ticket ticket = claims_.Drop(hold_);
    if (HasEnded(snapshot_.status())) {
      cluster_.queue.Complete(ticket);
    } else if (!replaced) {
      cluster_.queue.GiveBack(ticket);
    }
  }

  Claims& claims_;
  Cluster& cluster_;
  const Holds::iterator hold_;
  Snapshot snapshot_;
};

std::unique_ptr<Claim> Claims::Take(std::span<const Lane> lanes, const std::stop_token& stop) {
  while (std::optional<Ticket> ticket = cluster_.queue.Pop(lanes, stop)) {
    std::unique_lock lock(mutex_);
    const auto hold = holds_.insert(holds_.end(), Hold{*std::move(ticket)});
    lock.unlock();
    absl::StatusOr<std::unique_ptr<Claim>> claim = Redeem(hold, stop);
    if (claim.ok() && *claim != nullptr) return *std::move(claim);
    if (claim.ok() || absl::IsNotFound(claim.status())) {
      cluster_.queue.Complete(Drop(hold));
      continue;
    }
    spdlog::warn("Cannot start a job: {}", claim.status().ToString());
    // A damaged ticket comes back only after the lease, so as not to hold up the others.
    const Ticket failed = Drop(hold);
    if (absl::IsDataLoss(claim.status())) continue;
    cluster_.queue.GiveBack(failed);
    Pause(cluster_.options.nats.timeout / 4, stop);
  }
  return nullptr;
}

absl::StatusOr<std::unique_ptr<Claim>> Claims::Redeem(Holds::iterator hold,
                                                      const std::stop_token& stop) {
  SLINKY_ASSIGN_OR_RETURN(Snapshot snapshot, FindJob(hold->ticket, stop));
  // Each submission of one request has a ticket, but only one counts.
  if (snapshot.job.ticket() != hold->ticket.sequence) return nullptr;
  const auto start = [&](StoredJob* stored) -> absl::StatusOr<bool> {
    JobRecord* record = stored->mutable_record();
    if (HasEnded(record->status())) return false;
    if (record->status().state() == v1::JOB_STATE_RUNNING) {
      MarkAbandoned(cluster_.options.max_attempts, record);
    }
    if (!HasEnded(record->status())) MarkRunning(record);
    // Before the write, as a cancellation may follow it at once.
    const std::lock_guard lock(mutex_);
    hold->id = record->status().id();
    hold->attempt = record->status().attempts();
    hold->lost = {};
    return true;
  };
  SLINKY_RETURN_IF_ERROR(table_.Modify(start, &snapshot));
  if (HasEnded(snapshot.status())) return nullptr;

  absl::StatusOr<std::unique_ptr<Claim>> claim = Begin(hold, snapshot);
  if (claim.ok()) return claim;
  // The job is not to blame if NATS fails, but it cannot run if its data are gone.
  const Update nothing;
  const Report report{
      absl::IsDataLoss(claim.status()) ? Report::Kind::kFinish : Report::Kind::kRelease, nothing,
      claim.status()};
  const int attempt = snapshot.status().attempts();
  const auto give_up = [&](StoredJob* stored) -> absl::StatusOr<bool> {
    return ApplyReport(report, attempt, stored->mutable_record()).ok();
  };
  SLINKY_RETURN_IF_ERROR(table_.Modify(give_up, &snapshot));
  if (HasEnded(snapshot.status())) return nullptr;
  return claim;
}

// A submission publishes the ticket and then creates the key. If it died between the two, the
// worker creates the key from the ticket.
absl::StatusOr<Snapshot> Claims::FindJob(const Ticket& ticket, const std::stop_token& stop) {
  SLINKY_ASSIGN_OR_RETURN(StoredJob job, Parse<StoredJob>(ticket.body));
  job.set_ticket(ticket.sequence);
  const std::string& id = job.record().status().id();
  for (std::chrono::milliseconds wait(1); wait.count() < 500; wait *= 2) {
    SLINKY_ASSIGN_OR_RETURN(const Entry entry, cluster_.bucket.Get(JobKey(id)));
    if (entry.value) {
      SLINKY_ASSIGN_OR_RETURN(StoredJob stored, Parse<StoredJob>(*entry.value));
      return Snapshot{std::move(stored), entry.revision};
    }
    if (entry.revision != 0) return NoSuchJob(id);
    Pause(wait, stop);
  }
  return table_.Create(job);
}

absl::StatusOr<std::unique_ptr<Claim>> Claims::Begin(Holds::iterator hold,
                                                     const Snapshot& snapshot) {
  SLINKY_ASSIGN_OR_RETURN(v1::Job work, table_.LoadWork(snapshot));
  SLINKY_ASSIGN_OR_RETURN(std::string checkpoint,
                          cluster_.blobs.Read(snapshot.key(), snapshot.job.checkpoint()));
  return std::make_unique<RemoteClaim>(this, hold, snapshot, std::move(work),
                                       std::move(checkpoint));
}

Ticket Claims::Drop(Holds::iterator hold) {
  const std::lock_guard lock(mutex_);
  Ticket ticket = std::move(hold->ticket);
  holds_.erase(hold);
  return ticket;
}

void Claims::RenewLeases() {
  const std::lock_guard lock(mutex_);
  for (const Hold& hold : holds_) {
    if (!hold.lost.stop_requested()) cluster_.queue.Renew(hold.ticket);
  }
}

void Claims::OnChange(const std::string& id, absl::string_view value) {
  const std::lock_guard lock(mutex_);
  for (Hold& hold : holds_) {
    if (hold.id != id) continue;
    const absl::StatusOr<StoredJob> job = Parse<StoredJob>(value);
    if (!job.ok()) return;
    // News may come late, so only what is never undone counts.
    const v1::Job& status = job->record().status();
    if (value.empty() || status.state() == v1::JOB_STATE_CANCELLED ||
        status.attempts() > hold.attempt) {
      hold.lost.request_stop();
    }
  }
}

void Claims::CheckAll() {
  std::vector<std::string> ids;
  {
    const std::lock_guard lock(mutex_);
    for (const Hold& hold : holds_) {
      if (!hold.id.empty()) ids.push_back(hold.id);
    }
  }
  for (const std::string& id : ids) {
    const absl::StatusOr<Entry> entry = cluster_.bucket.Get(JobKey(id));
    if (!entry.ok()) return;
    if (entry->revision != 0) OnChange(id, entry->value.value_or(""));
  }
}

}  // namespace slinky::store::nats
