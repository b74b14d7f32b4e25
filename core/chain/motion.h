// What moves a chain besides its own elasticity, and the two halves of an explicit step.
#ifndef SLINKY_CORE_CHAIN_MOTION_H_
#define SLINKY_CORE_CHAIN_MOTION_H_

#include <cmath>
#include <cstddef>

#include "core/chain/columns.h"

namespace slinky {

// Constant between two events of a drive.
struct Forcing {
  explicit Forcing(size_t bars) : inverse_mass(bars), force(bars) {}

  // 0 for a bar that a clamp holds; it keeps its velocity.
  Triples inverse_mass;
  // Gravity and loads.
  Triples force;
  // When it ends, in s.
  double until = 0;

  bool operator==(const Forcing&) const = default;
};

// The exact solution of dv/dt = a - damping × v over `duration`: v becomes keep × v + gain × a.
struct Kick {
  Kick(double damping, double duration)
      : keep(std::exp(-damping * duration)),
        gain(damping > 0 ? -std::expm1(-damping * duration) / damping : duration) {}

  double keep;
  double gain;  // s.
};

// Changes the velocities of all bars that are not held.
void Accelerate(const Kick& kick, const Forcing& forcing, const Triples& elastic_forces,
                Triples* velocities);

// to = from + step × rates. `to` may be `from`.
void Drift(const Triples& from, double step, const Triples& rates, Triples* to);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_MOTION_H_
