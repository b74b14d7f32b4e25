#include "server/http/json.h"

#include <google/protobuf/util/time_util.h>

#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>
#include <string_view>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/utf8.h"
#include "proto/files/message_reader.h"
#include "proto/files/scalars.h"

namespace slinky::http {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

// Protobuf's own printer builds a tree when it is to print zeros, which takes over a hundred times
// the text's size and is slow for a frame's numbers. This one goes straight to the text.
class Printer {
 public:
  std::string Finish() && { return std::move(json_); }

  void Add(const Message& message) {
    if (const auto* time = dynamic_cast<const google::protobuf::Timestamp*>(&message)) {
      return Add(google::protobuf::util::TimeUtil::ToString(*time));
    }
    json_ += '{';
    for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
      const FieldDescriptor& field = *message.GetDescriptor()->field(i);
      if (field.has_presence() && !message.GetReflection()->HasField(message, &field)) continue;
      absl::StrAppend(&json_, json_.back() == '{' ? "\"" : ",\"", field.name(), "\":");
      field.is_repeated() ? AddList(message, field) : AddValue(message, field, kNoIndex);
    }
    json_ += '}';
  }

 private:
  static constexpr int kNoIndex = -1;

  void AddList(const Message& message, const FieldDescriptor& field) {
    json_ += '[';
    for (int i = 0, size = message.GetReflection()->FieldSize(message, &field); i < size; ++i) {
      if (i > 0) json_ += ',';
      AddValue(message, field, i);
    }
    json_ += ']';
  }

  void AddValue(const Message& message, const FieldDescriptor& field, int index) {
    const Reflection& reflection = *message.GetReflection();
    const auto get = [&](auto single, auto repeated) {
      return index == kNoIndex ? (reflection.*single)(message, &field)
                               : (reflection.*repeated)(message, &field, index);
    };
    switch (field.cpp_type()) {
      case FieldDescriptor::CPPTYPE_DOUBLE:
        return Add(get(&Reflection::GetDouble, &Reflection::GetRepeatedDouble));
      case FieldDescriptor::CPPTYPE_FLOAT:
        return Add(get(&Reflection::GetFloat, &Reflection::GetRepeatedFloat));
      case FieldDescriptor::CPPTYPE_INT32:
        return Add(get(&Reflection::GetInt32, &Reflection::GetRepeatedInt32));
      case FieldDescriptor::CPPTYPE_UINT32:
        return absl::StrAppend(&json_, get(&Reflection::GetUInt32, &Reflection::GetRepeatedUInt32));
      case FieldDescriptor::CPPTYPE_INT64:
        return Add(absl::StrCat(get(&Reflection::GetInt64, &Reflection::GetRepeatedInt64)));
      case FieldDescriptor::CPPTYPE_UINT64:
        return Add(absl::StrCat(get(&Reflection::GetUInt64, &Reflection::GetRepeatedUInt64)));
      case FieldDescriptor::CPPTYPE_BOOL:
        return absl::StrAppend(
            &json_, get(&Reflection::GetBool, &Reflection::GetRepeatedBool) ? "true" : "false");
      case FieldDescriptor::CPPTYPE_ENUM:
        return Add(get(&Reflection::GetEnum, &Reflection::GetRepeatedEnum)->name());
      case FieldDescriptor::CPPTYPE_STRING: {
        const std::string text = get(&Reflection::GetString, &Reflection::GetRepeatedString);
        return Add(field.type() == FieldDescriptor::TYPE_BYTES ? absl::Base64Escape(text) : text);
      }
      case FieldDescriptor::CPPTYPE_MESSAGE:
        return Add(index == kNoIndex ? reflection.GetMessage(message, &field)
                                     : reflection.GetRepeatedMessage(message, &field, index));
    }
  }

  void Add(const std::string& text) {
    json_ += nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  }

  void Add(int32_t number) { absl::StrAppend(&json_, number); }

  void Add(double number) {
    if (!std::isfinite(number)) {
      return Add(std::string(std::isnan(number) ? "NaN" : number > 0 ? "Infinity" : "-Infinity"));
    }
    char digits[32];
    json_.append(digits, std::to_chars(digits, std::end(digits), number).ptr);
  }

  std::string json_;
};

int HttpStatusOf(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kFailedPrecondition:
    case absl::StatusCode::kOutOfRange:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kAlreadyExists:
    case absl::StatusCode::kAborted:
      return 409;
    case absl::StatusCode::kResourceExhausted:
      return 429;
    case absl::StatusCode::kUnimplemented:
      return 501;
    case absl::StatusCode::kUnavailable:
      return 503;
    case absl::StatusCode::kDeadlineExceeded:
      return 504;
    default:
      return 500;
  }
}

}  // namespace

std::string ToJson(const Message& message) {
  Printer printer;
  printer.Add(message);
  return std::move(printer).Finish();
}

std::string ToJson(const absl::Status& status) {
  const std::string message(status.message());
  const size_t end = message.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.[]");
  const bool has_field = end > 0 && end < message.size() && message.compare(end, 2, ": ") == 0;
  nlohmann::ordered_json error = {{"code", status.raw_code()},
                                  {"status", absl::StatusCodeToString(status.code())},
                                  {"message", message}};
  if (has_field) error["field"] = message.substr(0, end);
  return nlohmann::ordered_json{{"error", error}}.dump(
      -1, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
}

Reply ErrorReply(const absl::Status& status, int http_status) {
  Reply reply{.status = http_status != 0 ? http_status : HttpStatusOf(status.code()),
              .body = ToJson(status)};
  if (reply.status == 401) reply.headers["WWW-Authenticate"] = "Bearer";
  return reply;
}

absl::Status SetParameter(const std::string& name, const std::string& value, Message& message) {
  SLINKY_ASSIGN_OR_RETURN(const FieldDescriptor* field,
                          files::FieldAt(name, *message.GetDescriptor()));
  const auto refuse = [&](const std::string& fault) {
    return absl::InvalidArgumentError(absl::StrCat(field->name(), ": ", fault));
  };
  if (field->containing_type() != message.GetDescriptor() || field->message_type() != nullptr ||
      field->type() == FieldDescriptor::TYPE_BYTES) {
    return refuse("this cannot be a parameter; put it in the body");
  }
  if (!text::IsUtf8(value)) {
    return refuse("the value is not UTF-8");
  }
  if (!field->is_repeated() && message.GetReflection()->HasField(message, field)) {
    return refuse("given twice; keep one");
  }
  const absl::Status stored = files::StoreScalar(value, *field, message);
  return stored.ok() ? stored : refuse(std::string(stored.message()));
}

}  // namespace slinky::http
