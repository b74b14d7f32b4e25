#ifndef SLINKY_SERVER_STORE_NATS_JOBS_H_
#define SLINKY_SERVER_STORE_NATS_JOBS_H_

#include <memory>

#include "server/store/job_store.h"
#include "server/store/nats/job_table.h"

namespace slinky::store::nats {

// Starts the threads that renew leases and make up for lost announcements.
absl::StatusOr<std::unique_ptr<JobStore>> OpenJobs(Cluster* cluster, JobTable* table);

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_JOBS_H_
