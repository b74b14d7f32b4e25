// The step that an explicit integrator can take.
#ifndef SLINKY_CORE_CHAIN_STABLE_STEP_H_
#define SLINKY_CORE_CHAIN_STABLE_STEP_H_

#include "core/chain/strain_range.h"

namespace slinky::chain {

// A safe share of Verlet's limit 2 / ω in s, where ω bounds the stiffest mode of chains with the
// law of `elastic` whose strains lie on a grid over `range`. It is 0 if a stiffness there is not
// finite.
template <class Space>
double StableStep(const typename Space::Elastic& elastic, const StrainRange& range, double mass,
                  double inertia);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_STABLE_STEP_H_
