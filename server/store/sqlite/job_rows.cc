#include "server/store/sqlite/job_rows.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/common.h"
#include "server/store/job_record.h"

namespace slinky::store::sqlite {
namespace {

absl::Status SaveCheckpoint(Connection& db, int64_t number, const std::string& checkpoint) {
  return db.Run("REPLACE INTO checkpoints VALUES (?, ?)", {number, checkpoint});
}

// Bit i is set if state i is wanted.
int64_t StateMask(const std::vector<v1::JobState>& states) {
  int64_t mask = states.empty() ? -1 : 0;
  for (const v1::JobState state : states) {
    if (v1::JobState_IsValid(state)) mask |= int64_t{1} << state;
  }
  return mask;
}

}  // namespace

absl::StatusOr<JobRow> LoadRow(Connection& db, const std::string& id) {
  JobRow job;
  SLINKY_RETURN_IF_ERROR(db.ForEach("SELECT number, record FROM jobs WHERE id = ?", {id},
                                    [&](const Row& row) -> absl::StatusOr<bool> {
                                      job.number = row.Integer(0);
                                      SLINKY_ASSIGN_OR_RETURN(job.record,
                                                              Parse<JobRecord>(row.Bytes(1)));
                                      return false;
                                    }));
  if (job.number == 0) return NoSuchJob(id);
  return job;
}

absl::Status SaveRow(Connection& db, const JobRow& row) {
  const v1::Job& status = row.record.status();
  return db.Run("UPDATE jobs SET state = ?, end_ms = nullif(?, 0), record = ? WHERE number = ?",
                {int64_t{status.state()}, Milliseconds(status.end_time()),
                 row.record.SerializeAsString(), row.number});
}

absl::Status InsertJob(Connection& db, const JobRecord& record, const v1::Job& work,
                       const std::string& checkpoint) {
  const v1::JobOptions& options = record.status().options();
  SLINKY_RETURN_IF_ERROR(
      db.Run("INSERT INTO jobs (id, request_id, group_name, lane, priority, state, record) "
             "VALUES (?, nullif(?, x''), ?, ?, ?, 1, ?)",
             {record.status().id(), options.request_id(), options.group(), record.lane(),
              options.priority(), record.SerializeAsString()}));
  const int64_t number = db.inserted();
  v1::Job abridged = work;
  const std::string whole = Abridge(&abridged) ? work.SerializeAsString() : "";
  SLINKY_RETURN_IF_ERROR(db.Run("INSERT INTO works VALUES (?, ?, nullif(?, x''))",
                                {number, abridged.SerializeAsString(), whole}));
  return checkpoint.empty() ? absl::OkStatus() : SaveCheckpoint(db, number, checkpoint);
}

absl::Status DeleteJob(Connection& db, int64_t number) {
  for (const char* sql :
       {"DELETE FROM jobs WHERE number = ?", "DELETE FROM works WHERE job = ?",
        "DELETE FROM checkpoints WHERE job = ?", "INSERT INTO deleted_jobs VALUES (?)"}) {
    SLINKY_RETURN_IF_ERROR(db.Run(sql, {number}));
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::Job> LoadWork(Connection& db, int64_t number) {
  SLINKY_ASSIGN_OR_RETURN(
      const auto work,
      db.Bytes("SELECT coalesce(whole, abridged) FROM works WHERE job = ?", {number}));
  if (!work) return absl::DataLossError("a stored job lacks its work");
  return Parse<v1::Job>(*work);
}

absl::StatusOr<v1::Job> LoadJob(Connection& db, const std::string& id) {
  SLINKY_ASSIGN_OR_RETURN(const JobRow row, LoadRow(db, id));
  SLINKY_ASSIGN_OR_RETURN(v1::Job job, LoadWork(db, row.number));
  job.MergeFrom(row.record.status());
  return job;
}

absl::StatusOr<JobPage> LoadPage(Connection& db, const JobFilter& filter) {
  SLINKY_ASSIGN_OR_RETURN(const int64_t before, ParsePageToken(filter.page_token));
  const char* sql =
      filter.group.empty()
          ? "SELECT number, record, abridged FROM jobs CROSS JOIN works ON job = number "
            "WHERE number < ? AND (1 << state) & ? AND ? = x'' ORDER BY number DESC"
          : "SELECT number, record, abridged FROM jobs CROSS JOIN works ON job = number "
            "WHERE number < ? AND (1 << state) & ? AND group_name = ? AND group_name != x'' "
            "ORDER BY number DESC";
  JobPage page;
  int64_t last = 0;
  const auto add = [&](const Row& row) -> absl::StatusOr<bool> {
    if (std::ssize(page.jobs) >= filter.page_size) {
      page.next_page_token = absl::StrCat(last);
      return false;
    }
    last = row.Integer(0);
    SLINKY_ASSIGN_OR_RETURN(const JobRecord record, Parse<JobRecord>(row.Bytes(1)));
    SLINKY_ASSIGN_OR_RETURN(page.jobs.emplace_back(), Parse<v1::Job>(row.Bytes(2)));
    page.jobs.back().MergeFrom(record.status());
    return true;
  };
  SLINKY_RETURN_IF_ERROR(db.ForEach(sql, {before, StateMask(filter.states), filter.group}, add));
  return page;
}

absl::StatusOr<std::optional<std::string>> NextInQueue(Connection& db,
                                                       std::span<const Lane> lanes) {
  std::optional<std::string> id;
  std::pair<int64_t, int64_t> best;
  const auto consider = [&](const Row& row) {
    const std::pair rank(-row.Integer(1), row.Integer(2));
    if (!id || rank < best) {
      id.emplace(row.Bytes(0));
      best = rank;
    }
    return false;
  };
  for (const Lane lane : lanes) {
    SLINKY_RETURN_IF_ERROR(
        db.ForEach("SELECT id, priority, number FROM jobs INDEXED BY queue "
                   "WHERE state = 1 AND lane = ? ORDER BY priority DESC, number",
                   {static_cast<int64_t>(lane)}, consider));
  }
  return id;
}

absl::Status SaveOutput(Connection& db, int64_t number, const Update& update) {
  for (const Batch& batch : update.batches) {
    SLINKY_RETURN_IF_ERROR(db.Run("INSERT INTO batches VALUES (?, ?, ?, ?)",
                                  {number, batch.first, batch.first + batch.count, batch.bytes}));
  }
  return update.checkpoint ? SaveCheckpoint(db, number, *update.checkpoint) : absl::OkStatus();
}

absl::StatusOr<std::string> LoadCheckpoint(Connection& db, int64_t number) {
  SLINKY_ASSIGN_OR_RETURN(auto bytes,
                          db.Bytes("SELECT bytes FROM checkpoints WHERE job = ?", {number}));
  return std::move(bytes).value_or("");
}

absl::StatusOr<std::vector<Batch>> LoadBatches(Connection& db, int64_t number, int64_t from,
                                               int64_t max_bytes) {
  std::vector<Batch> batches;
  const auto add = [&](const Row& row) {
    batches.push_back({row.Integer(0), row.Integer(1), std::string(row.Bytes(2))});
    max_bytes -= std::ssize(batches.back().bytes);
    return max_bytes > 0;
  };
  SLINKY_RETURN_IF_ERROR(db.ForEach(
      "SELECT first, next - first, bytes FROM batches WHERE job = ? AND next > ? ORDER BY next",
      {number, from}, add));
  return batches;
}

}  // namespace slinky::store::sqlite
