// Refuses scenarios that are unphysical or too large, before anything is allocated for them.
#ifndef SLINKY_CORE_SCENARIO_VALIDATE_H_
#define SLINKY_CORE_SCENARIO_VALIDATE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/scenario/scenario.h"

namespace slinky {

// Limits on what follows from several fields. A single field's range is in scenario.proto.
inline constexpr int64_t kMaxNodes = 1'000'000;
inline constexpr int64_t kMaxFrames = 10'000'000;
inline constexpr int64_t kMaxSteps = 10'000'000'000;

// INVALID_ARGUMENT, or RESOURCE_EXHAUSTED past a limit. The message reads "path.to.field: value and
// fault; remedy". What only one engine refuses is left to that engine.
absl::Status Validate(const Scenario& scenario);

// The same checks for what a session changes between steps. `path` names the field.
absl::Status ValidatePose(const Pose& pose, const std::string& path);
// Refuses a motion in a direction that the support leaves free.
absl::Status ValidateMotion(const Clamp& clamp, const Pose& pose, const std::string& path);
absl::Status ValidateLoads(const std::vector<Load>& loads);

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_VALIDATE_H_
