// What a Verlet step asks of a space's contact.
#ifndef SLINKY_CORE_CHAIN_CONTACT_STEP_H_
#define SLINKY_CORE_CHAIN_CONTACT_STEP_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/chain/motion.h"
#include "core/chain/state.h"

namespace slinky::chain {

// The end of a drift, which contact corrects.
template <class Space>
struct Trial {
  explicit Trial(size_t bodies) : poses(bodies), velocities(bodies), bonds(bodies) {}

  typename Space::Poses poses;
  typename Space::Vectors velocities;
  typename Space::Bonds bonds;
  double min_gap = 0;  // m.
  // Two bodies that contact could not keep apart.
  std::optional<std::array<uint64_t, 2>> crossing;
  // During the step, in J.
  double friction_loss = 0;
  double obstacle_work = 0;
};

// Contact is implicit: its forces f are those of the poses at the step's end. They change the
// velocities by gain × inverse mass × f, and so the poses by `duration` times that. As in SHAKE,
// they act along the directions of the step's start, which conserves momentum and angular momentum
// exactly.
//
// That makes impacts inelastic if the step is long against the barrier's own vibration. So that a
// shorter step gives the same loss, the barrier acts on the gap g₀ + lead × (g - g₀), where g₀ is
// the gap at the start or the reach, whichever is less. This is viscous damping that never pulls.
template <class Space>
struct ContactStep {
  const State<Space>& start;
  const typename Space::Bonds& start_bonds;
  const Forcing<Space>& forcing;
  double duration;  // s.
  double gain;      // s.
  double lead;      // The model's impact time over the duration, and at least 1.
  double end;       // The time, in s.
  // Whether the step is only tried, with obstacles that go on as they last moved.
  bool coasts;

  // The gap that the barrier acts on.
  double Led(double gap, double start_gap) const { return gap + (lead - 1) * (gap - start_gap); }
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_CONTACT_STEP_H_
