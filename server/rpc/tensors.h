// Between the Open Inference Protocol's tensors and ComputeForces.
#ifndef SLINKY_SERVER_RPC_TENSORS_H_
#define SLINKY_SERVER_RPC_TENSORS_H_

#include "absl/status/statusor.h"
#include "inference/grpc_service.pb.h"
#include "slinky/v1/inference_service.pb.h"

namespace slinky::server {

// `rings` says whether the model is of rings or of bars.
void DescribeTensors(bool rings, inference::ModelMetadataResponse* response);

// All of the request but its model.
absl::StatusOr<v1::ComputeForcesRequest> ReadTensors(const inference::ModelInferRequest& request);

// The outputs that `request` asks for. Requires that ReadTensors took it.
void WriteTensors(const inference::ModelInferRequest& request,
                  const v1::ComputeForcesResponse& result, inference::ModelInferResponse* response);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_RPC_TENSORS_H_
