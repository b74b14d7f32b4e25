#include "core/scenario/validate.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/scenario/ranges.h"
#include "core/scenario/validate_parts.h"
#include "core/scenario/vectors.h"
#include "core/status_macros.h"

namespace slinky {
namespace validation {

absl::Status Refuse(const std::string& path, double value, const std::string& fault) {
  return absl::InvalidArgumentError(absl::StrFormat("%s: %.9g %s", path, value, fault));
}

absl::Status TooLarge(const std::string& path, double value, const std::string& fault) {
  return absl::ResourceExhaustedError(absl::StrFormat("%s: %.10g %s", path, value, fault));
}

absl::Status Refuse(const std::string& path, const Vec3& value, const std::string& fault) {
  return absl::InvalidArgumentError(
      absl::StrFormat("%s: [%g, %g, %g] %s", path, value[0], value[1], value[2], fault));
}

absl::Status ValidateDirection(const std::string& path, const Vec3& direction) {
  if (std::isnormal(vec::Norm(direction))) return absl::OkStatus();
  return Refuse(path, direction, "points nowhere; give a direction, such as [1, 0, 0]");
}

}  // namespace validation

namespace {

using validation::Refuse;
using validation::TooLarge;

absl::Status ValidateTimes(const Scenario& scenario) {
  const auto limit = [&](const std::string& path, double interval, int64_t most,
                         const std::string& things) {
    if (scenario.duration / interval < static_cast<double>(most)) return absl::OkStatus();
    return TooLarge(path, interval,
                    absl::StrFormat("s gives %.3g %s in a duration of %g s, and the limit is %d; "
                                    "lengthen it, or shorten the duration",
                                    scenario.duration / interval, things, scenario.duration, most));
  };
  SLINKY_RETURN_IF_ERROR(limit("frame_interval", scenario.frame_interval, kMaxFrames, "frames"));
  SLINKY_RETURN_IF_ERROR(limit("der.time_step", DerTimeStep(scenario), kMaxSteps, "steps"));
  return limit("esnn.time_step", scenario.esnn.time_step.value_or(1), kMaxSteps, "steps");
}

}  // namespace

absl::Status ValidatePose(const Pose& pose, const std::string& path) {
  static const Declaration& keyframe = ScenarioDeclaration()["first_end"]["clamp"]["keyframes"];
  return fields::CheckRanges(Keyframe{.pose = pose}, keyframe, {path});
}

absl::Status ValidateLoads(const std::vector<Load>& loads) {
  SLINKY_RETURN_IF_ERROR(fields::CheckRanges(loads, ScenarioDeclaration()["loads"], {"loads"}));
  for (size_t i = 0; i < loads.size(); ++i) {
    if (loads[i].until.value_or(loads[i].from) >= loads[i].from) continue;
    return Refuse(
        absl::StrCat("loads[", i, "].until"), *loads[i].until,
        absl::StrFormat("s is before the load begins; give %g s or later", loads[i].from));
  }
  return absl::OkStatus();
}

absl::Status Validate(const Scenario& scenario) {
  SLINKY_RETURN_IF_ERROR(fields::CheckRanges(scenario, ScenarioDeclaration(), {}));
  SLINKY_RETURN_IF_ERROR(validation::ValidateBody(scenario));
  SLINKY_RETURN_IF_ERROR(validation::ValidateWorld(scenario));
  SLINKY_RETURN_IF_ERROR(ValidateLoads(scenario.loads));
  return ValidateTimes(scenario);
}

}  // namespace slinky
