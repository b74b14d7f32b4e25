// What both engines report. proto/slinky/v1/frame.proto documents each field.
#ifndef SLINKY_CORE_ENGINE_FRAME_H_
#define SLINKY_CORE_ENGINE_FRAME_H_

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/scenario/scenario.h"

namespace slinky {

// One turn of a Slinky in the plane. Alpha is anticlockwise from the y axis and is not wrapped.
struct Bar {
  double x = 0;
  double y = 0;
  double alpha = 0;
  double vx = 0;
  double vy = 0;
  double omega = 0;

  bool operator==(const Bar&) const = default;
};

enum class Projection { kRing, kVertex };

struct Energies {
  double kinetic = 0;
  double elastic = 0;
  double gravitational = 0;
  double contact = 0;

  double total() const { return kinetic + elastic + gravitational + contact; }
  bool operator==(const Energies&) const = default;
};

struct Wrench {
  Vec3 force{};
  Vec3 torque{};

  bool operator==(const Wrench&) const = default;
};

// In J since time 0. It closes: Energies::total() = its value at the start + work - losses().
struct Ledger {
  double work = 0;
  double damping = 0;
  double contact = 0;
  double friction = 0;
  double numerical = 0;

  double losses() const { return damping + contact + friction + numerical; }
  bool operator==(const Ledger&) const = default;
};

struct Frame {
  double time = 0;
  std::vector<Bar> bars;
  std::vector<Vec3> nodes;
  Energies energies;
  std::array<std::optional<Wrench>, 2> reactions;  // Of each end that is held.
  std::optional<double> min_gap;
  double range_excess = 0;
  std::vector<Ring> rings;
  std::vector<Vec3> node_velocities;   // Of a rod.
  std::vector<Vec3> width_directions;  // For each edge, where DER gives nodes.
  Ledger ledger;
  std::vector<Vec3> obstacle_forces;  // Of the wire on each obstacle.
  // For each node, with FrameOptions::stress: what the wire after it exerts on the wire before it,
  // and the von Mises stress.
  std::vector<Vec3> wire_forces;
  std::vector<Vec3> wire_moments;
  std::vector<double> stress;

  bool operator==(const Frame&) const = default;
};

struct PeakStress {
  double von_mises = 0;
  double shear = 0;
  double at = 0;  // From 0 (first end) to 1 (last end).
  Vec3 position{};
  double time = 0;
};

// Totals and extremes over all steps so far.
struct RunSummary {
  int64_t steps = 0;
  int64_t iterations = 0;
  std::optional<double> min_gap;
  double range_excess = 0;
  std::vector<std::string> warnings;
  Ledger ledger;
  std::optional<bool> stable;  // Of the equilibrium that the start was solved for.
  std::optional<PeakStress> peak_stress;
};

}  // namespace slinky

#endif  // SLINKY_CORE_ENGINE_FRAME_H_
