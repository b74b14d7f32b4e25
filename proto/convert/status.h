// Between Abseil's status and gRPC's, which have the same codes. Payloads travel as details.
#ifndef SLINKY_PROTO_CONVERT_STATUS_H_
#define SLINKY_PROTO_CONVERT_STATUS_H_

#include <grpcpp/support/status.h>

#include "absl/status/status.h"
#include "slinky/v1/job.pb.h"

namespace slinky::convert {

grpc::Status ToGrpc(const absl::Status& status);
absl::Status FromGrpc(const grpc::Status& status);

// As jobs, sessions and batches report an error within a message.
v1::JobError ToProto(const absl::Status& status);
absl::Status FromProto(const v1::JobError& error);

// The detail QueueFull of error.proto.
absl::Status MarkQueueFull(absl::Status status);
bool IsQueueFull(const absl::Status& status);

}  // namespace slinky::convert

#endif  // SLINKY_PROTO_CONVERT_STATUS_H_
