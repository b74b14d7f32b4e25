// The discrete adjoint of VerletStepper: the exact gradient of any function of a run's states, by
// one sweep back over its steps. The steps' lengths count as given.
#ifndef SLINKY_CORE_CHAIN_VERLET_ADJOINT_H_
#define SLINKY_CORE_CHAIN_VERLET_ADJOINT_H_

#include <cstddef>
#include <functional>

#include "core/chain/motion.h"
#include "core/chain/state.h"

namespace slinky::chain {

template <class Space>
class VerletAdjoint {
 public:
  using Poses = typename Space::Poses;
  using Vectors = typename Space::Vectors;
  // Adds the gradient of weights · (elastic forces at `poses`) to `by_poses`. This is also where a
  // caller gathers the gradient by whatever else the forces depend on.
  using ForcePullBack =
      std::function<void(const Poses& poses, const Vectors& weights, Vectors* by_poses)>;

  VerletAdjoint(size_t bodies, double damping, ForcePullBack pull_back);

  // Goes back over the step that led to `end`, and that `forcing` acted in.
  void StepBack(const Forcing<Space>& forcing, const State<Space>& end);

  // Call it last, with the state before the first step.
  void Finish(const State<Space>& start);

  // The gradient by the state that the sweep has reached, 0 at first. Before each step back, add
  // the function's own derivatives by that state.
  Vectors by_poses;
  Vectors by_velocities;

 private:
  // Back through a kick, whose forces join by_forces_.
  void KickBack(const Kick& kick, const Vectors& inverse_mass);

  double damping_;
  ForcePullBack pull_back_;
  // One evaluation of the forces serves a step's closing kick and the next one's opening kick.
  Vectors by_forces_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_VERLET_ADJOINT_H_
