// What every conversion between the API's messages and plain values shares.
//
// A refusal is INVALID_ARGUMENT and reads "path.to.field: value and fault; remedy".
#ifndef SLINKY_PROTO_CONVERT_FIELDS_H_
#define SLINKY_PROTO_CONVERT_FIELDS_H_

#include <google/protobuf/message.h>
#include <google/protobuf/repeated_field.h>
#include <google/protobuf/timestamp.pb.h>

#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/scenario/scenario.h"

namespace slinky::convert {

// Refuses fields and enum numbers, at any depth, that this release does not know. Protobuf would
// pass over them, and a newer client would get the answer to a question that it did not ask.
absl::Status RefuseUnknown(const google::protobuf::Message& message);

// Three numbers, or `absent` for none.
absl::StatusOr<Vec3> FromProto(const google::protobuf::RepeatedField<double>& numbers,
                               const std::string& path, const Vec3& absent = {});
void ToProto(const Vec3& vector, google::protobuf::RepeatedField<double>* numbers);

absl::Time FromProto(const google::protobuf::Timestamp& timestamp);
google::protobuf::Timestamp ToProto(absl::Time time);

// A user's text for a message: in quotes, escaped, and cut short if it is long.
std::string Quoted(const std::string& text);

// `status` with `prefix` before its message.
absl::Status Prefixed(const std::string& prefix, const absl::Status& status);

}  // namespace slinky::convert

#endif  // SLINKY_PROTO_CONVERT_FIELDS_H_
