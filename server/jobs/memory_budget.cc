#include "server/jobs/memory_budget.h"

#include <chrono>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_format.h"
#include "core/status_macros.h"

namespace slinky::server {
namespace {

// Well within the 100 ms in which a cancellation takes effect.
constexpr std::chrono::milliseconds kStopCheckInterval{20};
// A job of this share of the budget or less need not wait its turn. Even with one on every worker
// of a large machine, most of the budget is left for the head of the line.
constexpr int64_t kSmallDivisor = 256;

std::string Megabytes(int64_t bytes) {
  return absl::StrFormat("%d MB", (bytes + 999'999) / 1'000'000);
}

}  // namespace

MemoryLease& MemoryLease::operator=(MemoryLease&& other) noexcept {
  std::swap(budget_, other.budget_);
  std::swap(bytes_, other.bytes_);
  return *this;
}

MemoryLease::~MemoryLease() {
  if (bytes_ > 0) budget_->GiveBack(bytes_);
}

absl::Status MemoryLease::Grow(int64_t bytes, const std::string& what) {
  SLINKY_RETURN_IF_ERROR(budget_->CheckFits(bytes_ + bytes, what));
  SLINKY_ASSIGN_OR_RETURN(MemoryLease more, budget_->Take(bytes, what));
  bytes_ += std::exchange(more.bytes_, 0);
  return absl::OkStatus();
}

absl::Status MemoryBudget::CheckFits(int64_t bytes, const std::string& what) const {
  if (bytes <= total_) return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrFormat("%s: this needs %s of memory, and the server has %s for all its work; ask "
                      "for less, or raise the server's --memory",
                      what, Megabytes(bytes), Megabytes(total_)));
}

absl::StatusOr<MemoryLease> MemoryBudget::Take(int64_t bytes, const std::string& what) {
  SLINKY_RETURN_IF_ERROR(CheckFits(bytes, what));
  const std::lock_guard lock(mutex_);
  if (taken_ + bytes > total_) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("%s: this needs %s of memory, and other work holds %s of the server's %s; "
                        "try again later, or ask for less",
                        what, Megabytes(bytes), Megabytes(taken_), Megabytes(total_)));
  }
  taken_ += bytes;
  return MemoryLease(this, bytes);
}

absl::StatusOr<MemoryLease> MemoryBudget::Await(int64_t bytes, const std::string& what,
                                                const StopCheck& stop) {
  SLINKY_RETURN_IF_ERROR(CheckFits(bytes, what));
  std::unique_lock lock(mutex_);
  const auto place = line_.insert(line_.end(), bytes);
  const absl::Cleanup leave = [&] {
    line_.erase(place);
    freed_.notify_all();
  };
  const auto may_go = [&] {
    return taken_ + bytes <= total_ && (place == line_.begin() || bytes <= total_ / kSmallDivisor);
  };
  while (!freed_.wait_for(lock, kStopCheckInterval, may_go)) {
    if (stop()) return absl::CancelledError("stopped while waiting for memory");
  }
  taken_ += bytes;
  return MemoryLease(this, bytes);
}

int64_t MemoryBudget::taken() const {
  const std::lock_guard lock(mutex_);
  return taken_;
}

int MemoryBudget::waiting() const {
  const std::lock_guard lock(mutex_);
  return static_cast<int>(line_.size());
}

void MemoryBudget::GiveBack(int64_t bytes) {
  const std::lock_guard lock(mutex_);
  taken_ -= bytes;
  freed_.notify_all();
}

}  // namespace slinky::server
