// A job's life, as changes to its record. The back ends differ only in how they store the result.
#ifndef SLINKY_SERVER_STORE_JOB_RECORD_H_
#define SLINKY_SERVER_STORE_JOB_RECORD_H_

#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "server/store/job_store.h"
#include "server/store/record.pb.h"

namespace slinky::store {

inline constexpr size_t kIdLength = 12;

// Letters and digits, the first a letter. Stored keys depend on it.
std::string IdFromBits(uint64_t bits);

// A random one.
std::string NewId();

// Splits a submitted job: gives the record of the queued job, and leaves only the work in `job`.
JobRecord NewRecord(const std::string& id, Lane lane, v1::Job* job);

// Drops what a listing leaves out. Gives whether there was any.
bool Abridge(v1::Job* job);

void MarkRunning(JobRecord* record);

// Queues the job again, or fails it.
void MarkAbandoned(int max_attempts, JobRecord* record);

void MarkCancelled(JobRecord* record);

// One call on a claim.
struct Report {
  enum class Kind { kAppend, kFinish, kRelease };

  Kind kind;
  const Update& update;
  // For kFinish.
  absl::Status outcome;

  // What it adds to the store.
  int64_t bytes() const;
};

// OK if the worker that made `attempt` still holds the job, and else CANCELLED or ABORTED.
absl::Status CheckHolder(const JobRecord& record, int attempt);

// Fails, leaving the record as it was, if the worker has lost the job or its batches do not fit.
absl::Status ApplyReport(const Report& report, int attempt, JobRecord* record);

// The part of a claim that is the same in each back end.
class ClaimBase : public Claim {
 public:
  const v1::Job& job() const final { return job_; }
  const std::string& checkpoint() const final { return checkpoint_; }
  int64_t next_index() const final { return next_index_; }
  std::stop_token lost() const final { return lost_.get_token(); }

  absl::Status Append(const Update& update) final;
  absl::Status Finish(const Update& update, const absl::Status& outcome) final;
  absl::Status Release(const Update& update) final;

 protected:
  ClaimBase(const JobRecord& record, v1::Job work, std::string checkpoint, std::stop_source lost);

  virtual absl::Status Commit(const Report& report) = 0;

  // Whether Finish or Release has succeeded.
  bool settled() const { return settled_; }

 private:
  absl::Status Send(const Report& report);

  v1::Job job_;
  std::string checkpoint_;
  int64_t next_index_;
  std::stop_source lost_;
  bool settled_ = false;
};

}  // namespace slinky::store

#endif  // SLINKY_SERVER_STORE_JOB_RECORD_H_
