#ifndef SLINKY_SERVER_STORE_SQLITE_JOBS_H_
#define SLINKY_SERVER_STORE_SQLITE_JOBS_H_

#include <memory>

#include "server/store/sqlite/database.h"
#include "server/store/store.h"

namespace slinky::store::sqlite {

// Queues again the jobs that were running, and finishes deletions that were cut short.
absl::StatusOr<std::unique_ptr<JobStore>> OpenJobs(const Options& options, Database* database);

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_JOBS_H_
