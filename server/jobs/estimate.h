// What a job will cost, from its request alone.
#ifndef SLINKY_SERVER_JOBS_ESTIMATE_H_
#define SLINKY_SERVER_JOBS_ESTIMATE_H_

#include <cstdint>

#include "server/jobs/plan.h"
#include "slinky/v1/job_service.pb.h"

namespace slinky::server {

// A training's child program with LibTorch, and the largest demonstrations that it takes.
inline constexpr int64_t kTrainingBytes = int64_t{600} << 20;

// The most memory that one engine takes.
int64_t EngineMemory(const Plan& plan);
// The same with its frames and checkpoints on their way to the store, or to a client.
int64_t MemoryOf(const Plan& plan);
// The path of the field to blame if that is too much.
const char* SizeField(const Scenario& scenario);

v1::CheckSimulationResponse Estimate(const Plan& plan);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_ESTIMATE_H_
