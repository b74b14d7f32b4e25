// Between Abseil's status and gRPC's, which have the same codes.
#ifndef SLINKY_PROTO_CONVERT_STATUS_H_
#define SLINKY_PROTO_CONVERT_STATUS_H_

#include <grpcpp/support/status.h>

#include <string>

#include "absl/status/status.h"

namespace slinky::convert {

inline grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

inline absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

}  // namespace slinky::convert

#endif  // SLINKY_PROTO_CONVERT_STATUS_H_
