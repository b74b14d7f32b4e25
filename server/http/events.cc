#include "server/http/events.h"

#include <chrono>
#include <cstdint>
#include <limits>
#include <memory>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "server/http/json.h"

namespace slinky::http {
namespace {

// A refusal that comes within this time becomes the reply's status rather than an event.
constexpr std::chrono::milliseconds kRefusalTime(250);
// A quiet stream sends a comment this often, which shows whether its reader is still there.
constexpr std::chrono::milliseconds kHeartbeat(2000);
constexpr char kEndId[] = "end";

const auto& ItemsOf(const v1::StreamFramesResponse& response) { return response.frames(); }
const auto& ItemsOf(const v1::WatchTrainingResponse& response) { return response.progress(); }

template <typename Response>
std::string EventOf(const Call::Message& message) {
  const auto& response = static_cast<const Response&>(message);
  std::string head;
  if (response.has_job()) {
    head = absl::StrCat("event: end\nid: ", kEndId, "\n");
  } else if (!ItemsOf(response).empty()) {
    head = absl::StrCat("id: ", ItemsOf(response).rbegin()->index(), "\n");
  }
  return absl::StrCat(head, "data: ", ToJson(response), "\n\n");
}

absl::StatusOr<int64_t> FirstIndex(const std::string& last_event_id, int64_t requested) {
  if (last_event_id.empty() || last_event_id == kEndId) return requested;
  int64_t index = 0;
  if (!absl::SimpleAtoi(last_event_id, &index) || index < 0 ||
      index == std::numeric_limits<int64_t>::max()) {
    return absl::InvalidArgumentError(
        absl::StrCat("Last-Event-ID: ", convert::Quoted(last_event_id),
                     " is not the id of an event; leave the header out to start afresh"));
  }
  return index + 1;
}

bool Relay(Call& call, std::string (*event_of)(const Call::Message&), const Writer& write) {
  while (true) {
    if (!call.Await(kHeartbeat)) {
      if (!write(":\n\n")) return false;
      continue;
    }
    const absl::StatusOr<const Call::Message*> message = call.Read();
    if (!message.ok()) return write(FailureEvent(message.status()).body);
    if (*message == nullptr) return true;
    if (!write(event_of(**message))) return false;
  }
}

template <typename Response, typename Request>
absl::StatusOr<Reply> Events(const Caller& caller, const std::string& method,
                             const Request& request, const std::string& last_event_id) {
  // A wrong token or id gets its HTTP status however slow the server is.
  v1::GetJobRequest lookup;
  lookup.set_id(request.id());
  SLINKY_RETURN_IF_ERROR(CallOnce(caller, MethodNamed("JobService.GetJob"), lookup).status());
  // An EventSource connects again whenever a stream ends, until it gets this status.
  if (last_event_id == kEndId) return Reply{.status = 204};

  const auto call = std::make_shared<Call>(caller, MethodNamed(method));
  call->WriteLast(request);
  std::string first = ":\n\n";
  if (call->Await(kRefusalTime)) {
    SLINKY_ASSIGN_OR_RETURN(const Call::Message* message, call->Read());
    if (message != nullptr) first = EventOf<Response>(*message);
  }
  return Reply{.type = "text/event-stream",
               .headers = {{"X-Accel-Buffering", "no"}},
               .stream = [call, first](const Writer& write) {
                 return write(first) && Relay(*call, EventOf<Response>, write);
               }};
}

}  // namespace

Reply FailureEvent(const absl::Status& status) {
  return {.type = "text/event-stream",
          .body = absl::StrCat("event: failure\ndata: ", ToJson(status), "\n\n")};
}

absl::StatusOr<Reply> FrameEvents(const Caller& caller, v1::StreamFramesRequest request,
                                  const std::string& last_event_id) {
  SLINKY_ASSIGN_OR_RETURN(const int64_t first, FirstIndex(last_event_id, request.from_frame()));
  request.set_from_frame(first);
  return Events<v1::StreamFramesResponse>(caller, "JobService.StreamFrames", request,
                                          last_event_id);
}

absl::StatusOr<Reply> TrainingEvents(const Caller& caller, v1::WatchTrainingRequest request,
                                     const std::string& last_event_id) {
  SLINKY_ASSIGN_OR_RETURN(const int64_t first, FirstIndex(last_event_id, request.from_index()));
  request.set_from_index(first);
  return Events<v1::WatchTrainingResponse>(caller, "JobService.WatchTraining", request,
                                           last_event_id);
}

}  // namespace slinky::http
