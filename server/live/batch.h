// Many copies of one scenario, which their caller steps together on all cores.
#ifndef SLINKY_SERVER_LIVE_BATCH_H_
#define SLINKY_SERVER_LIVE_BATCH_H_

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "server/jobs/backend.h"
#include "server/jobs/memory_budget.h"
#include "server/jobs/plan.h"
#include "server/live/batch_response.h"
#include "server/live/orders.h"
#include "slinky/v1/batch.pb.h"

namespace slinky::server {

// For one thread at a time.
class Batch {
 public:
  static constexpr int kMaxSize = 4'096;

  // `stop` ends the solves that are under way.
  Batch(const Backend& backend, StopCheck stop) : backend_(backend), stop_(std::move(stop)) {}

  // The answer lasts until the next call. An error ends the batch; once it is open, a refusal is no
  // error but an answer.
  absl::StatusOr<const v1::BatchResponse*> Handle(const v1::BatchRequest& request);

 private:
  struct Copy {
    // With its own parameters, and the batch's start. Copies that are alike share it.
    std::shared_ptr<const Plan> plan;
    std::unique_ptr<Engine> engine;
    // The engine's state at the plan's start. Null if it began at a state that was given.
    std::shared_ptr<const std::string> start;
    absl::Status failure;
    // Those of its scenario, and all that the caller has been told.
    std::vector<std::string> doubts;
    std::vector<std::string> warnings;
    bool has_news = false;

    // Returns to `start`.
    absl::Status Rewind();
  };

  absl::Status Carry(const v1::BatchRequest& request);
  absl::Status Open(const v1::BatchOpen& open);
  absl::Status Step(const v1::BatchStep& step);
  absl::Status Reset(std::span<const int> indices, const v1::CopyValues& values);
  void DropPosesOfFreeEnds(int end);
  absl::StatusOr<Copy> Started(const Copy& before, const v1::CopyValues& values, int row,
                               const StopCheck& stop) const;
  void Observe(int index);
  void Report();

  const Backend& backend_;
  const StopCheck stop_;
  MemoryLease memory_;
  // Not empty if the scenario continues a job.
  std::string checkpoint_;
  std::optional<Selection> selection_;
  FrameOptions frames_;
  std::vector<Copy> copies_;
  std::vector<Orders> orders_;
  // The rows of copies that a command does not touch stay as they are.
  v1::BatchResponse state_;
  v1::BatchResponse refusal_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_LIVE_BATCH_H_
