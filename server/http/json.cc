#include "server/http/json.h"

#include <google/protobuf/util/json_util.h>

#include <array>
#include <charconv>
#include <cmath>
#include <nlohmann/json.hpp>
#include <string_view>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/utf8.h"
#include "proto/files/message_reader.h"
#include "proto/files/scalars.h"
#include "slinky/v1/inference_service.pb.h"
#include "slinky/v1/job_service.pb.h"

namespace slinky::http {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using Numbers = google::protobuf::RepeatedField<double>;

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
void FillList(const std::string& name, const Numbers& numbers, std::string& json) {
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
std::string PrintFrame(v1::Frame frame) {
  const std::pair<const char*, Numbers*> lists[] = {
      {"bars", frame.mutable_bars()},
      {"nodes", frame.mutable_nodes()},
      {"rings", frame.mutable_rings()},
      {"node_velocities", frame.mutable_node_velocities()},
      {"width_directions", frame.mutable_width_directions()},
      {"wire_forces", frame.mutable_wire_forces()},
      {"wire_moments", frame.mutable_wire_moments()},
      {"stress", frame.mutable_stress()}};
  std::array<Numbers, std::size(lists)> taken;
  for (size_t i = 0; i < taken.size(); ++i) taken[i].Swap(lists[i].second);
  std::string json = Print(frame);
  // From the back, so that no search passes through a list that is already filled.
  for (size_t i = taken.size(); i-- > 0;) FillList(lists[i].first, taken[i], json);
  return json;
}

std::string PrintFrames(const v1::StreamFramesResponse& response) {
  std::string json = R"({"frames":[)";
  for (const v1::Frame& frame : response.frames()) {
    absl::StrAppend(&json, json.back() == '[' ? "" : ",", PrintFrame(frame));
  }
  json += ']';
  if (response.has_job()) absl::StrAppend(&json, R"(,"job":)", Print(response.job()));
  return json + '}';
}

// The other fields are never all left out, since zeros are printed.
std::string PrintSession(v1::SessionResponse response) {
  if (!response.has_frame()) return Print(response);
  const std::string frame = PrintFrame(std::move(*response.mutable_frame()));
  response.clear_frame();
  return absl::StrCat(R"({"frame":)", frame, ",", Print(response).substr(1));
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
  if (frames != nullptr) return PrintFrames(*frames);
  const auto* session = dynamic_cast<const v1::SessionResponse*>(&message);
  return session != nullptr ? PrintSession(*session) : Print(message);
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
