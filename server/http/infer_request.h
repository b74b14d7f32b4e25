// Reads the body of the Open Inference Protocol's infer request.
#ifndef SLINKY_SERVER_HTTP_INFER_REQUEST_H_
#define SLINKY_SERVER_HTTP_INFER_REQUEST_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "inference/grpc_service.pb.h"

namespace slinky::http {

struct InferRequest {
  // Without its model.
  inference::ModelInferRequest message;
  // Whether outputs are wanted as bytes after the JSON: each that is named, or else all.
  std::vector<bool> binary_outputs;
  bool all_binary = false;

  bool WantsBinary(size_t output) const {
    return output < binary_outputs.size() ? binary_outputs[output] : all_binary;
  }
};

// Takes any bytes. `json_length` is the header that says where binary tensors begin, or empty. As
// the protocol asks, unknown keys are passed over.
absl::StatusOr<InferRequest> ReadInferRequest(std::string_view body,
                                              const std::string& json_length);

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_INFER_REQUEST_H_
