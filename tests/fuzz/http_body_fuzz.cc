// Any bytes, as the body of an HTTP request, give an error or a message that gRPC can carry.
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <string_view>

#include "proto/files/message_reader.h"
#include "server/http/infer_request.h"
#include "slinky/v1/inference_service.pb.h"
#include "slinky/v1/job_service.pb.h"

namespace {

template <typename Message>
void CheckCarried(const Message& message) {
  if (!Message().ParseFromString(message.SerializeAsString())) std::abort();
}

template <typename Request>
void Read(std::string_view body) {
  if (Request request; slinky::files::ReadMessage(body, request).ok()) CheckCarried(request);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view body(reinterpret_cast<const char*>(data), size);
  Read<slinky::v1::SubmitTrainingRequest>(body);
  Read<slinky::v1::SessionRequest>(body);
  // Binary tensors begin after the first line.
  for (const std::string& json_length : {std::string(), std::to_string(body.find('\n'))}) {
    const auto request = slinky::http::ReadInferRequest(body, json_length);
    if (request.ok()) CheckCarried(request->message);
  }
  return 0;
}
