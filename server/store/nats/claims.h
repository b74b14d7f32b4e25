// The jobs that this node's workers hold.
#ifndef SLINKY_SERVER_STORE_NATS_CLAIMS_H_
#define SLINKY_SERVER_STORE_NATS_CLAIMS_H_

#include <list>
#include <memory>
#include <mutex>
#include <span>
#include <stop_token>
#include <string>

#include "server/store/nats/job_table.h"

namespace slinky::store::nats {

// The ticket only decides who tries. What makes a worker the holder is the attempt that it wrote to
// the job's key, and each of its later writes is a compare-and-set on that key.
class Claims {
 public:
  Claims(Cluster* cluster, JobTable* table) : cluster_(*cluster), table_(*table) {}

  // As JobStore::Take.
  std::unique_ptr<Claim> Take(std::span<const Lane> lanes, const std::stop_token& stop);

  // Never waits for an answer.
  void RenewLeases();
  // Stops the job's worker if a new value of its key shows that it should.
  void OnChange(const std::string& id, absl::string_view value);
  // The same from fresh reads, for changes that were not announced.
  void CheckAll();

 private:
  class RemoteClaim;

  struct Hold {
    Ticket ticket;
    // Empty until the job has been found.
    std::string id;
    int attempt = 0;
    std::stop_source lost;
  };
  using Holds = std::list<Hold>;

  // Null if the ticket is of no more use.
  absl::StatusOr<std::unique_ptr<Claim>> Redeem(Holds::iterator hold, const std::stop_token& stop);
  absl::StatusOr<Snapshot> FindJob(const Ticket& ticket, const std::stop_token& stop);
  absl::StatusOr<std::unique_ptr<Claim>> Begin(Holds::iterator hold, const Snapshot& snapshot);
  // Stops renewing the lease.
  Ticket Drop(Holds::iterator hold);

  Cluster& cluster_;
  JobTable& table_;

  std::mutex mutex_;
  Holds holds_;
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_CLAIMS_H_
