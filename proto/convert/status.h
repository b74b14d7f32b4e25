// Between Abseil's status and gRPC's, which have the same codes. Payloads travel as details.
#ifndef SLINKY_PROTO_CONVERT_STATUS_H_
#define SLINKY_PROTO_CONVERT_STATUS_H_

#include <grpcpp/support/status.h>

#include "absl/status/status.h"

namespace slinky::convert {

grpc::Status ToGrpc(const absl::Status& status);
absl::Status FromGrpc(const grpc::Status& status);

// The detail QueueFull of error.proto.
absl::Status MarkQueueFull(absl::Status status);
bool IsQueueFull(const absl::Status& status);

}  // namespace slinky::convert

#endif  // SLINKY_PROTO_CONVERT_STATUS_H_
