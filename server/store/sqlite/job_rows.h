// The statements on the tables of jobs. Each function runs inside its caller's transaction.
#ifndef SLINKY_SERVER_STORE_SQLITE_JOB_ROWS_H_
#define SLINKY_SERVER_STORE_SQLITE_JOB_ROWS_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/store/job_store.h"
#include "server/store/record.pb.h"
#include "server/store/sqlite/connection.h"

namespace slinky::store::sqlite {

struct JobRow {
  // Counts submissions.
  int64_t number = 0;
  JobRecord record;
};

absl::StatusOr<JobRow> LoadRow(Connection& db, const std::string& id);
absl::Status SaveRow(Connection& db, const JobRow& row);
absl::Status InsertJob(Connection& db, const JobRecord& record, const v1::Job& work,
                       const std::string& checkpoint);
// Leaves the batches, and notes in `deleted_jobs` that they are to go.
absl::Status DeleteJob(Connection& db, int64_t number);

absl::StatusOr<v1::Job> LoadWork(Connection& db, int64_t number);
absl::StatusOr<v1::Job> LoadJob(Connection& db, const std::string& id);
absl::StatusOr<JobPage> LoadPage(Connection& db, const JobFilter& filter);

// The id of the queued job that should run next.
absl::StatusOr<std::optional<std::string>> NextInQueue(Connection& db, std::span<const Lane> lanes);

absl::Status SaveOutput(Connection& db, int64_t number, const Update& update);
absl::StatusOr<std::string> LoadCheckpoint(Connection& db, int64_t number);
absl::StatusOr<std::vector<Batch>> LoadBatches(Connection& db, int64_t number, int64_t from,
                                               int64_t max_bytes);

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_JOB_ROWS_H_
