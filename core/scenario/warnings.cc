#include "core/scenario/warnings.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/scenario/vectors.h"

namespace slinky {
namespace {

using Warnings = std::vector<std::string>;

struct Unit {
  const char* name;
  double in_si;
};

// The values that real things have.
struct Usual {
  double min;
  double max;

  bool Holds(double value) const { return value >= min && value <= max; }
};

// Osmium, the densest solid, has 22.6 g/cm³. Below that number in kg/m³ are only the lightest
// foams.
constexpr Usual kDensities{23, 23'000};
// From soft gels to diamond, at 1,200 GPa: no modulus in GPa reaches the least one in Pa.
constexpr Usual kModuli{1.3e3, 1.3e12};
// Solids denser than this are metals, glasses and ceramics.
constexpr double kDensestPolymer = 2'500;
// The largest springs that are made have coils of about a metre, and wire of a decimetre.
constexpr double kLargestCoilRadius = 1;
constexpr double kThickestCoilWire = 0.15;
// A rod may be a pipeline or a column.
constexpr double kThickestRod = 1.5;
// A Slinky's radius is 50 to 100 thicknesses of its wire, and a hairspring's a few hundred.
constexpr double kMostThicknessesInRadius = 2'000;
constexpr Usual kGravitiesOfEarth{9.78, 9.84};
// A default run is to be within about 2% of the truth.
constexpr double kLargestShearShare = 0.02;

// Names the first of `units` that would make the value usual.
std::string Doubt(const std::string& path, double value, const char* si, const char* doubt,
                  const Usual& usual, std::initializer_list<Unit> units) {
  const std::string head = absl::StrFormat("%s: %.6g %s %s; ", path, value, si, doubt);
  for (const Unit& unit : units) {
    if (!usual.Holds(value * unit.in_si)) continue;
    return head + absl::StrFormat("if you meant %.6g %s, write the unit", value, unit.name);
  }
  return head + "check its unit";
}

void DoubtMaterial(const Material& material, Warnings& warnings) {
  const double modulus = material.youngs_modulus;
  const bool is_dense = material.density > kDensestPolymer;
  // Filled rubbers are dense and soft too, so only what could be a metal's modulus in MPa is
  // doubted.
  const double least = is_dense ? kModuli.max / 1e6 : kModuli.min;
  if (modulus < least) {
    warnings.push_back(Doubt("material.youngs_modulus", modulus, "Pa",
                             is_dense ? "is too soft for so dense a solid" : "is softer than jelly",
                             kModuli, {{"GPa", 1e9}, {"MPa", 1e6}}));
  }
  if (material.density < kDensities.min) {
    warnings.push_back(Doubt("material.density", material.density, "kg/m³", "is lighter than foam",
                             kDensities, {{"g/cm³", 1e3}, {"g/mm³", 1e6}}));
  }
}

std::string ThicknessPath(const Section& section) {
  if (section.shape == Shape::kRectangle) return "section.rectangle.thickness";
  return section.shape == Shape::kTube ? "section.tube.radius" : "section.circle.radius";
}

void DoubtCoil(const Helix& helix, const Section& section, Warnings& warnings) {
  const double size = std::max(section.width, section.thickness);
  const bool is_slender = helix.radius > kMostThicknessesInRadius * size;
  if (helix.radius > kLargestCoilRadius || is_slender) {
    warnings.push_back(Doubt("slinky.radius", helix.radius, "m",
                             is_slender ? "is very large for this wire" : "is a very large coil",
                             {0, kLargestCoilRadius}, {{"mm", 1e-3}}));
  }
}

void DoubtThickness(const Section& section, double thickest, Warnings& warnings) {
  if (section.thickness <= thickest) return;
  warnings.push_back(Doubt(ThicknessPath(section), section.thickness / (section.round() ? 2 : 1),
                           "m", "is very thick", {0, thickest}, {{"mm", 1e-3}}));
}

// Strong gravity is a fair model of a centrifuge, so only the Earth's in another unit is doubted.
void DoubtGravity(const Vec3& gravity, Warnings& warnings) {
  const double strength = vec::Norm(gravity);
  for (const Unit& unit : {Unit{"cm/s²", 1e-2}, Unit{"mm/s²", 1e-3}, Unit{"in/s²", 0.0254}}) {
    if (!kGravitiesOfEarth.Holds(strength * unit.in_si)) continue;
    warnings.push_back(
        Doubt("gravity", strength, "m/s²", "is very strong", kGravitiesOfEarth, {unit}));
  }
}

// Under a central load, each half of a span bends as one cantilever if it is pinned, and as two if
// it is clamped. A loop bends as four.
int CantileversIn(const Scenario& scenario) {
  if (scenario.polyline()->closed) return 4;
  int count = 0;
  for (const End& end : scenario.ends) {
    if (!end.clamp) return 1;
    count += end.clamp->support == Support::kPin ? 1 : 2;
  }
  return count;
}

// By Timoshenko's theory, shear adds 3 EI / (κ G A L²) to the deflection of a cantilever that is
// loaded at its tip.
void DoubtShear(const Scenario& scenario, Warnings& warnings) {
  const Section& section = scenario.section;
  const WireProperties wire = WireOf(section, scenario.material);
  // Cowper's shear coefficients, at a Poisson's ratio of 0.3.
  const double kappa = section.shape == Shape::kTube     ? 0.53
                       : section.shape == Shape::kCircle ? 0.89
                                                         : 0.85;
  const double shearing = kappa * wire.stretching / (2 * (1 + scenario.material.poisson_ratio));
  const double length = WireLength(scenario);
  const double arm = length / CantileversIn(scenario);
  const double bending = std::max(wire.bending_in_width, wire.bending_in_thickness);
  const double share = 3 * bending / (shearing * arm * arm);
  if (share <= kLargestShearShare) return;
  warnings.push_back(absl::StrFormat(
      "rod: it is only %.3g times as long as it is thick, so shear, which rods leave out, would "
      "add "
      "about %.2g%% to its bending; use a solid model, or check the units of the section",
      length / std::max(section.width, section.thickness), 100 * share));
}

}  // namespace

std::vector<std::string> WarningsOf(const Scenario& scenario) {
  Warnings warnings;
  DoubtMaterial(scenario.material, warnings);
  if (const Helix* helix = scenario.helix()) {
    DoubtCoil(*helix, scenario.section, warnings);
    DoubtThickness(scenario.section, kThickestCoilWire, warnings);
  } else {
    DoubtThickness(scenario.section, kThickestRod, warnings);
    DoubtShear(scenario, warnings);
  }
  DoubtGravity(scenario.gravity, warnings);
  return warnings;
}

}  // namespace slinky
