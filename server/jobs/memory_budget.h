// The memory that one server's jobs, sessions and large requests may take together.
#ifndef SLINKY_SERVER_JOBS_MEMORY_BUDGET_H_
#define SLINKY_SERVER_JOBS_MEMORY_BUDGET_H_

#include <condition_variable>
#include <cstdint>
#include <list>
#include <mutex>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/engine/engine.h"

namespace slinky::server {

class MemoryBudget;

// A share of a budget, which goes back to it with the object. For one thread at a time.
class MemoryLease {
 public:
  MemoryLease() = default;
  MemoryLease(MemoryLease&& other) noexcept { *this = std::move(other); }
  MemoryLease& operator=(MemoryLease&& other) noexcept;
  ~MemoryLease();

  // As MemoryBudget::Take, for more. Requires a lease that a budget gave.
  absl::Status Grow(int64_t bytes, const std::string& what);

 private:
  friend class MemoryBudget;
  MemoryLease(MemoryBudget* budget, int64_t bytes) : budget_(budget), bytes_(bytes) {}

  MemoryBudget* budget_ = nullptr;
  int64_t bytes_ = 0;
};

// It adds up estimates, and measures nothing. `what` begins a refusal, and is the path of the field
// that makes the work large. Refusals are RESOURCE_EXHAUSTED. Thread-safe.
class MemoryBudget {
 public:
  explicit MemoryBudget(int64_t total_bytes) : total_(total_bytes) {}

  // Refuses what could not fit even alone.
  absl::Status CheckFits(int64_t bytes, const std::string& what) const;
  // Refuses what does not fit now.
  absl::StatusOr<MemoryLease> Take(int64_t bytes, const std::string& what);
  // Waits for room, in order of arrival, so that a large job is not passed over for ever. Only one
  // that is too small to matter goes ahead. CANCELLED once `stop` holds.
  absl::StatusOr<MemoryLease> Await(int64_t bytes, const std::string& what, const StopCheck& stop);

  int64_t total() const { return total_; }
  int64_t taken() const;
  int waiting() const;

 private:
  friend class MemoryLease;
  void GiveBack(int64_t bytes);

  const int64_t total_;
  mutable std::mutex mutex_;
  std::condition_variable freed_;
  int64_t taken_ = 0;
  // What each waiter needs.
  std::list<int64_t> line_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_MEMORY_BUDGET_H_
