// A simulation that its caller steps, outside the queue and the store.
#ifndef SLINKY_SERVER_LIVE_SESSION_H_
#define SLINKY_SERVER_LIVE_SESSION_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "server/jobs/backend.h"
#include "server/jobs/memory_budget.h"
#include "server/jobs/plan.h"
#include "slinky/v1/inference_service.pb.h"

namespace slinky::server {

// For one thread at a time.
class Session {
 public:
  static constexpr int64_t kMaxNodes = 200'000;
  static constexpr size_t kMaxSnapshots = 1'000;
  static constexpr size_t kMaxSnapshotBytes = size_t{64} << 20;

  // `stop` ends a solve that is under way.
  Session(const Backend& backend, StopCheck stop) : backend_(backend), stop_(std::move(stop)) {}

  // The answer lasts until the next call. An error ends the session; one that the request asks to
  // survive is an answer instead.
  absl::StatusOr<const v1::SessionResponse*> Handle(const v1::SessionRequest& request);

 private:
  // A plan with the warnings about its scenario. Each start that the caller gives makes a new one.
  struct Setting {
    Plan plan;
    std::vector<std::string> warnings;
  };
  struct Snapshot {
    std::shared_ptr<const Setting> setting;
    std::string state;
    Drive drive;
  };

  absl::Status Carry(const v1::SessionRequest& request);
  absl::Status Open(const v1::Simulation& simulation);
  absl::Status Begin(const v1::Simulation& simulation);
  absl::Status Step(const v1::Step& step);
  absl::Status Remember();
  absl::Status Reset(const v1::Reset& reset);

  const Backend& backend_;
  const StopCheck stop_;
  // As it was opened, but with its model's version.
  v1::Simulation simulation_;
  MemoryLease memory_;
  std::shared_ptr<const Setting> setting_;
  std::unique_ptr<Engine> engine_;
  // The solver has failed, and the engine's state is of no use until a reset.
  bool has_failed_ = false;
  std::vector<Snapshot> snapshots_;
  size_t snapshot_bytes_ = 0;
  Frame frame_;
  v1::SessionResponse response_;
  int64_t responses_ = 0;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_LIVE_SESSION_H_
