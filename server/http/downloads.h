// Files to download: a job's exports, and models.
#ifndef SLINKY_SERVER_HTTP_DOWNLOADS_H_
#define SLINKY_SERVER_HTTP_DOWNLOADS_H_

#include <string>

#include "absl/status/statusor.h"
#include "server/http/call.h"
#include "server/http/exchange.h"
#include "slinky/v1/job_service.pb.h"

namespace slinky::http {

// The frames of a job that has ended, in a format of one file.
absl::StatusOr<Reply> ExportedJob(const Caller& caller, const v1::ExportJobRequest& request);

// The `chunk` fields of a method's replies, one after the other.
absl::StatusOr<Reply> JoinedChunks(const Caller& caller,
                                   const google::protobuf::MethodDescriptor& method,
                                   const Call::Message& request);

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_DOWNLOADS_H_
