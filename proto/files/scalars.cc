#include "proto/files/scalars.h"

#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/names.h"
#include "core/text/units.h"
#include "proto/files/dimensions.h"

namespace slinky::files {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Reflection;

absl::Status Refuse(const std::string& written, const std::string& fault) {
  return absl::InvalidArgumentError(absl::StrCat(text::Quote(written), " ", fault));
}

template <typename T>
absl::StatusOr<T> ParseInteger(const std::string& written) {
  if (T exact = 0; absl::SimpleAtoi(written, &exact)) return exact;
  SLINKY_ASSIGN_OR_RETURN(const double value, text::ParseQuantity(written, text::kPureNumber));
  if (value != std::floor(value)) return Refuse(written, "is not a whole number");
  if (value < static_cast<double>(std::numeric_limits<T>::min()) ||
      value >= std::ldexp(1.0, std::numeric_limits<T>::digits)) {
    return Refuse(written, "is out of range");
  }
  return static_cast<T>(value);
}

absl::StatusOr<bool> ParseBool(const std::string& written) {
  const std::string word = text::FoldName(written);
  if (word == "true" || word == "yes" || word == "on" || written == "1") return true;
  if (word == "false" || word == "no" || word == "off" || written == "0") return false;
  return Refuse(written, "is neither true nor false");
}

absl::StatusOr<int> ParseEnum(const std::string& written,
                              const google::protobuf::EnumDescriptor& type) {
  const std::string word = text::FoldName(written);
  std::vector<std::string> names;
  for (int i = 0; i < type.value_count(); ++i) {
    const auto& value = *type.value(i);
    if (word == text::FoldName(ShortName(value)) || word == text::FoldName(value.name()) ||
        written == absl::StrCat(value.number())) {
      return value.number();
    }
    if (value.number() != 0) names.push_back(ShortName(value));
  }
  return Refuse(written, "is not known; " + text::SuggestName(written, names));
}

absl::StatusOr<std::string> ParseString(const std::string& written, const FieldDescriptor& field) {
  if (field.type() != FieldDescriptor::TYPE_BYTES) return written;
  std::string bytes;
  if (absl::Base64Unescape(written, &bytes) || absl::WebSafeBase64Unescape(written, &bytes)) {
    return bytes;
  }
  return Refuse(written, "is not base64");
}

}  // namespace

absl::Status StoreScalar(const std::string& written, const FieldDescriptor& field,
                         google::protobuf::Message& message) {
  const auto store = [&](auto value, auto set, auto add) {
    if (value.ok())
      (message.GetReflection()->*(field.is_repeated() ? add : set))(&message, &field, *value);
    return value.status();
  };
  switch (field.cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return store(text::ParseQuantity(written, DimensionOf(field).value_or(text::kPureNumber)),
                   &Reflection::SetDouble, &Reflection::AddDouble);
    case FieldDescriptor::CPPTYPE_INT32:
      return store(ParseInteger<int32_t>(written), &Reflection::SetInt32, &Reflection::AddInt32);
    case FieldDescriptor::CPPTYPE_INT64:
      return store(ParseInteger<int64_t>(written), &Reflection::SetInt64, &Reflection::AddInt64);
    case FieldDescriptor::CPPTYPE_UINT64:
      return store(ParseInteger<uint64_t>(written), &Reflection::SetUInt64, &Reflection::AddUInt64);
    case FieldDescriptor::CPPTYPE_BOOL:
      return store(ParseBool(written), &Reflection::SetBool, &Reflection::AddBool);
    case FieldDescriptor::CPPTYPE_ENUM:
      return store(ParseEnum(written, *field.enum_type()), &Reflection::SetEnumValue,
                   &Reflection::AddEnumValue);
    case FieldDescriptor::CPPTYPE_STRING:
      return store(ParseString(written, field), &Reflection::SetString, &Reflection::AddString);
    default:
      return absl::UnimplementedError(absl::StrCat("a ", field.type_name(), " cannot be read"));
  }
}

std::string ShortName(const google::protobuf::EnumValueDescriptor& value) {
  // An enum's first value is PREFIX_UNSPECIFIED.
  const size_t prefix = value.type()->value(0)->name().rfind('_') + 1;
  return absl::AsciiStrToLower(value.name().substr(prefix));
}

}  // namespace slinky::files
