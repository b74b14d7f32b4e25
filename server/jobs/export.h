// A job's frames as one file, for clients that have no exporters of their own.
#ifndef SLINKY_SERVER_JOBS_EXPORT_H_
#define SLINKY_SERVER_JOBS_EXPORT_H_

#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "server/jobs/backend.h"
#include "server/jobs/follow.h"
#include "slinky/v1/job_service.pb.h"

namespace slinky::server {

// Sends nothing until the whole file is written, so a refusal never comes after a part of it.
absl::Status ExportJob(const Backend& backend, const v1::ExportJobRequest& request,
                       const Send<v1::ExportJobResponse>& send, const StopCheck& gone);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_EXPORT_H_
