#include "server/http/api.h"

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/files/message_reader.h"
#include "server/http/downloads.h"
#include "server/http/events.h"
#include "server/http/json.h"
#include "server/http/open_inference.h"

namespace slinky::http {
namespace {

using google::protobuf::Message;
using google::protobuf::MethodDescriptor;
using Captures = std::map<std::string, std::string>;

constexpr double kMaxWaitSeconds = 60;

// What a route's handler has to work with.
struct Task {
  const Request& http;
  const Caller& caller;
  const MethodDescriptor& method;
  Message& request;
  const Captures& captures;
  Sessions& sessions;

  template <typename T>
  T& As() const {
    return static_cast<T&>(request);
  }
};

absl::StatusOr<Reply> JsonReply(absl::StatusOr<std::string> json) {
  SLINKY_RETURN_IF_ERROR(json.status());
  return Reply{.body = *std::move(json)};
}

absl::StatusOr<Reply> Unary(const Task& task) {
  SLINKY_ASSIGN_OR_RETURN(const auto reply, CallOnce(task.caller, task.method, task.request));
  return Reply{.body = ToJson(*reply)};
}

// We cannot tell that a client has gone while we write nothing, so a wait must end by itself.
absl::StatusOr<Reply> Wait(const Task& task) {
  auto& request = task.As<v1::WaitJobRequest>();
  if (request.timeout_seconds() > kMaxWaitSeconds) {
    return absl::InvalidArgumentError(absl::StrCat("timeout_seconds: ", request.timeout_seconds(),
                                                   " is over ", kMaxWaitSeconds, "; ask again"));
  }
  if (request.timeout_seconds() == 0) request.set_timeout_seconds(kMaxWaitSeconds);
  return Unary(task);
}

absl::StatusOr<Reply> Frames(const Task& task) {
  return FrameEvents(task.caller, task.As<v1::StreamFramesRequest>(), task.http.last_event_id);
}

absl::StatusOr<Reply> Progress(const Task& task) {
  return TrainingEvents(task.caller, task.As<v1::WatchTrainingRequest>(), task.http.last_event_id);
}

absl::StatusOr<Reply> Export(const Task& task) {
  return ExportedJob(task.caller, task.As<v1::ExportJobRequest>());
}

absl::StatusOr<Reply> File(const Task& task) {
  return JoinedChunks(task.caller, task.method, task.request);
}

absl::StatusOr<Reply> OpenSession(const Task& task) {
  return JsonReply(task.sessions.Open(task.caller, task.request));
}

absl::StatusOr<Reply> UseSession(const Task& task) {
  return JsonReply(task.sessions.Send(task.caller, task.captures.at("SESSION"), task.request));
}

absl::StatusOr<Reply> CloseSession(const Task& task) {
  SLINKY_RETURN_IF_ERROR(task.sessions.Close(task.caller, task.captures.at("SESSION")));
  return Reply{.body = "{}"};
}

struct Route {
  const char* verb;
  // {name} sets that field of the request, and {NAME} is for the handler.
  const char* pattern;
  const char* method;
  absl::StatusOr<Reply> (*handle)(const Task&) = Unary;
  // The field that takes the body's bytes. Without one, the body is the request.
  const char* body_field = nullptr;
};

constexpr Route kRoutes[] = {
    {"GET", "/v1/examples", "ScenarioService.ListExamples"},
    {"POST", "/v1/scenarios", "ScenarioService.ParseScenario", Unary, "content"},
    {"POST", "/v1/simulations", "JobService.SubmitSimulation"},
    {"POST", "/v1/simulations/check", "JobService.CheckSimulation"},
    {"POST", "/v1/trainings", "JobService.SubmitTraining"},
    {"GET", "/v1/jobs", "JobService.ListJobs"},
    {"GET", "/v1/jobs/{id}", "JobService.GetJob"},
    {"DELETE", "/v1/jobs/{id}", "JobService.DeleteJob"},
    {"POST", "/v1/jobs/{id}/cancel", "JobService.CancelJob"},
    {"GET", "/v1/jobs/{id}/wait", "JobService.WaitJob", Wait},
    {"GET", "/v1/jobs/{id}/frames", "JobService.StreamFrames", Frames},
    {"GET", "/v1/jobs/{id}/progress", "JobService.WatchTraining", Progress},
    {"GET", "/v1/jobs/{id}/export/{format}", "JobService.ExportJob", Export},
    {"GET", "/v1/models", "ModelService.ListModels"},
    {"GET", "/v1/models/{model}", "ModelService.GetModel"},
    {"DELETE", "/v1/models/{model}", "ModelService.DeleteModel"},
    {"GET", "/v1/models/{model}/file", "ModelService.DownloadModel", File},
    {"POST", "/v1/models/{name}/file", "ModelService.UploadModel", Unary, "chunk"},
    {"GET", "/v1/models/{model}/torchscript", "TrainingService.ExportTorchScript", File},
    {"POST", "/v1/models/{name}/state_dict", "TrainingService.ImportStateDict", Unary, "chunk"},
    {"GET", "/v1/datasets", "TrainingService.ListDatasets"},
    {"POST", "/v1/datasets", "TrainingService.UploadDataset"},
    {"DELETE", "/v1/datasets/{id}", "TrainingService.DeleteDataset"},
    {"POST", "/v1/forces", "InferenceService.ComputeForces"},
    {"POST", "/v1/sessions", "InferenceService.Session", OpenSession},
    {"POST", "/v1/sessions/{SESSION}", "InferenceService.Session", UseSession},
    {"DELETE", "/v1/sessions/{SESSION}", "InferenceService.Session", CloseSession},
};

std::optional<Captures> Match(const char* pattern, const std::vector<std::string>& path) {
  const std::vector<std::string> parts = absl::StrSplit(pattern, '/');
  if (parts.size() != path.size()) return std::nullopt;
  Captures captures;
  for (size_t i = 0; i < parts.size(); ++i) {
    if (parts[i].starts_with('{') && !path[i].empty()) {
      captures[parts[i].substr(1, parts[i].size() - 2)] = path[i];
    } else if (parts[i] != path[i]) {
      return std::nullopt;
    }
  }
  return captures;
}

absl::Status Fill(const Route& route, const Request& http, const Captures& captures,
                  Message& request) {
  if (route.body_field != nullptr) {
    const auto* field = request.GetDescriptor()->FindFieldByName(route.body_field);
    request.GetReflection()->SetString(&request, field, http.body);
  } else if (!http.body.empty()) {
    SLINKY_RETURN_IF_ERROR(files::ReadMessage(http.body, request));
  }
  for (const auto& [name, value] : captures) {
    if (absl::ascii_islower(name[0])) SLINKY_RETURN_IF_ERROR(SetParameter(name, value, request));
  }
  for (const auto& [name, value] : http.query) {
    SLINKY_RETURN_IF_ERROR(SetParameter(name, value, request));
  }
  return absl::OkStatus();
}

// gRPC would abort on anything else in its metadata.
absl::Status CheckPrintable(const std::string& authorization) {
  if (std::ranges::all_of(authorization, absl::ascii_isprint)) return absl::OkStatus();
  return absl::UnauthenticatedError("the token has characters that no token has");
}

absl::StatusOr<Reply> Follow(const Route& route, const Request& http, const Captures& captures,
                             const Caller& caller, Sessions& sessions) {
  const MethodDescriptor& method = MethodNamed(route.method);
  const std::unique_ptr<Message> request = NewMessage(*method.input_type());
  SLINKY_RETURN_IF_ERROR(Fill(route, http, captures, *request));
  return route.handle({http, caller, method, *request, captures, sessions});
}

bool StaysOpen(const Route& route) {
  const MethodDescriptor& method = MethodNamed(route.method);
  return route.handle == Wait || (method.server_streaming() && !method.client_streaming());
}

// An EventSource gives up for good on any status but 200, so a fault that passes becomes an event.
Reply Refusal(const Route& route, const Request& request, const absl::Status& status) {
  const bool events = route.handle == Frames || route.handle == Progress;
  const bool resumes = !request.last_event_id.empty();
  const bool passes = absl::IsUnavailable(status)
                          ? resumes || absl::StrContains(request.accept, "text/event-stream")
                          : resumes && absl::IsResourceExhausted(status);
  return events && passes ? FailureEvent(status) : ErrorReply(status);
}

Reply NoRoute(const Request& request, const std::vector<std::string>& verbs) {
  const std::string path = convert::Quoted(request.path);
  if (verbs.empty()) return ErrorReply(absl::NotFoundError("there is no route " + path));
  const std::string allowed = absl::StrJoin(verbs, ", ");
  Reply reply = ErrorReply(absl::UnimplementedError(path + " takes only " + allowed), 405);
  reply.headers["Allow"] = allowed;
  return reply;
}

}  // namespace

Api::Api(const Options& options)
    : channel_(options.channel),
      max_streams_(options.max_streams),
      sessions_(options.max_sessions, options.session_idle_time) {}

absl::Status Api::CheckToken(const std::string& authorization) const {
  SLINKY_RETURN_IF_ERROR(CheckPrintable(authorization));
  const MethodDescriptor& cheap = MethodNamed("inference.GRPCInferenceService.ServerMetadata");
  const Caller caller{channel_, authorization, stop_.get_token()};
  return CallOnce(caller, cheap, *NewMessage(*cheap.input_type())).status();
}

Reply Api::Answer(const Request& request) {
  if (const absl::Status token = CheckPrintable(request.authorization); !token.ok()) {
    return ErrorReply(token);
  }
  const Caller caller{channel_, request.authorization, stop_.get_token()};
  if (IsOpenInference(request.path)) return AnswerOpenInference(caller, request);
  const std::vector<std::string> path = absl::StrSplit(request.path, '/');
  std::vector<std::string> other_verbs;
  for (const Route& route : kRoutes) {
    const std::optional<Captures> captures = Match(route.pattern, path);
    if (!captures) continue;
    if (request.method != route.verb) {
      other_verbs.push_back(route.verb);
      continue;
    }
    const auto place = StaysOpen(route) ? TakeStreamPlace() : std::shared_ptr<void>();
    if (!place.ok()) return Refusal(route, request, place.status());
    absl::StatusOr<Reply> reply = Follow(route, request, *captures, caller, sessions_);
    if (!reply.ok()) return Refusal(route, request, reply.status());
    if (reply->stream) {
      reply->stream = [place = *place, stream = std::move(reply->stream)](const Writer& write) {
        return stream(write);
      };
    }
    return *std::move(reply);
  }
  return NoRoute(request, other_verbs);
}

absl::StatusOr<std::shared_ptr<void>> Api::TakeStreamPlace() {
  const int count = ++streams_;
  std::shared_ptr<void> place(nullptr, [this](void*) { --streams_; });
  if (count <= max_streams_) return place;
  return absl::ResourceExhaustedError(absl::StrCat(
      max_streams_, " streams are open over HTTP, which is the limit; close one, or use gRPC"));
}

}  // namespace slinky::http
