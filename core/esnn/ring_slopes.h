// The chain rule between a chain of rings and what a rollout's caller sees of it: states of
// thirteen numbers a ring, clamps' poses, and the parameters behind a static start.
#ifndef SLINKY_CORE_ESNN_RING_SLOPES_H_
#define SLINKY_CORE_ESNN_RING_SLOPES_H_

#include <array>
#include <span>

#include "core/chain/chain.h"
#include "core/chain/rings.h"
#include "core/scenario/scenario.h"

namespace slinky::esnn {

// A gradient by a chain's small motions and by its velocities, as rings.h defines them.
struct StateSlopes {
  chain::Sixes& by_poses;
  chain::Sixes& by_velocities;
};

// Writes [ring][position, quaternion, velocity, angular velocity].
void WriteRings(const chain::RingPoses& poses, const chain::Sixes& velocities,
                std::span<double> rings);

// Adds the gradient of weights · what WriteRings writes.
void AddRingWeights(const chain::RingPoses& poses, const chain::Sixes& velocities,
                    std::span<const double> weights, const StateSlopes& slopes);

// The other way: the gradient by the thirteen numbers from which a state was made.
void WriteRingSlopes(const chain::RingPoses& poses, const chain::Sixes& velocities,
                     const StateSlopes& slopes, std::span<double> by_rings);

// Each is by a translation and a rotation vector.
struct SupportSlopes {
  std::array<double, 6> by_pose{};
  std::array<double, 6> by_rate{};
  std::array<double, 6> by_origin{};  // By a motion of the ring where the support took hold of it.
};

// Back through Supports::Place for one ring, which the support holds at `pose` and moves at `rate`.
SupportSlopes PullBackSupport(const chain::Forcing<chain::Rings>& forcing,
                              const chain::RingPoses& poses, size_t ring, const Pose& pose,
                              const Pose& rate, const StateSlopes& slopes);

// For a chain that is evaluated at an equilibrium under `forcing`: the gradient by forces that are
// added to it, given that by its poses.
chain::Sixes PullBackEquilibrium(chain::Chain<chain::Rings>& chain,
                                 const chain::Forcing<chain::Rings>& forcing,
                                 const chain::Sixes& by_poses);

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_RING_SLOPES_H_
