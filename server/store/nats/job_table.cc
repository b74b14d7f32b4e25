#include "server/store/nats/job_table.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace slinky::store::nats {
namespace {

// Beyond this many, the known endings are forgotten.
constexpr size_t kMaxEndings = 1'000'000;

std::string ListKey(const StoredJob& job) {
  const v1::Job& status = job.record().status();
  return absl::StrCat("list.", Digest(status.options().group()), ".", job.ticket(), ".",
                      status.id());
}

}  // namespace

absl::StatusOr<Snapshot> JobTable::Load(const std::string& id) {
  if (!IsId(id)) return NoSuchJob(id);
  SLINKY_ASSIGN_OR_RETURN(const Entry entry, cluster_.bucket.GetExpected(JobKey(id)));
  if (!entry.value) return NoSuchJob(id);
  SLINKY_ASSIGN_OR_RETURN(StoredJob job, Parse<StoredJob>(*entry.value));
  return Snapshot{std::move(job), entry.revision};
}

absl::StatusOr<Snapshot> JobTable::Create(const StoredJob& job) {
  const std::string& id = job.record().status().id();
  SLINKY_RETURN_IF_ERROR(cluster_.bucket.Put(ListKey(job), ""));
  const absl::StatusOr<uint64_t> revision =
      cluster_.bucket.CompareAndSet(JobKey(id), 0, job.SerializeAsString());
  if (IsNoRoom(revision.status())) cluster_.bucket.Forget(ListKey(job)).IgnoreError();
  SLINKY_RETURN_IF_ERROR(revision.status());
  if (*revision != 0) return Snapshot{job, *revision};
  absl::StatusOr<Snapshot> other = Load(id);
  if (other.ok() ? other->job.ticket() != job.ticket() : absl::IsNotFound(other.status())) {
    SLINKY_RETURN_IF_ERROR(cluster_.bucket.Forget(ListKey(job)));
  }
  return other;
}

absl::Status JobTable::Modify(Change change, Snapshot* snapshot) {
  for (int conflicts = 0; conflicts < kMaxConflicts; ++conflicts) {
    StoredJob job = snapshot->job;
    SLINKY_ASSIGN_OR_RETURN(const bool changed, change(&job));
    if (!changed) return absl::OkStatus();
    SLINKY_ASSIGN_OR_RETURN(const uint64_t revision,
                            cluster_.bucket.CompareAndSet(snapshot->key(), snapshot->revision,
                                                          job.SerializeAsString()));
    if (revision != 0) {
      *snapshot = {std::move(job), revision};
      return absl::OkStatus();
    }
    SLINKY_ASSIGN_OR_RETURN(Snapshot newer, Load(snapshot->status().id()));
    if (newer.revision < snapshot->revision) return LeaderIsBehind();
    *snapshot = std::move(newer);
  }
  return TooManyConflicts();
}

absl::Status JobTable::Delete(const std::string& id) {
  SLINKY_ASSIGN_OR_RETURN(const Snapshot snapshot, Load(id));
  if (!HasEnded(snapshot.status())) return NotEnded(id);
  const absl::StatusOr<uint64_t> mark =
      cluster_.bucket.CompareAndSet(snapshot.key(), snapshot.revision, std::nullopt);
  if (IsNoRoom(mark.status())) {
    // Without a mark, the job could be made again from a ticket that is still about.
    SLINKY_RETURN_IF_ERROR(cluster_.queue.Remove(snapshot.job.ticket()));
    SLINKY_RETURN_IF_ERROR(cluster_.bucket.Forget(snapshot.key()));
  } else {
    SLINKY_RETURN_IF_ERROR(mark.status());
    // Only a deletion changes a job that has ended, but a shadowed key yields to any other write.
    if (*mark == 0) {
      SLINKY_RETURN_IF_ERROR(Load(id).status());
      return TooManyConflicts();
    }
    cluster_.bucket.DropHistory(snapshot.key(), *mark).IgnoreError();
  }
  // The job is gone. What a fault leaves of it now is found later, by Visit and RemoveOrphans.
  cluster_.bucket.Forget(ListKey(snapshot.job)).IgnoreError();
  cluster_.blobs.RemoveAll(snapshot.key()).IgnoreError();
  return absl::OkStatus();
}

absl::StatusOr<v1::Job> JobTable::LoadWork(const Snapshot& snapshot, bool abridged) {
  const StoredJob& stored = snapshot.job;
  const Blob& work =
      abridged || !stored.has_whole_work() ? stored.abridged_work() : stored.whole_work();
  const absl::StatusOr<std::string> bytes = cluster_.blobs.Read(snapshot.key(), work);
  // The job may have been deleted meanwhile.
  if (absl::IsDataLoss(bytes.status()))
    SLINKY_RETURN_IF_ERROR(Load(snapshot.status().id()).status());
  SLINKY_RETURN_IF_ERROR(bytes.status());
  return Parse<v1::Job>(*bytes);
}

absl::StatusOr<v1::Job> JobTable::Assemble(const Snapshot& snapshot, bool abridged) {
  SLINKY_ASSIGN_OR_RETURN(v1::Job job, LoadWork(snapshot, abridged));
  job.MergeFrom(snapshot.status());
  return job;
}

absl::StatusOr<std::vector<JobTable::Listed>> JobTable::Listing(const std::string& group) {
  SLINKY_ASSIGN_OR_RETURN(
      const std::vector<std::string> keys,
      cluster_.bucket.Keys(absl::StrCat("list.", group.empty() ? "*" : Digest(group), ".*.*")));
  std::vector<Listed> listing;
  for (const std::string& key : keys) {
    const std::vector<std::string> parts = absl::StrSplit(key, '.');
    uint64_t ticket = 0;
    if (absl::SimpleAtoi(parts[2], &ticket)) listing.push_back({ticket, key, parts[3]});
  }
  std::sort(listing.begin(), listing.end(),
            [](const Listed& a, const Listed& b) { return a.ticket > b.ticket; });
  return listing;
}

absl::StatusOr<std::optional<Snapshot>> JobTable::Visit(
    const Listed& listed, absl::FunctionRef<bool(const Ending&)> wanted) {
  {
    const std::lock_guard lock(mutex_);
    const auto known = endings_.find(listed.ticket);
    if (known != endings_.end() && !wanted(known->second)) return std::nullopt;
  }
  SLINKY_ASSIGN_OR_RETURN(const Entry entry, cluster_.bucket.Get(JobKey(listed.id)));
  if (entry.revision == 0) return std::nullopt;  // It is being submitted.
  Snapshot snapshot{.revision = entry.revision};
  if (entry.value) {
    SLINKY_ASSIGN_OR_RETURN(snapshot.job, Parse<StoredJob>(*entry.value));
  }
  if (snapshot.job.ticket() != listed.ticket) {
    // Left by a deletion or a repeated submission that was cut short.
    SLINKY_RETURN_IF_ERROR(cluster_.bucket.Forget(listed.key));
    return std::nullopt;
  }
  if (const v1::Job& status = snapshot.status(); HasEnded(status)) {
    const std::lock_guard lock(mutex_);
    if (endings_.size() >= kMaxEndings) endings_.clear();
    endings_[listed.ticket] = {status.state(), Milliseconds(status.end_time())};
  }
  return snapshot;
}

absl::StatusOr<JobPage> JobTable::List(const JobFilter& filter) {
  SLINKY_ASSIGN_OR_RETURN(const int64_t before, ParsePageToken(filter.page_token));
  SLINKY_ASSIGN_OR_RETURN(const std::vector<Listed> listing, Listing(filter.group));
  const auto wanted = [&](v1::JobState state) {
    return filter.states.empty() ||
           std::count(filter.states.begin(), filter.states.end(), state) > 0;
  };
  JobPage page;
  uint64_t last = 0;
  for (const Listed& listed : listing) {
    if (listed.ticket >= static_cast<uint64_t>(before)) continue;
    SLINKY_ASSIGN_OR_RETURN(const std::optional<Snapshot> snapshot,
                            Visit(listed, [&](const Ending& end) { return wanted(end.state); }));
    if (!snapshot || !wanted(snapshot->status().state())) continue;
    if (std::ssize(page.jobs) >= filter.page_size) {
      page.next_page_token = absl::StrCat(last);
      break;
    }
    absl::StatusOr<v1::Job> job = Assemble(*snapshot, /*abridged=*/true);
    if (absl::IsNotFound(job.status())) continue;
    SLINKY_ASSIGN_OR_RETURN(page.jobs.emplace_back(), std::move(job));
    last = listed.ticket;
  }
  return page;
}

absl::Status JobTable::RemoveExpired(const std::stop_token& stop) {
  const int64_t limit = Milliseconds(Now()) - cluster_.options.retention.count();
  SLINKY_ASSIGN_OR_RETURN(const std::vector<Listed> listing, Listing(""));
  for (const Listed& listed : listing) {
    if (stop.stop_requested()) break;
    SLINKY_ASSIGN_OR_RETURN(
        const std::optional<Snapshot> snapshot,
        Visit(listed, [&](const Ending& end) { return end.milliseconds < limit; }));
    if (!snapshot || !HasEnded(snapshot->status())) continue;
    if (Milliseconds(snapshot->status().end_time()) >= limit) continue;
    const absl::Status status = Delete(listed.id);
    if (!absl::IsNotFound(status)) SLINKY_RETURN_IF_ERROR(status);
  }
  return absl::OkStatus();
}

absl::Status JobTable::RemoveOrphans() {
  SLINKY_ASSIGN_OR_RETURN(const std::vector<Listed> listing, Listing(""));
  std::unordered_set<std::string> listed_keys;
  for (const Listed& listed : listing) listed_keys.insert(JobKey(listed.id));
  return cluster_.blobs.RemoveOrphans(
      JobKey("*"), [&](const std::string& key) -> absl::StatusOr<bool> {
        if (listed_keys.contains(key)) return true;
        SLINKY_ASSIGN_OR_RETURN(const Entry entry, cluster_.bucket.Get(key));
        // A job with no key at all may yet be made from its ticket.
        return entry.value.has_value() || entry.revision == 0;
      });
}

}  // namespace slinky::store::nats
