#include "server/store/sqlite/idle_workers.h"

#include <algorithm>

namespace slinky::store::sqlite {

void IdleWorkers::Wait(std::unique_lock<std::mutex>& lock, std::span<const Lane> lanes,
                       const std::stop_token& stop, std::optional<std::chrono::seconds> longest) {
  Worker worker{.lanes = lanes};
  const auto is_woken = [&] { return worker.is_woken; };
  workers_.push_back(&worker);
  if (longest) {
    worker.wake.wait_for(lock, stop, *longest, is_woken);
  } else {
    worker.wake.wait(lock, stop, is_woken);
  }
  std::erase(workers_, &worker);
}

void IdleWorkers::WakeOne(Lane lane) {
  const auto found = std::find_if(workers_.rbegin(), workers_.rend(), [&](const Worker* worker) {
    return !worker->is_woken && std::ranges::count(worker->lanes, lane) > 0;
  });
  if (found == workers_.rend()) return;
  (*found)->is_woken = true;
  (*found)->wake.notify_one();
}

void IdleWorkers::WakeAll() {
  for (Worker* worker : workers_) {
    worker->is_woken = true;
    worker->wake.notify_one();
  }
}

}  // namespace slinky::store::sqlite
