// The workers that wait for a job.
#ifndef SLINKY_SERVER_STORE_SQLITE_IDLE_WORKERS_H_
#define SLINKY_SERVER_STORE_SQLITE_IDLE_WORKERS_H_

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <span>
#include <stop_token>
#include <vector>

#include "server/store/job_store.h"

namespace slinky::store::sqlite {

// Every call needs the one mutex that `lock` holds.
class IdleWorkers {
 public:
  // Returns once the caller is woken, `stop` is requested, or `longest` has passed.
  void Wait(std::unique_lock<std::mutex>& lock, std::span<const Lane> lanes,
            const std::stop_token& stop, std::optional<std::chrono::seconds> longest);

  // Wakes the lane's worker that has waited least. Its memory is still mapped and in the caches,
  // which can save a quarter of a short job's time.
  void WakeOne(Lane lane);
  void WakeAll();

 private:
  struct Worker {
    std::span<const Lane> lanes;
    std::condition_variable_any wake;
    bool is_woken = false;
  };

  // In the order in which they began to wait.
  std::vector<Worker*> workers_;
};

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_IDLE_WORKERS_H_
