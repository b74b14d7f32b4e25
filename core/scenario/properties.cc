#include "core/scenario/properties.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/scenario/vectors.h"

namespace slinky {
namespace {

using std::numbers::pi;

// Saint-Venant's series for a rectangle; its terms fall as 1/n⁵.
double RectangleTorsionConstant(double width, double thickness) {
  const double longer = std::max(width, thickness);
  const double shorter = std::min(width, thickness);
  double sum = 0;
  for (int n = 1; n < 200; n += 2) {
    sum += std::tanh(n * pi * longer / (2 * shorter)) / std::pow(n, 5);
  }
  return longer * std::pow(shorter, 3) / 3 * (1 - 192 / std::pow(pi, 5) * shorter / longer * sum);
}

// The section's area in m², and its second moments in m⁴.
struct Moments {
  double area;
  double in_width;
  double in_thickness;
};

Moments MomentsOf(const Section& section) {
  const double b = section.width;
  const double h = section.thickness;
  if (!section.round()) return {b * h, b * h * b * b / 12, b * h * h * h / 12};
  const double hole = section.shape == Shape::kTube ? b - 2 * section.wall : 0;
  const double area = pi * (b - hole) * (b + hole) / 4;
  const double moment = area * (b * b + hole * hole) / 16;
  return {area, moment, moment};
}

SectionStress Combined(double normal, double shear) {
  return {.von_mises = std::sqrt(normal * normal + 3 * shear * shear),
          .shear = std::sqrt(normal * normal / 4 + shear * shear)};
}

}  // namespace

WireProperties WireOf(const Section& section, const Material& material) {
  const auto [area, in_width, in_thickness] = MomentsOf(section);
  const double polar = in_width + in_thickness;
  const double torsion = section.round() || section.torsion_constant == TorsionConstant::kPolar
                             ? polar
                             : RectangleTorsionConstant(section.width, section.thickness);
  const double modulus = material.youngs_modulus;
  return {.stretching = modulus * area,
          .bending_in_width = modulus * in_width,
          .bending_in_thickness = modulus * in_thickness,
          .twisting = modulus / (2 * (1 + material.poisson_ratio)) * torsion,
          .mass = material.density * area,
          .twist_inertia = material.density * polar};
}

SectionStress StressOf(const Section& section, const SectionLoad& load) {
  const Moments moments = MomentsOf(section);
  const double axial = std::abs(load.tension) / moments.area;
  const double in_width = std::abs(load.bending_in_width) * section.width / (2 * moments.in_width);
  const double in_thickness =
      std::abs(load.bending_in_thickness) * section.thickness / (2 * moments.in_thickness);
  if (section.round()) {
    return Combined(axial + std::sqrt(in_width * in_width + in_thickness * in_thickness),
                    std::abs(load.torsion) * section.width / (4 * moments.in_width));
  }
  // A rectangle's torsional shear vanishes at its corners. At the middle of its long sides it is
  // T (3 + 1.8 t / w) / (w t²), which is within 4% of Saint-Venant's series. At the middle of its
  // short sides it is as great on a square, and falls to 0.742 of that on a thin strip.
  const bool is_wide = section.width >= section.thickness;
  const auto [thin, wide] = std::minmax(section.width, section.thickness);
  const double ratio = thin / wide;
  const double on_long = std::abs(load.torsion) * (3 + 1.8 * ratio) / (wide * thin * thin);
  const double on_short = on_long * std::lerp(0.742, 1.0, ratio * ratio);
  SectionStress greatest;
  for (const SectionStress& stress :
       {Combined(axial + in_width + in_thickness, 0),
        Combined(axial + (is_wide ? in_thickness : in_width), on_long),
        Combined(axial + (is_wide ? in_width : in_thickness), on_short)}) {
    greatest = {std::max(greatest.von_mises, stress.von_mises),
                std::max(greatest.shear, stress.shear)};
  }
  return greatest;
}

Quaternion PlacementOf(const Helix& helix) {
  const auto [x, y, z] = vec::Unit(helix.axis);
  // The half angle is taken from its tangent, which stays exact as the axis nears -x.
  const double across = std::hypot(y, z);
  if (across == 0) return x > 0 ? Quaternion{1, 0, 0, 0} : Quaternion{0, 0, 0, 1};
  const double half = std::atan2(across, x) / 2;
  return {std::cos(half), 0, -z / across * std::sin(half), y / across * std::sin(half)};
}

Vec3 HelixPoint(const Helix& helix, double pitch, double s) {
  const double phase = (helix.left_handed ? -2 : 2) * pi * s;
  const Vec3 own{pitch * (s - 0.5), helix.radius * std::cos(phase), helix.radius * std::sin(phase)};
  return vec::Plus(helix.origin, vec::Rotated(PlacementOf(helix), own));
}

Vec3 PivotOf(const Obstacle& obstacle) {
  const auto pivot = []<typename Solid>(const Solid& solid) {
    if constexpr (std::is_same_v<Solid, Plane>) {
      return solid.point;
    } else if constexpr (std::is_same_v<Solid, Stairs>) {
      return solid.edge;
    } else {
      return solid.centre;
    }
  };
  return std::visit(pivot, obstacle.shape);
}

std::string EndPath(int end) { return end == kFirstEnd ? "first_end" : "last_end"; }

std::string SupportPath(int end, Support support) {
  return EndPath(end) + (support == Support::kPin      ? ".pin"
                         : support == Support::kSlider ? ".slider"
                                                       : ".clamp");
}

TurnProperties TurnOf(const Helix& helix, const Section& section, const Material& material) {
  const WireProperties wire = WireOf(section, material);
  const double r = helix.radius;
  const double pitch = helix.pitch.value_or(section.thickness);
  const double mass = wire.mass * std::hypot(2 * pi * r, pitch);
  const double axial = wire.twisting / (2 * pi * r * r * r);
  return {.pitch = pitch,
          .free_pitch = pitch - helix.pretension / axial,
          .mass = mass,
          .inertia = mass * r * r / 2,
          .axial_stiffness = axial,
          .shear_stiffness = wire.bending_in_width / (pi * r * r * r),
          .bending_stiffness = 1 / (pi * r * (1 / wire.twisting + 1 / wire.bending_in_thickness))};
}

Barrier BarrierOf(const Scenario& scenario) {
  const Section& section = scenario.section;
  // A Slinky stacks in thickness; a rod can meet itself with any side.
  const double size =
      scenario.helix() ? section.thickness : std::min(section.width, section.thickness);
  const double reach = scenario.barrier.activation_distance.value_or(size / 10);
  // Soft enough to leave Newton's method smooth, and firm enough to carry a hundred thicknesses of
  // wire halfway to the wall. The first term gives the paper's wire the paper's stiffness.
  const double weight = 100 * size * WireOf(section, scenario.material).mass * 9.8;
  const double stiffness = std::max(2e-4 * scenario.material.youngs_modulus * size, weight / reach);
  return {.stiffness = scenario.barrier.stiffness.value_or(stiffness),
          .reach = reach,
          .wall = scenario.barrier.wall.value_or(size - reach)};
}

int64_t FrameCount(const Scenario& scenario) {
  if (scenario.duration == 0) return 1;
  const double intervals = std::ceil(scenario.duration / scenario.frame_interval - 1e-7);
  return std::max<int64_t>(1, static_cast<int64_t>(intervals)) + 1;
}

double FrameTime(const Scenario& scenario, int64_t index) {
  if (index + 1 >= FrameCount(scenario)) return scenario.duration;
  return static_cast<double>(index) * scenario.frame_interval;
}

int DefaultNodesPerCycle(const Scenario& scenario) {
  // A short Slinky rings faster, so the same error in stiffness costs it more phase.
  const bool is_short = scenario.helix() && scenario.helix()->cycles < 30;
  return DerOptions{}.nodes_per_cycle * (is_short ? 2 : 1);
}

int64_t NodeCount(const Scenario& scenario) {
  if (const Helix* helix = scenario.helix()) {
    return static_cast<int64_t>(std::ceil(helix->turn_count() * scenario.der.nodes_per_cycle)) + 1;
  }
  return static_cast<int64_t>(scenario.polyline()->points.size());
}

double WireLength(const Scenario& scenario) {
  if (const Helix* helix = scenario.helix()) {
    const double pitch = helix->pitch.value_or(scenario.section.thickness);
    return helix->turn_count() * std::hypot(2 * pi * helix->radius, pitch);
  }
  const Polyline& line = *scenario.polyline();
  double length = line.closed ? vec::Distance(line.points.back(), line.points.front()) : 0;
  for (size_t i = 1; i < line.points.size(); ++i) {
    length += vec::Distance(line.points[i - 1], line.points[i]);
  }
  return length;
}

double SlowestFrequency(const Scenario& scenario) {
  if (const Helix* helix = scenario.helix()) {
    const TurnProperties turn = TurnOf(*helix, scenario.section, scenario.material);
    return pi / (2 * helix->turn_count()) * std::sqrt(turn.axial_stiffness / turn.mass);
  }
  const WireProperties wire = WireOf(scenario.section, scenario.material);
  const double bending = std::min(wire.bending_in_width, wire.bending_in_thickness);
  return 3.516 * std::sqrt(bending / wire.mass) / std::pow(WireLength(scenario), 2);
}

double DerTimeStep(const Scenario& scenario) {
  if (scenario.der.time_step) return *scenario.der.time_step;
  // About 500 steps for each period of the slowest mode keep its phase over many periods.
  // Holding both ends doubles its frequency at the least.
  const bool both_held = scenario.ends[kFirstEnd].clamp && scenario.ends[kLastEnd].clamp;
  const double for_phase = 0.012 / (SlowestFrequency(scenario) * (both_held ? 2 : 1));
  const Helix* helix = scenario.helix();
  if (!helix) return std::min(1e-3, for_phase);
  // A long Slinky carries waves, which should take three steps to pass a turn.
  const TurnProperties turn = TurnOf(*helix, scenario.section, scenario.material);
  return std::min({2e-3, for_phase, 0.3 * std::sqrt(turn.mass / turn.axial_stiffness)});
}

}  // namespace slinky
