#include "proto/convert/fields.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/unknown_field_set.h>

#include <vector>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"

namespace slinky::convert {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// The functions below give the rest of a refusal from the path so far on, or nothing. The path is
// put together only on the way out, since a rod can have a million points.
std::string FindUnknown(const Message& message);

std::string FindUnknownEnum(const FieldDescriptor& field, int number) {
  if (field.enum_type()->FindValueByNumber(number) != nullptr) return "";
  return absl::StrCat(": ", number, " is no ", field.enum_type()->name(),
                      " that this server knows; give a known value, or upgrade the server");
}

std::string FindUnknownIn(const Message& message, const FieldDescriptor& field) {
  const bool is_enum = field.cpp_type() == FieldDescriptor::CPPTYPE_ENUM;
  if (!is_enum && field.cpp_type() != FieldDescriptor::CPPTYPE_MESSAGE) return "";
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  if (!field.is_repeated()) {
    return is_enum ? FindUnknownEnum(field, reflection.GetEnumValue(message, &field))
                   : FindUnknown(reflection.GetMessage(message, &field));
  }
  for (int i = 0; i < reflection.FieldSize(message, &field); ++i) {
    const std::string rest =
        is_enum ? FindUnknownEnum(field, reflection.GetRepeatedEnumValue(message, &field, i))
                : FindUnknown(reflection.GetRepeatedMessage(message, &field, i));
    if (!rest.empty()) return absl::StrCat("[", i, "]", rest);
  }
  return "";
}

std::string FindUnknown(const Message& message) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  if (const auto& unknown = reflection.GetUnknownFields(message); !unknown.empty()) {
    return absl::StrCat(".#", unknown.field(0).number(), ": this server knows no such field of ",
                        message.GetDescriptor()->name(), "; leave it out, or upgrade the server");
  }
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    const std::string rest = FindUnknownIn(message, *field);
    if (!rest.empty()) return absl::StrCat(".", field->name(), rest);
  }
  return "";
}

}  // namespace

absl::Status RefuseUnknown(const Message& message) {
  const std::string refusal = FindUnknown(message);
  return refusal.empty() ? absl::OkStatus() : absl::InvalidArgumentError(refusal.substr(1));
}

absl::StatusOr<Vec3> FromProto(const google::protobuf::RepeatedField<double>& numbers,
                               const std::string& path, const Vec3& absent) {
  if (numbers.empty()) return absent;
  if (numbers.size() == 3) return Vec3{numbers[0], numbers[1], numbers[2]};
  return absl::InvalidArgumentError(
      absl::StrCat(path, ": a list of ", numbers.size(), " is no vector; give three numbers"));
}

void ToProto(const Vec3& vector, google::protobuf::RepeatedField<double>* numbers) {
  numbers->Assign(vector.begin(), vector.end());
}

absl::Time FromProto(const google::protobuf::Timestamp& timestamp) {
  return absl::FromUnixSeconds(timestamp.seconds()) + absl::Nanoseconds(timestamp.nanos());
}

google::protobuf::Timestamp ToProto(absl::Time time) {
  google::protobuf::Timestamp timestamp;
  timestamp.set_seconds(absl::ToUnixSeconds(time));
  timestamp.set_nanos(static_cast<int32_t>(
      absl::ToInt64Nanoseconds(time - absl::FromUnixSeconds(timestamp.seconds()))));
  return timestamp;
}

std::string Quoted(const std::string& text) {
  constexpr size_t kLongest = 80;
  if (text.size() > kLongest) {
    return absl::StrCat("'", absl::CHexEscape(text.substr(0, kLongest)), "…'");
  }
  return absl::StrCat("'", absl::CHexEscape(text), "'");
}

absl::Status Prefixed(const std::string& prefix, const absl::Status& status) {
  if (status.ok()) return status;
  return {status.code(), absl::StrCat(prefix, status.message())};
}

}  // namespace slinky::convert
