// Jobs in the bucket. The key job.ID holds a StoredJob, and stays as a mark once the job is
// deleted. The key list.GROUP.TICKET.ID is empty: its name lets jobs be listed in order, and by
// group.
#ifndef SLINKY_SERVER_STORE_NATS_JOB_TABLE_H_
#define SLINKY_SERVER_STORE_NATS_JOB_TABLE_H_

#include <cstdint>
#include <mutex>
#include <stop_token>
#include <string>
#include <unordered_map>
#include <vector>

#include "absl/functional/function_ref.h"
#include "server/store/nats/cluster.h"

namespace slinky::store::nats {

// A job's key, which is also the owner of its blobs.
inline std::string JobKey(const std::string& id) { return "job." + id; }

// A job as it was read.
struct Snapshot {
  StoredJob job;
  uint64_t revision = 0;

  const v1::Job& status() const { return job.record().status(); }
  std::string key() const { return JobKey(status().id()); }
};

class JobTable {
 public:
  // Gives whether it changed the job.
  using Change = absl::FunctionRef<absl::StatusOr<bool>(StoredJob*)>;

  explicit JobTable(Cluster* cluster) : cluster_(*cluster) {}

  absl::StatusOr<Snapshot> Load(const std::string& id);
  // Stores a job that has a ticket, unless its id has been used. Gives the job with that id.
  absl::StatusOr<Snapshot> Create(const StoredJob& job);
  // Applies `change` by compare-and-set, to the newest state if `snapshot` is no longer that.
  absl::Status Modify(Change change, Snapshot* snapshot);
  absl::Status Delete(const std::string& id);

  absl::StatusOr<v1::Job> LoadWork(const Snapshot& snapshot, bool abridged = false);
  // The job with its work.
  absl::StatusOr<v1::Job> Assemble(const Snapshot& snapshot, bool abridged = false);
  absl::StatusOr<JobPage> List(const JobFilter& filter);

  absl::Status RemoveExpired(const std::stop_token& stop);
  absl::Status RemoveOrphans();

 private:
  struct Listed {
    uint64_t ticket = 0;
    std::string key;
    std::string id;
  };
  struct Ending {
    v1::JobState state;
    int64_t milliseconds;
  };

  // Newest first. An empty group stands for all.
  absl::StatusOr<std::vector<Listed>> Listing(const std::string& group);
  // Empty if there is no such job, or if it is known to have ended in a way that is not `wanted`.
  absl::StatusOr<std::optional<Snapshot>> Visit(const Listed& listed,
                                                absl::FunctionRef<bool(const Ending&)> wanted);

  Cluster& cluster_;

  // How jobs ended, by ticket. That never changes, so scans need not read them again.
  std::mutex mutex_;
  std::unordered_map<uint64_t, Ending> endings_;
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_JOB_TABLE_H_
