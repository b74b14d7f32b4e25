// Messages and errors as JSON, and requests from a body and parameters.
#ifndef SLINKY_SERVER_HTTP_JSON_H_
#define SLINKY_SERVER_HTTP_JSON_H_

#include <google/protobuf/message.h>

#include <string>

#include "absl/status/status.h"
#include "server/http/exchange.h"

namespace slinky::http {

// Protobuf's JSON mapping on one line, with the protos' own field names and no zero left out.
std::string ToJson(const google::protobuf::Message& message);

// {"error": {"code", "status", "message"}}, and "field" if the message begins with a field's path.
std::string ToJson(const absl::Status& status);

// With the HTTP status that goes with the code, unless another is given.
Reply ErrorReply(const absl::Status& status, int http_status = 0);

// Sets a field of `message` itself from a parameter of the path or query, or adds to a repeated
// one.
absl::Status SetParameter(const std::string& name, const std::string& value,
                          google::protobuf::Message& message);

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_JSON_H_
