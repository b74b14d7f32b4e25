#include "proto/convert/status.h"

#include <string>

#include "absl/strings/cord.h"
#include "slinky/v1/error.pb.h"

namespace slinky::convert {
namespace {

constexpr char kQueueFull[] = "type.googleapis.com/slinky.v1.QueueFull";

}  // namespace

grpc::Status ToGrpc(const absl::Status& status) {
  const auto code = static_cast<grpc::StatusCode>(status.code());
  const std::string message(status.message());
  v1::ErrorDetails error;
  status.ForEachPayload([&](absl::string_view type, const absl::Cord& payload) {
    google::protobuf::Any& detail = *error.add_details();
    detail.set_type_url(std::string(type));
    detail.set_value(std::string(payload));
  });
  if (error.details().empty()) return {code, message};
  error.set_code(code);
  error.set_message(message);
  return {code, message, error.SerializeAsString()};
}

absl::Status FromGrpc(const grpc::Status& status) {
  absl::Status converted(static_cast<absl::StatusCode>(status.error_code()),
                         status.error_message());
  if (v1::ErrorDetails error; !status.ok() && error.ParseFromString(status.error_details())) {
    for (const google::protobuf::Any& detail : error.details()) {
      converted.SetPayload(detail.type_url(), absl::Cord(detail.value()));
    }
  }
  return converted;
}

v1::JobError ToProto(const absl::Status& status) {
  v1::JobError error;
  error.set_code(static_cast<int>(status.code()));
  error.set_message(std::string(status.message()));
  return error;
}

absl::Status FromProto(const v1::JobError& error) {
  return {static_cast<absl::StatusCode>(error.code()), error.message()};
}

absl::Status MarkQueueFull(absl::Status status) {
  status.SetPayload(kQueueFull, {});
  return status;
}

bool IsQueueFull(const absl::Status& status) { return status.GetPayload(kQueueFull).has_value(); }

}  // namespace slinky::convert
