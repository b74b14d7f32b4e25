// The step that an explicit integrator can take.
#ifndef SLINKY_CORE_CHAIN_STABLE_STEP_H_
#define SLINKY_CORE_CHAIN_STABLE_STEP_H_

#include "core/chain/elasticity.h"
#include "core/chain/strain_range.h"

namespace slinky {

// A safe share of Verlet's limit 2 / ω in s, where ω bounds the stiffest mode of chains whose
// strains lie on a grid over `range`. It is 0 if a stiffness there is not finite.
double StableStep(Elasticity* elasticity, double pretension, const StrainRange& range, double mass,
                  double inertia);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_STABLE_STEP_H_
