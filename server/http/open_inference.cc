#include "server/http/open_inference.h"

#include <nlohmann/json.hpp>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/utf8.h"
#include "inference/grpc_service.pb.h"
#include "server/http/infer_request.h"
#include "server/http/json.h"

namespace slinky::http {
namespace {

using Json = nlohmann::json;

// The protocol answers a question about health with 200 for yes, and a status from 400 for no.
constexpr int kNo = 400;

struct ModelPath {
  std::string name;
  std::string version;
};

Reply JsonReply(const Json& json, int status = 200) {
  return {.status = status, .body = json.dump(-1, ' ', false, Json::error_handler_t::replace)};
}

template <typename Response>
absl::StatusOr<Response> Ask(const Caller& caller, const std::string& method,
                             const Call::Message& request) {
  SLINKY_ASSIGN_OR_RETURN(
      const auto reply,
      CallOnce(caller, MethodNamed("inference.GRPCInferenceService." + method), request));
  return std::move(static_cast<Response&>(*reply));
}

template <typename Request>
Request About(const ModelPath& model) {
  Request request;
  request.set_name(model.name);
  request.set_version(model.version);
  return request;
}

Json ListOf(const auto& items) { return std::vector(items.begin(), items.end()); }

Json Describe(const auto& tensor) {
  return {
      {"name", tensor.name()}, {"datatype", tensor.datatype()}, {"shape", ListOf(tensor.shape())}};
}

absl::StatusOr<Reply> ServerMetadata(const Caller& caller) {
  SLINKY_ASSIGN_OR_RETURN(const auto server,
                          Ask<inference::ServerMetadataResponse>(
                              caller, "ServerMetadata", inference::ServerMetadataRequest()));
  return JsonReply({{"name", server.name()},
                    {"version", server.version()},
                    {"extensions", ListOf(server.extensions())}});
}

absl::StatusOr<Reply> ServerReady(const Caller& caller) {
  SLINKY_ASSIGN_OR_RETURN(
      const auto server,
      Ask<inference::ServerReadyResponse>(caller, "ServerReady", inference::ServerReadyRequest()));
  return JsonReply({{"live", true}, {"ready", server.ready()}}, server.ready() ? 200 : kNo);
}

absl::StatusOr<Reply> ModelReady(const Caller& caller, const ModelPath& path) {
  SLINKY_ASSIGN_OR_RETURN(const auto model,
                          Ask<inference::ModelReadyResponse>(
                              caller, "ModelReady", About<inference::ModelReadyRequest>(path)));
  return JsonReply({{"name", path.name}, {"ready", model.ready()}}, model.ready() ? 200 : kNo);
}

absl::StatusOr<Reply> ModelMetadata(const Caller& caller, const ModelPath& path) {
  SLINKY_ASSIGN_OR_RETURN(
      const auto model, Ask<inference::ModelMetadataResponse>(
                            caller, "ModelMetadata", About<inference::ModelMetadataRequest>(path)));
  Json json = {{"name", model.name()},
               {"versions", ListOf(model.versions())},
               {"platform", model.platform()}};
  for (const auto& input : model.inputs()) json["inputs"].push_back(Describe(input));
  for (const auto& output : model.outputs()) json["outputs"].push_back(Describe(output));
  return JsonReply(json);
}

// Every output is FP64.
absl::StatusOr<Reply> Infer(const Caller& caller, const ModelPath& path, const Request& http) {
  SLINKY_ASSIGN_OR_RETURN(InferRequest request, ReadInferRequest(http.body, http.json_length));
  request.message.set_model_name(path.name);
  request.message.set_model_version(path.version);
  SLINKY_ASSIGN_OR_RETURN(
      const auto result, Ask<inference::ModelInferResponse>(caller, "ModelInfer", request.message));
  Json json = {{"model_name", result.model_name()},
               {"model_version", result.model_version()},
               {"id", result.id()}};
  std::string binary;
  for (int i = 0; i < result.outputs_size(); ++i) {
    const auto& typed = result.outputs(i).contents().fp64_contents();
    std::vector<double> numbers(typed.begin(), typed.end());
    if (i < result.raw_output_contents_size()) {
      const std::string& raw = result.raw_output_contents(i);
      numbers.resize(raw.size() / sizeof(double));
      raw.copy(reinterpret_cast<char*>(numbers.data()), raw.size());
    }
    Json& output = json["outputs"].emplace_back(Describe(result.outputs(i)));
    if (request.WantsBinary(i)) {
      const size_t size = std::span(numbers).size_bytes();
      output["parameters"]["binary_data_size"] = size;
      binary.append(reinterpret_cast<const char*>(numbers.data()), size);
    } else {
      output["data"] = numbers;
    }
  }
  Reply reply = JsonReply(json);
  if (binary.empty()) return reply;
  reply.type = "application/octet-stream";
  reply.headers[kJsonLengthHeader] = absl::StrCat(reply.body.size());
  reply.body += binary;
  return reply;
}

absl::StatusOr<Reply> Route(const Caller& caller, const Request& request) {
  std::vector<std::string> parts = absl::StrSplit(request.path, '/', absl::SkipEmpty());
  ModelPath model;
  if (parts.size() >= 3 && parts[1] == "models") {
    model.name = std::exchange(parts[2], "MODEL");
    if (parts.size() >= 5 && parts[3] == "versions") {
      model.version = parts[4];
      parts.erase(parts.begin() + 3, parts.begin() + 5);
    }
  }
  if (!text::IsUtf8(request.path)) {
    return absl::InvalidArgumentError("the path is not UTF-8");
  }
  const std::string route = absl::StrCat(request.method, " /", absl::StrJoin(parts, "/"));
  if (route == "GET /v2") return ServerMetadata(caller);
  if (route == "GET /v2/health/live") return JsonReply({{"live", true}});
  if (route == "GET /v2/health/ready") return ServerReady(caller);
  if (route == "GET /v2/models/MODEL") return ModelMetadata(caller, model);
  if (route == "GET /v2/models/MODEL/ready") return ModelReady(caller, model);
  if (route == "POST /v2/models/MODEL/infer") return Infer(caller, model, request);
  return absl::NotFoundError(absl::StrCat(
      "there is no route ", request.method, " ", text::Quote(request.path),
      "; this server has the protocol's own six, and of Triton's extensions only binary tensors"));
}

}  // namespace

Reply AnswerOpenInference(const Caller& caller, const Request& request) {
  absl::StatusOr<Reply> reply = Route(caller, request);
  return reply.ok() ? *std::move(reply) : OpenInferenceError(reply.status());
}

Reply OpenInferenceError(const absl::Status& status, int http_status) {
  Reply reply = ErrorReply(status, http_status);
  reply.body = JsonReply({{"error", std::string(status.message())}}).body;
  return reply;
}

}  // namespace slinky::http
