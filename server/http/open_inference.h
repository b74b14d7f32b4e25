// The REST half of the Open Inference Protocol (KServe v2): the routes under /v2.
#ifndef SLINKY_SERVER_HTTP_OPEN_INFERENCE_H_
#define SLINKY_SERVER_HTTP_OPEN_INFERENCE_H_

#include <string>

#include "absl/status/status.h"
#include "server/http/call.h"
#include "server/http/exchange.h"

namespace slinky::http {

// With Triton's extension for binary tensors, a body is this many bytes of JSON and then those.
inline constexpr char kJsonLengthHeader[] = "Inference-Header-Content-Length";

inline bool IsOpenInference(const std::string& path) {
  return path == "/v2" || path.starts_with("/v2/");
}

Reply AnswerOpenInference(const Caller& caller, const Request& request);

// As ErrorReply, in the protocol's form: {"error": MESSAGE}.
Reply OpenInferenceError(const absl::Status& status, int http_status = 0);

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_OPEN_INFERENCE_H_
