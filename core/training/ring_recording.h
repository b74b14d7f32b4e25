// What demonstration.h does in another way for rings than for bars.
#ifndef SLINKY_CORE_TRAINING_RING_RECORDING_H_
#define SLINKY_CORE_TRAINING_RING_RECORDING_H_

#include "absl/status/status.h"
#include "core/chain/ring_bonds.h"
#include "core/training/demonstration.h"

namespace slinky::training {

// Each requires a demonstration of rings.

// Refuses a quaternion that is far from unit length, and names its frame and ring.
absl::Status CheckQuaternions(const Demonstration& demonstration);

// Gives each quaternion unit length, and the sign that is nearest to its ring's in the frame
// before.
void AlignQuaternions(Demonstration& demonstration);

// From the rates of a ring's seven coordinates to its velocity and angular velocity, and back.
void RatesToVelocities(const double* pose, const double* rates, double* velocities);
void VelocitiesToRates(const double* pose, const double* velocities, double* rates);

chain::RingBonds RingBondsOf(const Demonstration& demonstration, int frame);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_RING_RECORDING_H_
