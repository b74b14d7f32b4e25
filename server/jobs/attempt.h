// One worker's go at a job: when to stop, what to store, and how to leave it.
#ifndef SLINKY_SERVER_JOBS_ATTEMPT_H_
#define SLINKY_SERVER_JOBS_ATTEMPT_H_

#include <atomic>
#include <cstdint>
#include <ctime>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>

#include "absl/status/status.h"
#include "server/jobs/memory_budget.h"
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

  // Waits until the job's memory is free, and holds it from then on. The wait does not count
  // towards the time limit. CANCELLED if the attempt is interrupted or `draining` is stopped.
  absl::Status AwaitMemory(MemoryBudget& budget, int64_t bytes, const std::string& what,
                           const std::stop_token& draining);

  // The CPU time so far of a child program that does the work.
  void set_child_seconds(double seconds) { child_seconds_ = seconds; }
  // Of all attempts.
  double ComputeSeconds() const {
    return earlier_seconds_ + child_seconds_ + ThreadSeconds() - thread_start_;
  }
  // Since the last Flush, or the start.
  double unflushed_seconds() const { return since_flush_.seconds(); }

  // Leaves the job, given how the work ended. CANCELLED with no other cause queues it again.
  Outcome End(absl::Status result);

 private:
  bool OutOfTime() const;
  absl::Status TimeIsUp() const;
  // On a thread of its own. Fails the job at its time limit even if the work, whose thread has the
  // CPU clock `worker`, is somewhere that does not poll.
  void EnforceLimit(const std::stop_token& done, clockid_t worker);
  Outcome Finish(const absl::Status& result);
  Outcome Release();

  store::Claim& claim_;
  const std::stop_token lost_;
  const std::stop_token abandon_;
  const double time_limit_;
  Stopwatch running_;
  Stopwatch since_flush_;
  const double thread_start_ = ThreadSeconds();
  const double earlier_seconds_;
  std::atomic<double> child_seconds_ = 0;
  MemoryLease memory_;
  store::Update pending_;
  absl::Status store_error_;
  // Keeps Flush and EnforceLimit from using the claim at once.
  std::mutex claim_mutex_;
  bool expired_ = false;
  std::jthread enforcer_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_ATTEMPT_H_
