// A chain's static equilibrium.
#ifndef SLINKY_CORE_CHAIN_STATICS_H_
#define SLINKY_CORE_CHAIN_STATICS_H_

#include "absl/status/status.h"
#include "core/chain/chain.h"
#include "core/chain/motion.h"
#include "core/engine/engine.h"

namespace slinky::chain {

// Moves all that is not held downhill from where it is, without closing a gap, until the forces on
// it vanish to within the elastic law's rounding. From an unstable equilibrium it goes on along the
// softest mode, always to the same side, and the record says whether the last one was stable.
// ABORTED if it finds none, naming `field` as what asked for it. Requires that something holds the
// chain.
template <class Space>
absl::Status Settle(const Forcing<Space>& forcing, const char* field, const StopCheck& stop,
                    Chain<Space>* chain);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_STATICS_H_
