// From a request to a stored job. Whatever is refused is refused here, before it is queued.
#ifndef SLINKY_SERVER_JOBS_SUBMIT_H_
#define SLINKY_SERVER_JOBS_SUBMIT_H_

#include "absl/status/statusor.h"
#include "server/jobs/backend.h"
#include "slinky/v1/job_service.pb.h"

namespace slinky::server {

absl::StatusOr<v1::CheckSimulationResponse> CheckSimulation(const Backend& backend,
                                                            const v1::Simulation& simulation);

absl::StatusOr<v1::Job> Submit(const Backend& backend, const v1::Simulation& simulation,
                               const v1::JobOptions& options);
absl::StatusOr<v1::Job> Submit(const Backend& backend, const v1::Training& training,
                               const v1::JobOptions& options);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_SUBMIT_H_
