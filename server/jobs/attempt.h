// One worker's go at a job: when to stop, what to store, and how to leave it.
#ifndef SLINKY_SERVER_JOBS_ATTEMPT_H_
#define SLINKY_SERVER_JOBS_ATTEMPT_H_

#include <stop_token>
#include <string>

#include "absl/status/status.h"
#include "server/store/job_store.h"
#include "server/telemetry/clock.h"

namespace slinky::server {

// For the thread that made it.
class Attempt {
 public:
  enum class Outcome {
    kSucceeded,
    kFailed,
    // Back in the queue.
    kReleased,
    // Cancelled, given to another worker, or left to the store to queue again.
    kLost,
  };

  // `abandon` stops the work wherever it is. `max_seconds` is the server's time limit, or 0.
  Attempt(store::Claim& claim, std::stop_token abandon, double max_seconds);

  const store::Claim& claim() const { return claim_; }

  // Whether the work must stop now, with CANCELLED. Cheap.
  bool Interrupted() const;

  // What the next Flush, or End, will store.
  store::Update& pending() { return pending_; }
  // After an error the attempt is interrupted.
  absl::Status Flush();

  // For work that this thread did not do itself.
  void AddComputeSeconds(double seconds) { earlier_seconds_ += seconds; }
  // Of all attempts.
  double ComputeSeconds() const { return earlier_seconds_ + ThreadSeconds() - thread_start_; }

  // Leaves the job, given how the work ended. CANCELLED with no other cause queues it again.
  Outcome End(absl::Status result);

 private:
  bool OutOfTime() const;
  Outcome Finish(const absl::Status& result);
  Outcome Release();

  store::Claim& claim_;
  const std::stop_token lost_;
  const std::stop_token abandon_;
  const double time_limit_;
  const Stopwatch running_;
  const double thread_start_ = ThreadSeconds();
  double earlier_seconds_;
  store::Update pending_;
  absl::Status store_error_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_ATTEMPT_H_
