// The parts of Validate, and how they word a refusal. Each takes the fields' own ranges as checked.
#ifndef SLINKY_CORE_SCENARIO_VALIDATE_PARTS_H_
#define SLINKY_CORE_SCENARIO_VALIDATE_PARTS_H_

#include <string>

#include "absl/status/status.h"
#include "core/scenario/scenario.h"

namespace slinky::validation {

// The section, the Slinky or rod, the barrier, and a given state.
absl::Status ValidateBody(const Scenario& scenario);

// Supports, obstacles and friction.
absl::Status ValidateWorld(const Scenario& scenario);

// "path: value fault".
absl::Status Refuse(const std::string& path, double value, const std::string& fault);
absl::Status Refuse(const std::string& path, const Vec3& value, const std::string& fault);
absl::Status TooLarge(const std::string& path, double value, const std::string& fault);

absl::Status ValidateDirection(const std::string& path, const Vec3& direction);

}  // namespace slinky::validation

#endif  // SLINKY_CORE_SCENARIO_VALIDATE_PARTS_H_
