#include "server/jobs/workers.h"

#include <pthread.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>
#include <unistd.h>

#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "proto/convert/fields.h"
#include "server/jobs/attempt.h"
#include "server/jobs/run.h"
#include "server/telemetry/log.h"

namespace slinky::server {
namespace {

constexpr store::Lane kShortLanes[] = {store::Lane::kShort};
constexpr store::Lane kLongLanes[] = {store::Lane::kLong, store::Lane::kTraining};
constexpr int kLongNiceness = 5;

// On Linux the niceness is the thread's own, and a training's child program inherits it.
void YieldToOtherThreads() {
  const auto thread = static_cast<id_t>(gettid());
  setpriority(PRIO_PROCESS, thread, getpriority(PRIO_PROCESS, thread) + kLongNiceness);
}

const char* KindOf(const v1::Job& job) {
  if (job.has_training()) return "training";
  return job.simulation().engine() == v1::ENGINE_ESNN ? "esnn" : "der";
}

const char* NameOf(Attempt::Outcome outcome) {
  switch (outcome) {
    case Attempt::Outcome::kSucceeded:
      return "succeeded";
    case Attempt::Outcome::kFailed:
      return "failed";
    case Attempt::Outcome::kReleased:
      return "requeued";
    case Attempt::Outcome::kLost:
      break;
  }
  return "stopped";
}

}  // namespace

Workers::Workers(const Backend& backend, int count) : backend_(backend), working_(2 * count) {
  for (int i = 0; i < count; ++i) {
    threads_.emplace_back([this] {
      pthread_setname_np(pthread_self(), "short-jobs");
      Work(kShortLanes);
    });
    threads_.emplace_back([this] {
      pthread_setname_np(pthread_self(), "long-jobs");
      YieldToOtherThreads();
      Work(kLongLanes);
    });
  }
}

void Workers::Join(std::chrono::steady_clock::time_point deadline) {
  {
    std::unique_lock lock(mutex_);
    ended_.wait_until(lock, deadline, [this] { return working_ == 0; });
  }
  abandon_.request_stop();
  threads_.clear();
}

void Workers::Work(std::span<const store::Lane> lanes) {
  while (!backend_.draining.stop_requested()) {
    const std::unique_ptr<store::Claim> claim =
        backend_.store.jobs().Take(lanes, backend_.draining);
    if (claim) Run(*claim);
  }
  const std::lock_guard lock(mutex_);
  --working_;
  ended_.notify_all();
}

void Workers::Run(store::Claim& claim) {
  const Activity::Busy busy(backend_.activity);
  const v1::Job& job = claim.job();
  const LogField id("job", job.id());
  const LogField kind("kind", KindOf(job));
  const std::string labels = absl::StrCat("kind=\"", KindOf(job), "\"");
  Metrics& metrics = backend_.metrics;
  if (job.attempts() <= 1) {
    const absl::Duration waited =
        convert::FromProto(job.start_time()) - convert::FromProto(job.create_time());
    metrics.wait_seconds.Observe(labels, absl::ToDoubleSeconds(waited));
  }
  spdlog::info("Attempt {} started", job.attempts());

  Attempt attempt(claim, abandon_.get_token(), backend_.max_job_seconds);
  const Attempt::Outcome outcome = attempt.End(RunJob(backend_, attempt));

  const double seconds = attempt.ComputeSeconds();
  metrics.attempts.Add(absl::StrCat(labels, ",outcome=\"", NameOf(outcome), "\""));
  if (outcome == Attempt::Outcome::kSucceeded || outcome == Attempt::Outcome::kFailed) {
    metrics.compute_seconds.Observe(labels, seconds);
  }
  spdlog::info("Attempt {} {} after {:.3f} CPU s", job.attempts(), NameOf(outcome), seconds);
}

}  // namespace slinky::server
