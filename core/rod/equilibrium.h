// Static equilibrium of a rod.
#ifndef SLINKY_CORE_ROD_EQUILIBRIUM_H_
#define SLINKY_CORE_ROD_EQUILIBRIUM_H_

#include <optional>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "core/rod/state.h"
#include "core/rod/system.h"

namespace slinky::rod {

// Moves the state's shape to where all forces balance, by implicit steps from rest that grow until
// inertia plays no part. That follows the path which a heavily damped rod would take, so it finds
// the equilibrium that a real one would. From an unstable one it goes on along the buckling mode.
// Torques, which have no potential, are then raised in steps.
//
// Returns whether the equilibrium is stable. Under torques that may depend on the damping, and is
// then not known.
absl::StatusOr<std::optional<bool>> Settle(const Surroundings& surroundings, const StopCheck& stop,
                                           RodSystem* system, RodState* state);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_EQUILIBRIUM_H_
