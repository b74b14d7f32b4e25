#include "core/scenario/properties.h"

#include <algorithm>
#include <cmath>
#include <numbers>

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

double Length(const Polyline& line) {
  double length = 0;
  for (size_t i = 1; i < line.points.size(); ++i) {
    const Vec3& a = line.points[i - 1];
    const Vec3& b = line.points[i];
    length += std::hypot(b[0] - a[0], b[1] - a[1], b[2] - a[2]);
  }
  return length;
}

}  // namespace

WireProperties WireOf(const Section& section, const Material& material) {
  const double b = section.width;
  const double h = section.thickness;
  const bool round = section.shape == Shape::kCircle;
  const double area = round ? pi * b * b / 4 : b * h;
  const double in_width = area * b * b / (round ? 16 : 12);
  const double in_thickness = area * h * h / (round ? 16 : 12);
  const double polar = in_width + in_thickness;
  const double torsion = round || section.torsion_constant == TorsionConstant::kPolar
                             ? polar
                             : RectangleTorsionConstant(b, h);
  const double modulus = material.youngs_modulus;
  return {.stretching = modulus * area,
          .bending_in_width = modulus * in_width,
          .bending_in_thickness = modulus * in_thickness,
          .twisting = modulus / (2 * (1 + material.poisson_ratio)) * torsion,
          .mass = material.density * area,
          .twist_inertia = material.density * polar};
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
    return int64_t{helix->cycles} * scenario.der.nodes_per_cycle + 1;
  }
  return static_cast<int64_t>(scenario.polyline()->points.size());
}

double SlowestFrequency(const Scenario& scenario) {
  if (const Helix* helix = scenario.helix()) {
    const TurnProperties turn = TurnOf(*helix, scenario.section, scenario.material);
    return pi / (2 * helix->cycles) * std::sqrt(turn.axial_stiffness / turn.mass);
  }
  const WireProperties wire = WireOf(scenario.section, scenario.material);
  const double bending = std::min(wire.bending_in_width, wire.bending_in_thickness);
  return 3.516 * std::sqrt(bending / wire.mass) / std::pow(Length(*scenario.polyline()), 2);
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
