// A static equilibrium among obstacles or with friction, which depends on the way there.
#ifndef SLINKY_CORE_CHAIN_RELAXATION_H_
#define SLINKY_CORE_CHAIN_RELAXATION_H_

#include "absl/status/status.h"
#include "core/chain/chain.h"
#include "core/chain/motion.h"
#include "core/chain/stepper.h"
#include "core/engine/engine.h"

namespace slinky::chain {

// Dynamic relaxation with kinetic damping (Cundall 1976): lets the chain move from rest, and stops
// it whenever its kinetic energy has peaked, until it no longer moves. It does not overshoot, and
// it ends only where the chain is stable. The state's time, record and books are then those of that
// motion, and its contacts hold their friction. ABORTED if it never comes to rest.
template <class Space>
absl::Status Relax(const Forcing<Space>& forcing, const StopCheck& stop, Stepper<Space>* stepper,
                   Chain<Space>* chain);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RELAXATION_H_
