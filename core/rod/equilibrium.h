// Static equilibrium of a rod.
#ifndef SLINKY_CORE_ROD_EQUILIBRIUM_H_
#define SLINKY_CORE_ROD_EQUILIBRIUM_H_

#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "core/rod/newton.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// Moves `shape` to where all forces balance, by implicit steps from rest that grow until inertia
// plays no part. That follows the path which a heavily damped rod would take, so it finds the
// equilibrium that a real one would. `frequency` is that of the rod's slowest mode, roughly.
absl::Status Settle(const Surroundings& surroundings, double frequency, const StopCheck& stop,
                    NewtonSolver* solver, RodShape* shape);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_EQUILIBRIUM_H_
