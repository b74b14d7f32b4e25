#include "server/http/json.h"

#include <google/protobuf/util/json_util.h>

#include <charconv>
#include <cmath>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/status_macros.h"
#include "proto/files/message_reader.h"
#include "proto/files/scalars.h"
#include "slinky/v1/job_service.pb.h"

namespace slinky::http {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

std::string Print(const Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string json;
  // Only an Any of unknown type could fail, and the API has none.
  google::protobuf::util::MessageToJsonString(message, &json, options);
  return json;
}

// Writes `numbers` into the empty list called `name`.
void FillList(const std::string& name, const google::protobuf::RepeatedField<double>& numbers,
              std::string& json) {
  std::string list;
  for (const double number : numbers) {
    if (!list.empty()) list += ',';
    if (std::isfinite(number)) {
      char digits[32];
      list.append(digits, std::to_chars(digits, std::end(digits), number).ptr);
    } else {
      list += std::isnan(number) ? R"("NaN")" : number > 0 ? R"("Infinity")" : R"("-Infinity")";
    }
  }
  const std::string opening = absl::StrCat("\"", name, "\":[");
  json.insert(json.find(opening) + opening.size(), list);
}

// Frames are nearly all numbers, which to_chars prints many times as fast as protobuf does.
std::string PrintFrames(const v1::StreamFramesResponse& response) {
  std::string json = R"({"frames":[)";
  for (v1::Frame frame : response.frames()) {
    google::protobuf::RepeatedField<double> bars, nodes;
    bars.Swap(frame.mutable_bars());
    nodes.Swap(frame.mutable_nodes());
    std::string text = Print(frame);
    FillList("nodes", nodes, text);
    FillList("bars", bars, text);
    absl::StrAppend(&json, json.back() == '[' ? "" : ",", text);
  }
  json += ']';
  if (response.has_job()) absl::StrAppend(&json, R"(,"job":)", Print(response.job()));
  return json + '}';
}

std::string JsonString(const std::string& text) {
  std::string json = "\"";
  for (const unsigned char c : text) {
    if (c < ' ' || c == '"' || c == '\\') {
      absl::StrAppendFormat(&json, "\\u%04x", c);
    } else {
      json += static_cast<char>(c);
    }
  }
  return json + '"';
}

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
  const auto* frames = dynamic_cast<const v1::StreamFramesResponse*>(&message);
  return frames != nullptr ? PrintFrames(*frames) : Print(message);
}

std::string ToJson(const absl::Status& status) {
  const std::string message(status.message());
  const size_t end = message.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_.[]");
  const bool has_field = end > 0 && end < message.size() && message.compare(end, 2, ": ") == 0;
  return absl::StrFormat(R"({"error":{"code":%d,"status":"%s","message":%s%s}})", status.raw_code(),
                         absl::StatusCodeToString(status.code()), JsonString(message),
                         has_field ? R"(,"field":)" + JsonString(message.substr(0, end)) : "");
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
  if (!google::protobuf::internal::IsStructurallyValidUTF8(value)) {
    return refuse("the value is not UTF-8");
  }
  if (!field->is_repeated() && message.GetReflection()->HasField(message, field)) {
    return refuse("given twice; keep one");
  }
  const absl::Status stored = files::StoreScalar(value, *field, message);
  return stored.ok() ? stored : refuse(std::string(stored.message()));
}

}  // namespace slinky::http
