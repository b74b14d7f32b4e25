#include "server/jobs/attempt.h"

#include <pthread.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "server/store/common.h"

namespace slinky::server {
namespace {

// How long past its limit a job has to stop by itself, and to store its last frames.
constexpr double kGraceSeconds = 0.05;
// Keeps a wait for a distant limit within the range of the clock.
constexpr double kLongestWaitSeconds = 3600;

bool MeansLost(const absl::Status& from_store) {
  return absl::IsCancelled(from_store) || absl::IsAborted(from_store) ||
         absl::IsNotFound(from_store);
}

double TimeLimit(const v1::Job& job, double max_seconds) {
  const double own = job.options().time_limit_seconds();
  return own > 0 ? own : max_seconds;
}

}  // namespace

Attempt::Attempt(store::Claim& claim, std::stop_token abandon, double max_seconds)
    : claim_(claim),
      lost_(claim.lost()),
      abandon_(std::move(abandon)),
      time_limit_(TimeLimit(claim.job(), max_seconds)),
      earlier_seconds_(claim.job().compute_seconds()) {}

bool Attempt::Interrupted() const {
  return lost_.stop_requested() || abandon_.stop_requested() || !store_error_.ok() || OutOfTime();
}

bool Attempt::OutOfTime() const {
  return time_limit_ > 0 && earlier_seconds_ + running_.seconds() > time_limit_;
}

absl::Status Attempt::TimeIsUp() const {
  return absl::DeadlineExceededError(absl::StrFormat(
      "the job has used up its time limit of %g s; raise the limit, or ask for less", time_limit_));
}

void Attempt::EnforceLimit(const std::stop_token& done, clockid_t worker) {
  const auto left = [&] {
    return time_limit_ + kGraceSeconds - earlier_seconds_ - running_.seconds();
  };
  while (left() > 0) {
    const std::chrono::duration<double> wait(std::min(left(), kLongestWaitSeconds));
    if (!store::Pause(std::chrono::ceil<std::chrono::milliseconds>(wait), done)) return;
  }
  timespec time{};
  clock_gettime(worker, &time);
  const double worked = absl::ToDoubleSeconds(absl::DurationFromTimespec(time)) - thread_start_;
  store::Update last;
  last.changes.set_compute_seconds(earlier_seconds_ + child_seconds_ + worked);
  const std::lock_guard lock(claim_mutex_);
  expired_ = claim_.Finish(last, TimeIsUp()).ok();
}

absl::Status Attempt::Flush() {
  const std::lock_guard lock(claim_mutex_);
  if (!store_error_.ok()) return store_error_;
  pending_.changes.set_compute_seconds(ComputeSeconds());
  store_error_ = claim_.Append(pending_);
  pending_ = {};
  since_flush_.Restart();
  return store_error_;
}

absl::Status Attempt::AwaitMemory(MemoryBudget& budget, int64_t bytes, const std::string& what,
                                  const std::stop_token& draining) {
  absl::StatusOr<MemoryLease> lease = budget.Await(bytes, what, [&] {
    return lost_.stop_requested() || abandon_.stop_requested() || draining.stop_requested();
  });
  running_.Restart();
  if (!lease.ok()) return lease.status();
  memory_ = *std::move(lease);
  if (clockid_t worker{}; time_limit_ > 0 && pthread_getcpuclockid(pthread_self(), &worker) == 0) {
    enforcer_ =
        std::jthread([this, worker](const std::stop_token& done) { EnforceLimit(done, worker); });
  }
  return absl::OkStatus();
}

Attempt::Outcome Attempt::End(absl::Status result) {
  enforcer_ = {};
  if (expired_) {
    spdlog::warn("{}", TimeIsUp().ToString());
    return Outcome::kFailed;
  }
  if (store_error_.ok()) {
    pending_.changes.set_compute_seconds(ComputeSeconds());
    if (!absl::IsCancelled(result)) return Finish(result);
    if (!OutOfTime()) return Release();
    return Finish(TimeIsUp());
  }
  if (MeansLost(store_error_)) return Outcome::kLost;
  pending_ = {};
  return absl::IsUnavailable(store_error_) ? Release() : Finish(store_error_);
}

Attempt::Outcome Attempt::Finish(const absl::Status& result) {
  const absl::Status stored = claim_.Finish(pending_, result);
  if (stored.ok() && result.ok()) return Outcome::kSucceeded;
  if (stored.ok()) {
    spdlog::warn("{}", result.ToString());
    return Outcome::kFailed;
  }
  if (store_error_.ok()) {
    // Without its output the ending may still fit.
    store_error_ = stored;
    return End(result);
  }
  spdlog::error("Could not end the job: {}", stored.ToString());
  return Outcome::kLost;
}

Attempt::Outcome Attempt::Release() {
  if (lost_.stop_requested()) return Outcome::kLost;
  const bool released = claim_.Release(pending_).ok() || claim_.Release({}).ok();
  return released ? Outcome::kReleased : Outcome::kLost;
}

}  // namespace slinky::server
