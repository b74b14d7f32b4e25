#include "server/live/parallel.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <memory>
#include <unsupported/Eigen/CXX11/ThreadPool>

#include "absl/synchronization/notification.h"
#include "absl/time/time.h"

namespace slinky::server {
namespace {

// How often the caller polls `stop` while it waits for the last calls.
constexpr absl::Duration kPollInterval = absl::Milliseconds(20);

// A helper that gets its turn only after the loop has ended finds nothing left to claim.
struct Loop {
  explicit Loop(size_t count) : count(count), unfinished(count) {}

  void Run(const std::function<void(size_t, const StopCheck&)>* work, const StopCheck& stop) {
    for (size_t i = next++; i < count; i = next++) {
      (*work)(i, stop);
      if (--unfinished == 0) ended.Notify();
    }
  }

  const size_t count;
  std::atomic<size_t> next = 0;
  std::atomic<size_t> unfinished;
  std::atomic<bool> stopped = false;
  absl::Notification ended;
};

Eigen::ThreadPool& Helpers() {
  // Never destroyed, since a call may still be under way at the exit.
  static auto* const pool = new Eigen::ThreadPool(CoreCount() - 1, /*allow_spinning=*/false);
  return *pool;
}

}  // namespace

int CoreCount() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

void ParallelFor(size_t count, const StopCheck& stop,
                 const std::function<void(size_t, const StopCheck&)>& work) {
  if (count == 0) return;
  static const size_t kCores = CoreCount();
  const auto loop = std::make_shared<Loop>(count);
  for (size_t helper = 1; helper < std::min(kCores, count); ++helper) {
    Helpers().Schedule(
        [loop, work = &work] { loop->Run(work, [&] { return loop->stopped.load(); }); });
  }
  const StopCheck poll = [&] {
    if (stop()) loop->stopped = true;
    return loop->stopped.load();
  };
  loop->Run(&work, poll);
  while (!loop->ended.WaitForNotificationWithTimeout(kPollInterval)) poll();
}

}  // namespace slinky::server
