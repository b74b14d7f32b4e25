// Does the work of a claimed job.
#ifndef SLINKY_SERVER_JOBS_RUN_H_
#define SLINKY_SERVER_JOBS_RUN_H_

#include "absl/status/status.h"
#include "server/jobs/attempt.h"
#include "server/jobs/backend.h"

namespace slinky::server {

// Goes on from the job's checkpoint, and leaves the last of its output in `attempt.pending()`.
// CANCELLED if the attempt is interrupted or the server drains.
absl::Status RunJob(const Backend& backend, Attempt& attempt);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_RUN_H_
