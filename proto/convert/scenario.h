// Scenarios and their parts, between the API's messages and the core's structs.
#ifndef SLINKY_PROTO_CONVERT_SCENARIO_H_
#define SLINKY_PROTO_CONVERT_SCENARIO_H_

#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/frame.h"
#include "core/scenario/scenario.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::convert {

// Fills in the defaults and writes out the short forms. Refuses what is unknown or missing, and all
// that Validate refuses, with paths that begin inside the scenario. `start.from_job` is left to the
// caller.
absl::StatusOr<Scenario> FromProto(const v1::Scenario& message);
v1::Scenario ToProto(const Scenario& scenario);

bool HasShortForms(const v1::Scenario& message);

// Refuses what ValidateLoads refuses.
absl::StatusOr<std::vector<Load>> FromProto(
    const google::protobuf::RepeatedPtrField<v1::Load>& messages);

v1::Slinky ToProto(const Helix& helix);
v1::Section ToProto(const Section& section);
v1::Material ToProto(const Material& material);

Projection FromProto(v1::Projection projection);
v1::Projection ToProto(Projection projection);

}  // namespace slinky::convert

#endif  // SLINKY_PROTO_CONVERT_SCENARIO_H_
