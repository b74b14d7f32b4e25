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

struct Frame {
  double time = 0;
  std::vector<Bar> bars;
  std::vector<Vec3> nodes;
  Energies energies;
  std::array<std::optional<Wrench>, 2> reactions;  // Of each end that is held.
  std::optional<double> min_gap;
  double range_excess = 0;

  bool operator==(const Frame&) const = default;
};

// Totals and extremes over all steps so far.
struct RunSummary {
  int64_t steps = 0;
  int64_t iterations = 0;
  std::optional<double> min_gap;
  double range_excess = 0;
  std::vector<std::string> warnings;
};

}  // namespace slinky

#endif  // SLINKY_CORE_ENGINE_FRAME_H_
