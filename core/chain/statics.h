// A chain's static equilibrium.
#ifndef SLINKY_CORE_CHAIN_STATICS_H_
#define SLINKY_CORE_CHAIN_STATICS_H_

#include "absl/status/status.h"
#include "core/chain/chain.h"
#include "core/chain/motion.h"
#include "core/engine/engine.h"

namespace slinky {

// Moves the bars that are not held downhill from where they are, without closing a gap, until the
// forces on them vanish to within the elastic law's rounding. ABORTED if they do not, naming
// `field` as what asked for it. Requires a held bar.
absl::Status Settle(const Forcing& forcing, const char* field, const StopCheck& stop, Chain* chain);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_STATICS_H_
