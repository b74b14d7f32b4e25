// Following a job from the store, on whichever node it runs. A reader holds one batch at a time,
// and the job never waits for it.
//
// Each function ends with UNAVAILABLE when the server drains, and with CANCELLED within a fraction
// of a second of `gone` holding.
#ifndef SLINKY_SERVER_JOBS_FOLLOW_H_
#define SLINKY_SERVER_JOBS_FOLLOW_H_

#include <functional>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "server/jobs/backend.h"
#include "slinky/v1/job_service.pb.h"

namespace slinky::server {

// Gives false if the reader has gone.
template <typename Response>
using Send = std::function<bool(const Response&)>;

absl::StatusOr<v1::Job> WaitJob(const Backend& backend, const v1::WaitJobRequest& request,
                                const StopCheck& gone);

absl::Status StreamFrames(const Backend& backend, const v1::StreamFramesRequest& request,
                          const Send<v1::StreamFramesResponse>& send, const StopCheck& gone);

absl::Status WatchTraining(const Backend& backend, const v1::WatchTrainingRequest& request,
                           const Send<v1::WatchTrainingResponse>& send, const StopCheck& gone);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_FOLLOW_H_
