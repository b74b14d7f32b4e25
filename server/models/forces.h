// A model's energy and forces on a batch of chains.
#ifndef SLINKY_SERVER_MODELS_FORCES_H_
#define SLINKY_SERVER_MODELS_FORCES_H_

#include "absl/status/status.h"
#include "server/models/registry.h"
#include "slinky/v1/inference_service.pb.h"

namespace slinky::server {

// In all the chains of one request.
inline constexpr int kMaxBarsInBatch = 100'000;

// The numbers in a bar's or ring's pose, and in its force.
struct BodyShape {
  int coordinates;
  int dofs;
};
constexpr BodyShape ShapeOfBody(bool rings) { return rings ? BodyShape{7, 6} : BodyShape{3, 3}; }

absl::Status ComputeForces(ModelRegistry& models, const v1::ComputeForcesRequest& request,
                           v1::ComputeForcesResponse* response);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_MODELS_FORCES_H_
