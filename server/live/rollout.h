// A run of a ring model that is kept, so that its caller can ask for gradients.
#ifndef SLINKY_SERVER_LIVE_ROLLOUT_H_
#define SLINKY_SERVER_LIVE_ROLLOUT_H_

#include <memory>
#include <utility>

#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "core/esnn/ring_rollout.h"
#include "server/jobs/backend.h"
#include "server/jobs/memory_budget.h"
#include "slinky/v1/rollout.pb.h"

namespace slinky::server {

// For one thread at a time. After an error it is of no more use.
class Rollout {
 public:
  // `stop` ends a run that is under way.
  Rollout(const Backend& backend, StopCheck stop) : backend_(backend), stop_(std::move(stop)) {}

  // The answer lasts until the next call.
  absl::StatusOr<const v1::RolloutResponse*> Handle(const v1::RolloutRequest& request);

 private:
  absl::Status Forward(const v1::RolloutForward& forward);
  absl::Status Backward(const v1::RolloutBackward& backward);

  const Backend& backend_;
  const StopCheck stop_;
  MemoryLease memory_;
  std::unique_ptr<esnn::RingRollout> run_;
  v1::RolloutResponse response_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_LIVE_ROLLOUT_H_
