// Jobs, their queue and their output.
#ifndef SLINKY_SERVER_STORE_JOB_STORE_H_
#define SLINKY_SERVER_STORE_JOB_STORE_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "slinky/v1/job.pb.h"

namespace slinky::store {

// A worker names the lanes that it takes jobs from, so that short jobs can have workers of their
// own. The numbers are stored.
enum class Lane { kShort = 0, kLong = 1, kTraining = 2 };

// Consecutive items of a job's output: frames, or a training's reports. The store neither looks
// into a batch nor splits it for a reader, so keep it near 1 MB unless one item is larger.
struct Batch {
  // The index of its first item.
  int64_t first = 0;
  // At least 1.
  int64_t count = 0;
  std::string bytes;
};

// What a worker has done since it last reported. It is stored whole or not at all.
struct Update {
  // They must go on from the last item stored, without gap or overlap.
  std::vector<Batch> batches;
  // Replaces the job's checkpoint. Items that are stored after the newest checkpoint stay if the
  // job is resumed: its next worker leaves out those before `Claim::next_index()`.
  std::optional<std::string> checkpoint;
  // Merged into the job, as by MergeFrom: set `progress`, `compute_seconds`, `summary`,
  // `model_version` and the like. The store itself keeps `state`, `error`, `attempts`, the times
  // and `frames` (for a simulation, the items stored).
  v1::Job changes;
};

// One worker's hold on a running job, for one thread at a time. The store renews its lease while
// the object lives. Dropping it without Finish or Release counts as the worker's death: the job is
// queued again, or fails if that has happened `max_attempts` times.
//
// Append, Finish and Release store nothing and give CANCELLED if the job has been cancelled, or
// ABORTED if another worker has it now. The worker then just drops the claim.
class Claim {
 public:
  virtual ~Claim() = default;

  // As it was when claimed, with its work.
  virtual const v1::Job& job() const = 0;
  // The newest checkpoint when claimed, or else the one given to Submit, or else empty.
  virtual const std::string& checkpoint() const = 0;
  // How many items are stored.
  virtual int64_t next_index() const = 0;
  // Stop is requested as soon as the job is cancelled, from any node, or given to another worker.
  // A std::stop_callback on it must be quick and must not call the store.
  virtual std::stop_token lost() const = 0;

  virtual absl::Status Append(const Update& update) = 0;
  // Stores the update and ends the job: as succeeded if `outcome` is OK, as cancelled if it is
  // CANCELLED, and else as failed. With an empty update this works even when the store is full.
  virtual absl::Status Finish(const Update& update, const absl::Status& outcome) = 0;
  // Stores the update and queues the job again, at no cost in attempts: for a server that drains.
  virtual absl::Status Release(const Update& update) = 0;
};

// Ends with the object. Its destructor waits for a callback that is running on another thread.
class Subscription {
 public:
  virtual ~Subscription() = default;
};

// Which changes to a job a watcher must hear of.
enum class Interest {
  kAnyChange,
  // Its ending and its deletion. Waking a thread for each report would cost more than the report.
  kEnd,
};

struct Submitted {
  v1::Job job;
  // False if the request id was known, and `job` is that earlier job as it stands.
  bool created = true;
};

struct JobFilter {
  // Empty: any.
  std::vector<v1::JobState> states;
  // Empty: any.
  std::string group;
  // At least 1.
  int page_size = 100;
  std::string page_token;
};

struct JobPage {
  // Newest first, without a rod's points.
  std::vector<v1::Job> jobs;
  // Empty on the last page.
  std::string next_page_token;
};

struct Output {
  // The first holds the item asked for, and may begin before it. Empty if that item is not stored.
  std::vector<Batch> batches;
  // The job without its work. If it has ended and `batches` is empty, no more will come.
  v1::Job status;
};

inline bool HasEnded(const v1::Job& job) {
  return job.state() == v1::JOB_STATE_SUCCEEDED || job.state() == v1::JOB_STATE_FAILED ||
         job.state() == v1::JOB_STATE_CANCELLED;
}

// A method that takes an id gives NOT_FOUND if there is no such job. Any text is safe as an id.
class JobStore {
 public:
  virtual ~JobStore() = default;

  // Stores and queues a job, filling in its id, state and creation time. `checkpoint` is what its
  // first worker gets, as when it continues another job. RESOURCE_EXHAUSTED if the queue is full.
  virtual absl::StatusOr<Submitted> Submit(v1::Job job, Lane lane,
                                           const std::string& checkpoint = "") = 0;
  virtual absl::StatusOr<v1::Job> Get(const std::string& id) = 0;
  // The job without its work, which can be large.
  virtual absl::StatusOr<v1::Job> GetStatus(const std::string& id) = 0;
  // INVALID_ARGUMENT for a page token that is not one of ours.
  virtual absl::StatusOr<JobPage> List(const JobFilter& filter) = 0;
  // Ends the job at once and tells its worker. Changes nothing if it has ended. Gives the job.
  virtual absl::StatusOr<v1::Job> Cancel(const std::string& id) = 0;
  // Removes the job with all it has, and frees its request id. FAILED_PRECONDITION unless it ended.
  virtual absl::Status Delete(const std::string& id) = 0;

  // Reads batches from item `from` on, until they hold `max_bytes` or more.
  virtual absl::StatusOr<Output> Read(const std::string& id, int64_t from, int64_t max_bytes) = 0;
  // The newest checkpoint, which stays after the job ends. Empty if there is none.
  virtual absl::StatusOr<std::string> GetCheckpoint(const std::string& id) = 0;
  // Calls `changed` after each change of interest, on any node, and perhaps at other times. Watch
  // first and read then, so as to miss nothing. `changed` runs on the thread that made or heard of
  // the change: it must be quick, and must neither call the store nor end a subscription.
  virtual std::unique_ptr<Subscription> Watch(const std::string& id, std::function<void()> changed,
                                              Interest interest) = 0;

  // Waits for a job in one of the lanes, and marks it as running. The highest priority goes first,
  // and among equals the oldest of a lane. Outlasts faults of the store; null only after `stop`.
  virtual std::unique_ptr<Claim> Take(std::span<const Lane> lanes, std::stop_token stop) = 0;
};

}  // namespace slinky::store

#endif  // SLINKY_SERVER_STORE_JOB_STORE_H_
