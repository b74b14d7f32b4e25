#include "core/esnn/ring_fit.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_format.h"
#include "core/esnn/ring_network.h"

namespace slinky::esnn {
namespace {

// In radii. Without contact, turns pass through each other; training covered this much of that.
constexpr double kOverlap = 0.4;

// The strains in radii and radians that a coil shows only because it is opened to `stretch` (m).
StrainRange StrainsOfOpening(const Scenario& scenario, double stretch) {
  const Coil coil = Coil::Of(scenario);
  const double opened = std::clamp(stretch / scenario.helix()->radius, coil.pitch,
                                   coil.pitch + kUniversalStrains.max_stretch);
  const double sine = std::min(opened / coil.Length(), 0.99);
  const double slope = std::asin(sine), rest_slope = std::asin(coil.pitch / coil.Length());
  const double unwinding = std::cos(rest_slope) / std::cos(slope) - 1;
  return {.max_shear = opened * (slope - rest_slope) / 2 + 2 * unwinding,
          .max_bend = slope - rest_slope,
          .max_twist = 2 * std::numbers::pi * unwinding};
}

}  // namespace

std::shared_ptr<const EsnnModel> ClosedFormModel(bool linear_springs) {
  return *EsnnModel::Create(
      {.network = {.architecture = Architecture::kRing,
                   .depth = 0,
                   .linear_springs = linear_springs},
       .range = kUniversalStrains,
       .recipe = linear_springs ? "four linear springs" : "the closed form, with no network",
       .wires = kUniversalWires});
}

WireRange WiresOf(const Scenario& scenario) {
  const double aspect = scenario.section.width / scenario.section.thickness;
  const double poisson = scenario.material.poisson_ratio;
  const double pitch = Coil::Of(scenario).pitch;
  return {{aspect, aspect}, {poisson, poisson}, {pitch, pitch}};
}

std::vector<std::string> RingWireWarnings(const ModelData& model, const Scenario& scenario) {
  // All three are of order 1, and the networks change little over so small a difference.
  constexpr double kTolerance = 0.01;
  const WireRange own = WiresOf(scenario);
  std::vector<std::string> warnings;
  const auto check = [&](const char* field, const char* what,
                         WireRange::Interval WireRange::*part) {
    const double value = (own.*part).low;
    const auto [low, high] = model.wires.*part;
    const double slack = kTolerance * std::max(1.0, value);
    if (value >= low - slack && value <= high + slack) return;
    const std::string trained =
        low == high ? absl::StrFormat("%.3g", low) : absl::StrFormat("%.3g to %.3g", low, high);
    warnings.push_back(absl::StrFormat(
        "%s: %s is %.3g, and the model was trained for %s; check it with `slinky compare`, train "
        "one with `slinky train SCENARIO --base universal --name NAME`, or use the engine der",
        field, what, value, trained));
  };
  check("section", "the wire's width over its thickness", &WireRange::aspect);
  check("material.poisson_ratio", "it", &WireRange::poisson_ratio);
  check("slinky.pitch", "the pitch over the radius", &WireRange::pitch);
  return warnings;
}

StrainRange RingRangeOf(const ModelData& model, const Scenario& scenario, const StrainRange& met) {
  const StrainRange own = model.range.value_or(kUniversalStrains);
  const Coil coil = Coil::Of(scenario);
  const double radius = scenario.helix()->radius, firmness = std::sqrt(coil.in_plane);
  const StrainRange opening = StrainsOfOpening(scenario, met.max_stretch);
  return {.min_stretch = radius * std::max(coil.pitch + own.min_stretch, -kOverlap),
          .max_stretch = radius * (coil.pitch + own.max_stretch),
          .max_shear = radius * (own.max_shear / firmness + opening.max_shear),
          .max_bend = own.max_bend + opening.max_bend,
          .max_twist = own.max_twist / firmness + opening.max_twist};
}

StrainRange ModelRangeOf(const Scenario& scenario, const StrainRange& met) {
  const Coil coil = Coil::Of(scenario);
  const double radius = scenario.helix()->radius, firmness = std::sqrt(coil.in_plane);
  const StrainRange opening = StrainsOfOpening(scenario, met.max_stretch);
  return {.min_stretch = met.min_stretch / radius - coil.pitch,
          .max_stretch = met.max_stretch / radius - coil.pitch,
          .max_shear = firmness * std::max(0.0, met.max_shear / radius - opening.max_shear),
          .max_bend = std::max(0.0, met.max_bend - opening.max_bend),
          .max_twist = firmness * std::max(0.0, met.max_twist - opening.max_twist)};
}

}  // namespace slinky::esnn
