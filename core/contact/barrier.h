// The log barrier of Incremental Potential Contact (Li et al. 2020), which both engines use.
#ifndef SLINKY_CORE_CONTACT_BARRIER_H_
#define SLINKY_CORE_CONTACT_BARRIER_H_

#include <cmath>

namespace slinky {

// The energy -λ (g - d̂)² ln(g / d̂) of a gap g = distance - w: zero from d̂ on, infinite at 0.
struct Barrier {
  double stiffness;  // λ in N/m.
  double reach;      // d̂ in m.
  double wall;       // w in m.

  struct Value {
    double energy = 0;     // J.
    double slope = 0;      // N; never positive.
    double curvature = 0;  // N/m; never negative.
  };

  // Requires gap > 0.
  Value At(double gap) const {
    if (gap >= reach) return {};
    const double depth = gap - reach;
    const double log = std::log(gap / reach);
    const double ratio = depth / gap;
    return {.energy = -stiffness * depth * depth * log,
            .slope = -stiffness * depth * (2 * log + ratio),
            .curvature = stiffness * (ratio * (ratio - 4) - 2 * log)};
  }
};

}  // namespace slinky

#endif  // SLINKY_CORE_CONTACT_BARRIER_H_
