#include <cmath>
#include <variant>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/scenario/validate_parts.h"
#include "core/scenario/vectors.h"
#include "core/status_macros.h"

namespace slinky::validation {
namespace {

// Directions that were written with four decimals are at right angles to within this cosine.
constexpr double kSquareCosine = 2e-4;

// `path` names what has the keyframes.
absl::Status ValidateKeyframeTimes(const std::vector<Keyframe>& keyframes,
                                   const std::string& path) {
  double before = 0;
  for (size_t i = 0; i < keyframes.size(); ++i) {
    const Keyframe& key = keyframes[i];
    const bool restates_start =
        i == 0 && key.pose.translation == Vec3{} && key.pose.rotation == Vec3{};
    if (key.time <= before && !restates_start) {
      return Refuse(absl::StrCat(path, ".keyframes[", i, "].time"), key.time,
                    absl::StrFormat("s would make it jump; give a time after %g s", before));
    }
    before = key.time;
  }
  return absl::OkStatus();
}

absl::Status ValidateSupport(const Clamp& clamp, const std::string& path) {
  if (clamp.support == Support::kSlider) {
    SLINKY_RETURN_IF_ERROR(ValidateDirection(path + ".axis", clamp.axis));
  }
  SLINKY_RETURN_IF_ERROR(ValidateKeyframeTimes(clamp.keyframes, path));
  for (size_t i = 0; i < clamp.keyframes.size() && clamp.support != Support::kFixed; ++i) {
    SLINKY_RETURN_IF_ERROR(
        ValidateMotion(clamp, clamp.keyframes[i].pose, absl::StrCat(path, ".keyframes[", i, "]")));
  }
  if (!clamp.sine) return absl::OkStatus();
  return ValidateMotion(clamp, {clamp.sine->translation, clamp.sine->rotation}, path + ".sine");
}

absl::Status ValidateShape(const Obstacle& obstacle, const std::string& path) {
  if (const auto* plane = std::get_if<Plane>(&obstacle.shape)) {
    return ValidateDirection(path + ".plane.normal", plane->normal);
  }
  if (const auto* stairs = std::get_if<Stairs>(&obstacle.shape)) {
    SLINKY_RETURN_IF_ERROR(ValidateDirection(path + ".stairs.forward", stairs->forward));
    SLINKY_RETURN_IF_ERROR(ValidateDirection(path + ".stairs.up", stairs->up));
    if (std::abs(vec::Cosine(stairs->forward, stairs->up)) <= kSquareCosine)
      return absl::OkStatus();
    return Refuse(path + ".stairs.forward", stairs->forward,
                  "is not level; give a direction at right angles to up");
  }
  if (const auto* cylinder = std::get_if<Cylinder>(&obstacle.shape)) {
    SLINKY_RETURN_IF_ERROR(ValidateDirection(path + ".cylinder.axis", cylinder->axis));
    if (!cylinder->bore || !cylinder->length) return absl::OkStatus();
    return Refuse(path + ".cylinder.length", *cylinder->length,
                  "m applies to a shaft only; leave it out, since a bore is endless");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ValidateWorld(const Scenario& scenario) {
  bool is_supported = !scenario.obstacles.empty();
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (const std::optional<Clamp>& clamp = scenario.ends[end].clamp) {
      SLINKY_RETURN_IF_ERROR(ValidateSupport(*clamp, SupportPath(end, clamp->support)));
      is_supported = true;
    }
  }
  for (size_t i = 0; i < scenario.obstacles.size(); ++i) {
    const std::string path = absl::StrCat("obstacles[", i, "]");
    SLINKY_RETURN_IF_ERROR(ValidateShape(scenario.obstacles[i], path));
    SLINKY_RETURN_IF_ERROR(ValidateKeyframeTimes(scenario.obstacles[i].keyframes, path));
  }
  if (scenario.friction > 0 && !scenario.contact) {
    return Refuse(
        "friction", scenario.friction,
        "is that of the wire on itself, and needs contact: true; an obstacle has its own");
  }
  if (scenario.start.equilibrium && !is_supported) {
    return absl::InvalidArgumentError(
        "start.equilibrium: true needs something to hang from or to rest on; clamp an end, with "
        "release_at: 0 to drop the body at once");
  }
  return absl::OkStatus();
}

}  // namespace slinky::validation

namespace slinky {

absl::Status ValidateMotion(const Clamp& clamp, const Pose& pose, const std::string& path) {
  if (clamp.support == Support::kPin && pose.rotation != Vec3{}) {
    return validation::Refuse(path + ".rotation", pose.rotation,
                              "cannot act through a pin; leave it out, or use a clamp");
  }
  if (clamp.support == Support::kSlider && pose.translation != Vec3{} &&
      std::abs(vec::Cosine(pose.translation, clamp.axis)) > validation::kSquareCosine) {
    return validation::Refuse(path + ".translation", pose.translation,
                              "goes along the slider's free axis; move it across, or use a clamp");
  }
  return absl::OkStatus();
}

}  // namespace slinky
