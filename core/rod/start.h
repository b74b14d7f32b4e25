// A rod's state at time 0.
#ifndef SLINKY_CORE_ROD_START_H_
#define SLINKY_CORE_ROD_START_H_

#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "core/rod/state.h"
#include "core/rod/system.h"

namespace slinky::rod {

// Finds the scenario's start.
absl::Status FindStart(const StopCheck& stop, RodSystem* system, RodState* state);

// Makes the shape and velocities of another run's state those of time 0.
absl::Status RestartFrom(RodSystem* system, RodState* state);

// Lets the support of `end` take hold where that end lies.
void Regrip(const RodSystem& system, int end, RodState* state);

// Gives the terms the histories of a rod that has just come to be in the state's shape. If the wire
// overlaps anything, it is INVALID_ARGUMENT with the place.
absl::Status Prime(RodSystem* system, RodState* state);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_START_H_
