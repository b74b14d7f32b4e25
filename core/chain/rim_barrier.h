// The barrier between two neighbouring turns, for bars and rings alike.
#ifndef SLINKY_CORE_CHAIN_RIM_BARRIER_H_
#define SLINKY_CORE_CHAIN_RIM_BARRIER_H_

#include <cmath>
#include <limits>

#include "core/contact/barrier.h"

namespace slinky::chain {

// Turns that are bent against each other by θ are nearest on one side of the rim and farthest on
// the other, with the gaps g ∓ 2R sin(θ / 2), where g is the gap between their centres. Each of the
// two stands for half the turn. The sum of their barriers is even in θ, and so smooth where θ is 0.
struct RimBarrier {
  RimBarrier(double coil_radius, const Barrier& of_turn) : radius(coil_radius), half(of_turn) {
    half.stiffness /= 2;
  }

  // The energy in J, and its derivatives by g and θ.
  struct Value {
    double energy = 0;
    double by_gap = 0, by_bend = 0;
    double by_gap_gap = 0, by_gap_bend = 0, by_bend_bend = 0;
  };

  double Wedge(double bend) const { return 2 * radius * std::sin(bend / 2); }

  // Not finite if a gap is closed.
  Value At(double gap, double bend) const {
    if (gap - radius * std::abs(bend) >= half.reach) return {};
    const double wedge = Wedge(bend), lever = radius * std::cos(bend / 2);
    if (!(gap > std::abs(wedge))) {
      constexpr double kInfinity = std::numeric_limits<double>::infinity();
      return {kInfinity, -kInfinity};
    }
    const Barrier::Value closing = half.At(gap - wedge), opening = half.At(gap + wedge);
    const double by_wedge = opening.slope - closing.slope;
    const double curvature = opening.curvature + closing.curvature;
    return {.energy = closing.energy + opening.energy,
            .by_gap = closing.slope + opening.slope,
            .by_bend = lever * by_wedge,
            .by_gap_gap = curvature,
            .by_gap_bend = lever * (opening.curvature - closing.curvature),
            .by_bend_bend = lever * lever * curvature - wedge / 4 * by_wedge};
  }

  double radius;  // m.
  Barrier half;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RIM_BARRIER_H_
