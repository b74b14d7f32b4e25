// A request for a simulation, checked and ready to run.
#ifndef SLINKY_SERVER_JOBS_PLAN_H_
#define SLINKY_SERVER_JOBS_PLAN_H_

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "core/factory/factory.h"
#include "server/models/registry.h"
#include "server/store/job_store.h"
#include "slinky/v1/job.pb.h"

namespace slinky::server {

struct Plan {
  Scenario scenario;
  EngineKind kind = EngineKind::kDer;
  // ESNN's.
  std::optional<ModelHandle> model;
  FrameOptions frames;

  bool is_esnn() const { return kind == EngineKind::kEsnn; }
  // Whether its state is planar bars, from which rings follow.
  bool is_planar() const;
  v1::Engine engine() const { return is_esnn() ? v1::ENGINE_ESNN : v1::ENGINE_DER; }
};

// Refuses all that can be known to fail, but for `start.from_job`.
absl::StatusOr<Plan> MakePlan(const v1::Simulation& simulation, ModelRegistry& models);

// The checkpoint to begin from: empty, unless `simulation` continues a job.
absl::StatusOr<std::string> FirstCheckpoint(const v1::Simulation& simulation, const Plan& plan,
                                            store::JobStore& jobs);

// Not yet started.
absl::StatusOr<std::unique_ptr<Engine>> CreateEngine(const Plan& plan);

struct StartedEngine {
  std::unique_ptr<Engine> engine;
  int64_t next_frame = 0;
};

// At the scenario's start, or where `checkpoint` left off if it is not empty.
absl::StatusOr<StartedEngine> StartEngine(const Plan& plan, const std::string& checkpoint,
                                          const StopCheck& stop);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_PLAN_H_
