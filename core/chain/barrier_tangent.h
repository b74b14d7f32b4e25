// The linearization of a barrier that the implicit contact solves iterate on.
#ifndef SLINKY_CORE_CHAIN_BARRIER_TANGENT_H_
#define SLINKY_CORE_CHAIN_BARRIER_TANGENT_H_

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "core/contact/barrier.h"

namespace slinky::chain {

// A solve has converged when each gap is right to this share of itself.
inline constexpr double kGapTolerance = 1e-3;

// An error at a contact is a jolt to its two bodies, which the next step takes back. So it is also
// accepted if it is within this share of how far neighbours move against each other in the step.
inline constexpr double kShareOfMotion = 0.02;

// Moving a tangent costs a logarithm, so one that is within tolerance is moved only once in this
// many steps. That is often enough for a stack at rest to converge to its exact gaps.
inline constexpr size_t kStepsPerRefresh = 16;

// The tangent to a barrier's curve of gap against force, at a gap between the wall and the reach.
//
// Newton's method would take the next tangent at the last iterate's gap, which may lie behind the
// wall. Here it is taken at the last iterate's force, as in primal-dual interior-point methods, so
// iterates may overlap and no step is cut short.
//
// That needs the gap for a force. With s = gap / reach and the compression c = (1 - s) / √s, the
// force is λ d̂ c² times a factor that falls only from 3 at the reach to 1 at the wall. So scaling c
// by the root of a ratio of forces nearly inverts the barrier, and repeating that converges fast.
// UpdateTangents in contact_laws-inl.h does it.
struct BarrierTangent {
  static BarrierTangent At(const Barrier& barrier, double gap) {
    const Barrier::Value value = barrier.At(gap);
    return {.gap = gap, .force = -value.slope, .compliance = 1 / value.curvature};
  }

  // A first tangent for a contact that would end at `free_gap` under no force, and whose gap opens
  // by `mobility` in m/N. It is inactive if the barrier does not reach that far.
  static BarrierTangent Meeting(const Barrier& barrier, double free_gap, double mobility) {
    if (free_gap >= (1 - kGapTolerance) * barrier.reach) return {};
    // No force is greater than the one that opens the gap to the whole reach.
    const double greatest_force = (barrier.reach - free_gap) / mobility;
    const double compression = std::sqrt(greatest_force / (3 * barrier.stiffness * barrier.reach));
    return At(barrier, std::max(free_gap, GapAt(barrier, std::min(compression, kMostCompression))));
  }

  bool active() const { return gap > 0; }
  double GapFor(double new_force) const { return gap - compliance * (new_force - force); }

  double gap = 0;         // m; 0 if the contact is not active.
  double force = 0;       // N.
  double compliance = 0;  // m/N.

  // At the reach the compliance is infinite, so tangents keep a millionth of it away.
  static constexpr double kLeastCompression = 1e-6;
  // Between two held bodies the mobility is 0. This puts the first tangent at 1e-8 of the reach.
  static constexpr double kMostCompression = 1e4;

 private:
  static double GapAt(const Barrier& barrier, double compression) {
    compression = std::max(compression, kLeastCompression);
    const double root = 2 / (compression + std::sqrt(compression * compression + 4));
    return barrier.reach * root * root;
  }
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_BARRIER_TANGENT_H_
