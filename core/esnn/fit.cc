// Whether a model can run a scenario.
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/esnn/model.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

// A dimension typed to four digits is the same dimension.
constexpr double kTolerance = 5e-4;

absl::Status Differs(const std::string& path, const std::string& given,
                     const std::string& trained) {
  return absl::InvalidArgumentError(absl::StrCat(
      path, ": ", given, " is not the ", trained,
      " that the model was trained for; train one for this Slinky with `slinky train SCENARIO "
      "--auto --name NAME`, or use the engine der"));
}

absl::Status CheckLength(const std::string& path, double given, double trained) {
  if (std::abs(given - trained) <= kTolerance * trained) return absl::OkStatus();
  return Differs(path, absl::StrFormat("%.9g m", given), absl::StrFormat("%.9g m", trained));
}

absl::Status CheckSection(const Section& given, const Section& trained) {
  const auto shape = [](const Section& section) {
    return section.shape == Shape::kCircle ? "circle" : "rectangle";
  };
  const auto torsion = [](const Section& section) {
    return section.torsion_constant == TorsionConstant::kPolar ? "polar" : "saint_venant";
  };
  if (given.shape != trained.shape) return Differs("section", shape(given), shape(trained));
  if (given.shape == Shape::kCircle) {
    // Round wire has but one torsion constant.
    return CheckLength("section.circle.radius", given.width / 2, trained.width / 2);
  }
  SLINKY_RETURN_IF_ERROR(CheckLength("section.rectangle.width", given.width, trained.width));
  SLINKY_RETURN_IF_ERROR(
      CheckLength("section.rectangle.thickness", given.thickness, trained.thickness));
  if (given.torsion_constant == trained.torsion_constant) return absl::OkStatus();
  return Differs("section.torsion_constant", torsion(given), torsion(trained));
}

bool InPlane(const Vec3& vector) { return vector[2] == 0; }
bool AboutNormal(const Vec3& axis) { return axis[0] == 0 && axis[1] == 0; }

absl::Status OutOfPlane(const std::string& path, const Vec3& value, const char* remedy) {
  return absl::InvalidArgumentError(absl::StrFormat(
      "%s: [%g, %g, %g] leaves the x-y plane, in which ESNN's bars move; make %s 0, or use the "
      "engine der",
      path, value[0], value[1], value[2], remedy));
}

absl::Status CheckPlanar(const Scenario& scenario) {
  if (!InPlane(scenario.gravity)) return OutOfPlane("gravity", scenario.gravity, "z");
  if (!InPlane(scenario.start.velocity)) {
    return OutOfPlane("start.velocity", scenario.start.velocity, "z");
  }
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (!scenario.ends[end].clamp) continue;
    const std::vector<Keyframe>& keyframes = scenario.ends[end].clamp->keyframes;
    for (size_t i = 0; i < keyframes.size(); ++i) {
      SLINKY_RETURN_IF_ERROR(CheckPlanar(
          keyframes[i].pose,
          absl::StrCat(end == kFirstEnd ? "first" : "last", "_end.clamp.keyframes[", i, "]")));
    }
  }
  return CheckPlanar(scenario.loads);
}

// The fields that planar models do not implement, each with whether the scenario uses it.
absl::Status RefuseUnimplemented(const Scenario& scenario) {
  const Helix helix = scenario.helix() ? *scenario.helix() : Helix{};
  std::vector<std::pair<std::string, bool>> fields = {
      {"slinky.turns", helix.turns.has_value()},
      {"slinky.origin", helix.origin != Helix{}.origin},
      {"slinky.axis", helix.axis != Helix{}.axis},
      {"slinky.left_handed", helix.left_handed},
      {"section.tube", scenario.section.shape == Shape::kTube},
      {"obstacles", !scenario.obstacles.empty()},
      {"friction", scenario.friction > 0},
      {"start.rings", !scenario.start.rings.empty()},
      {"start.nodes", !scenario.start.nodes.empty()},
  };
  for (const int end : {kFirstEnd, kLastEnd}) {
    const std::optional<Clamp>& clamp = scenario.ends[end].clamp;
    if (!clamp) continue;
    const std::string path = SupportPath(end, clamp->support);
    fields.emplace_back(path, clamp->support != Support::kFixed);
    fields.emplace_back(path + ".sine", clamp->sine.has_value());
  }
  for (const auto& [path, is_used] : fields) {
    if (is_used)
      return absl::InvalidArgumentError(
          path + ": a planar model does not implement it; use the engine der");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckPlanar(const Pose& pose, const std::string& path) {
  if (!InPlane(pose.translation)) return OutOfPlane(path + ".translation", pose.translation, "z");
  if (!AboutNormal(pose.rotation)) return OutOfPlane(path + ".rotation", pose.rotation, "x and y");
  return absl::OkStatus();
}

absl::Status CheckPlanar(const std::vector<Load>& loads) {
  for (size_t i = 0; i < loads.size(); ++i) {
    if (!InPlane(loads[i].force)) {
      return OutOfPlane(absl::StrCat("loads[", i, "].force"), loads[i].force, "z");
    }
    if (!AboutNormal(loads[i].torque)) {
      return OutOfPlane(absl::StrCat("loads[", i, "].torque"), loads[i].torque, "x and y");
    }
  }
  return absl::OkStatus();
}

absl::Status CheckFits(const Scenario& scenario, const EsnnModel& model) {
  const Helix* helix = scenario.helix();
  if (!helix) {
    return absl::InvalidArgumentError(
        "rod: a learned model knows only the turns of a slinky; use the engine der");
  }
  SLINKY_RETURN_IF_ERROR(RefuseUnimplemented(scenario));
  const ModelData& data = model.data();
  const TurnProperties turn = TurnOf(*helix, scenario.section, scenario.material);
  SLINKY_RETURN_IF_ERROR(CheckLength("slinky.radius", helix->radius, data.radius));
  SLINKY_RETURN_IF_ERROR(CheckSection(scenario.section, data.section));
  SLINKY_RETURN_IF_ERROR(CheckLength("slinky.pitch", turn.pitch, data.pitch));
  const double poisson = scenario.material.poisson_ratio;
  if (std::abs(poisson - data.material.poisson_ratio) > kTolerance) {
    return Differs("material.poisson_ratio", absl::StrCat(poisson),
                   absl::StrCat(data.material.poisson_ratio));
  }
  SLINKY_RETURN_IF_ERROR(CheckPlanar(scenario));

  // No explicit step is longer than the time that a shear wave takes to pass a turn.
  const double steps = scenario.duration * std::sqrt(turn.shear_stiffness / turn.mass);
  if (steps > static_cast<double>(kMaxSteps)) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "duration: %g s takes ESNN over %.3g steps for so stiff and light a wire, and the limit is "
        "%d; shorten it",
        scenario.duration, steps, kMaxSteps));
  }
  return absl::OkStatus();
}

}  // namespace slinky
