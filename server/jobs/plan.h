// A request for a simulation, checked and ready to run.
#ifndef SLINKY_SERVER_JOBS_PLAN_H_
#define SLINKY_SERVER_JOBS_PLAN_H_

#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "server/models/registry.h"
#include "server/store/job_store.h"
#include "slinky/v1/job_service.pb.h"

namespace slinky::server {

struct Plan {
  Scenario scenario;
  // Absent for DER.
  std::optional<ModelHandle> model;
  FrameOptions frames;

  v1::Engine engine() const { return model ? v1::ENGINE_ESNN : v1::ENGINE_DER; }
};

// Refuses all that can be known to fail, but for `start.from_job`.
absl::StatusOr<Plan> MakePlan(const v1::Simulation& simulation, ModelRegistry& models);

// The checkpoint to begin from: empty, unless `simulation` continues a job.
absl::StatusOr<std::string> FirstCheckpoint(const v1::Simulation& simulation, const Plan& plan,
                                            store::JobStore& jobs);

v1::CheckSimulationResponse Estimate(const Plan& plan);

struct StartedEngine {
  std::unique_ptr<Engine> engine;
  int64_t next_frame = 0;
};

// At the scenario's start, or where `checkpoint` left off if it is not empty.
absl::StatusOr<StartedEngine> StartEngine(const Plan& plan, const std::string& checkpoint,
                                          const StopCheck& stop);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_PLAN_H_
