// A simulation that its caller steps, outside the queue and the store.
#ifndef SLINKY_SERVER_JOBS_SESSION_H_
#define SLINKY_SERVER_JOBS_SESSION_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "server/jobs/backend.h"
#include "server/jobs/plan.h"
#include "slinky/v1/inference_service.pb.h"

namespace slinky::server {

// For one thread at a time. After an error it is of no more use.
class Session {
 public:
  static constexpr int64_t kMaxNodes = 200'000;
  static constexpr double kMaxStepSeconds = 60;
  static constexpr size_t kMaxSnapshots = 1'000;
  static constexpr size_t kMaxSnapshotBytes = size_t{64} << 20;

  // `stop` ends a solve that is under way.
  Session(const Backend& backend, StopCheck stop) : backend_(backend), stop_(std::move(stop)) {}

  // Overwrites `response`, reusing its memory.
  absl::Status Handle(const v1::SessionRequest& request, v1::SessionResponse* response);

 private:
  struct Snapshot {
    std::string state;
    Drive drive;
  };

  absl::Status Carry(const v1::SessionRequest& request);
  absl::Status Open(const v1::Simulation& simulation);
  absl::Status Step(const v1::Step& step);
  absl::Status Command(int end, const v1::ClampCommand& command, const std::string& path,
                       double until);
  absl::Status Remember();
  absl::Status Reset(int snapshot);

  const Backend& backend_;
  const StopCheck stop_;
  Plan plan_;
  std::unique_ptr<Engine> engine_;
  std::vector<Snapshot> snapshots_;
  size_t snapshot_bytes_ = 0;
  Frame frame_;
  int64_t responses_ = 0;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_SESSION_H_
