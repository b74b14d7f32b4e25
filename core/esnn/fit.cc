// Whether a model can run a scenario.
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/esnn/model.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/scenario/vectors.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

// A dimension typed to four digits is the same dimension.
constexpr double kTolerance = 5e-4;

absl::Status Differs(const std::string& path, const std::string& given,
                     const std::string& trained) {
  return absl::InvalidArgumentError(absl::StrCat(
      path, ": ", given, " is not the ", trained,
      " that the model was trained for; use the model universal, train one for this Slinky with "
      "`slinky train SCENARIO --auto --name NAME`, or use the engine der"));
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
      "%s: [%g, %g, %g] leaves the x-y plane, in which a planar model's bars move; make %s 0, or "
      "take the model universal, or use the engine der",
      path, value[0], value[1], value[2], remedy));
}

absl::Status CheckPlanar(const Scenario& scenario) {
  if (!InPlane(scenario.gravity)) return OutOfPlane("gravity", scenario.gravity, "z");
  if (!InPlane(scenario.start.velocity)) {
    return OutOfPlane("start.velocity", scenario.start.velocity, "z");
  }
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (!scenario.ends[end].clamp) continue;
    const Clamp& clamp = *scenario.ends[end].clamp;
    const std::string path = SupportPath(end, clamp.support);
    for (size_t i = 0; i < clamp.keyframes.size(); ++i) {
      SLINKY_RETURN_IF_ERROR(
          CheckPlanar(clamp.keyframes[i].pose, absl::StrCat(path, ".keyframes[", i, "]")));
    }
    if (!clamp.sine) continue;
    SLINKY_RETURN_IF_ERROR(
        CheckPlanar(Pose{clamp.sine->translation, clamp.sine->rotation}, path + ".sine"));
  }
  return CheckPlanar(scenario.loads);
}

// What only a model of rings can do.
absl::Status RefuseSpatial(const Scenario& scenario) {
  const Helix& helix = *scenario.helix();
  std::vector<std::pair<std::string, bool>> fields = {
      {"slinky.origin", helix.origin != Helix{}.origin},
      {"slinky.axis", vec::Unit(helix.axis) != Helix{}.axis},
      {"section.tube", scenario.section.shape == Shape::kTube},
      {"obstacles", !scenario.obstacles.empty()},
      {"friction", scenario.friction > 0},
      {"start.rings", !scenario.start.rings.empty()},
      {"start.nodes", !scenario.start.nodes.empty()},
  };
  for (const int end : {kFirstEnd, kLastEnd}) {
    const std::optional<Clamp>& clamp = scenario.ends[end].clamp;
    fields.emplace_back(SupportPath(end, Support::kSlider),
                        clamp && clamp->support == Support::kSlider);
  }
  for (const auto& [path, is_used] : fields) {
    if (!is_used) continue;
    return absl::InvalidArgumentError(
        path + ": is beyond a planar model; use the model universal, or the engine der");
  }
  return absl::OkStatus();
}

absl::Status CheckBarsFit(const Scenario& scenario, const ModelData& data) {
  const Helix& helix = *scenario.helix();
  SLINKY_RETURN_IF_ERROR(RefuseSpatial(scenario));
  SLINKY_RETURN_IF_ERROR(CheckLength("slinky.radius", helix.radius, data.radius));
  SLINKY_RETURN_IF_ERROR(CheckSection(scenario.section, data.section));
  SLINKY_RETURN_IF_ERROR(CheckLength(
      "slinky.pitch", TurnOf(helix, scenario.section, scenario.material).pitch, data.pitch));
  const double poisson = scenario.material.poisson_ratio;
  if (std::abs(poisson - data.material.poisson_ratio) > kTolerance) {
    return Differs("material.poisson_ratio", absl::StrCat(poisson),
                   absl::StrCat(data.material.poisson_ratio));
  }
  return CheckPlanar(scenario);
}

// A ring model takes any coil, and warns of one that it was not trained for.
absl::Status CheckRingsFit(const Scenario& scenario) {
  const bool rubs = !scenario.obstacles.empty() || scenario.friction > 0;
  if (!rubs || scenario.esnn.integrator == EsnnIntegrator::kVerlet) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "esnn.integrator: dormand_prince cannot step through obstacles or friction; use verlet");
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
  if (helix->turns) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "slinky.turns: %g is not whole, and a learned model knows only whole turns; use the engine "
        "der",
        *helix->turns));
  }
  const ModelData& data = model.data();
  SLINKY_RETURN_IF_ERROR(data.has_rings() ? CheckRingsFit(scenario) : CheckBarsFit(scenario, data));

  const TurnProperties turn = TurnOf(*helix, scenario.section, scenario.material);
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
