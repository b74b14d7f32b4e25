// A job's frames or training reports as server-sent events.
#ifndef SLINKY_SERVER_HTTP_EVENTS_H_
#define SLINKY_SERVER_HTTP_EVENTS_H_

#include <string>

#include "absl/status/statusor.h"
#include "server/http/call.h"
#include "server/http/exchange.h"
#include "slinky/v1/job_service.pb.h"

namespace slinky::http {

// Each message of the stream is one event, with its last item's index as the id. The one with the
// ended job is named "end", and a later error is an event named "failure". A `last_event_id` takes
// the place of the request's own start.
absl::StatusOr<Reply> FrameEvents(const Caller& caller, v1::StreamFramesRequest request,
                                  const std::string& last_event_id);
absl::StatusOr<Reply> TrainingEvents(const Caller& caller, v1::WatchTrainingRequest request,
                                     const std::string& last_event_id);

// A stream of one "failure" event, after which an EventSource connects again.
Reply FailureEvent(const absl::Status& status);

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_EVENTS_H_
