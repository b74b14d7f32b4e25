// The discrete adjoint of VerletStepper: the exact gradient of any function of a run's states, by
// one sweep back over its steps. The steps' lengths count as given. Of contact it knows that
// between neighbouring rings, without friction.
#ifndef SLINKY_CORE_CHAIN_VERLET_ADJOINT_H_
#define SLINKY_CORE_CHAIN_VERLET_ADJOINT_H_

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>

#include "core/chain/chain.h"
#include "core/chain/motion.h"

namespace slinky::chain {

class RimAdjoint;

template <int kCount>
double Dot(const Columns<kCount>& a, const Columns<kCount>& b) {
  return Dot<kCount>(nullptr, a, b);
}

// What the sweep needs of an evaluated chain before its first step, and after each.
template <class Space>
struct Snapshot {
  explicit Snapshot(const Chain<Space>& chain, double last_lead = 1);

  double time;
  double last_step;
  double lead;  // As in ContactStep.
  RingEnds ends;
  typename Space::Poses poses;
  typename Space::Vectors velocities;
  typename Space::Vectors elastic_forces;
  // In the step that led here, if anything touched.
  std::optional<typename Space::Vectors> contact_forces;
};

// Gradients by poses are by small motions, as Space::Move makes them.
template <class Space>
class VerletAdjoint {
 public:
  using Vectors = typename Space::Vectors;
  // Adds the gradient of weights · at.elastic_forces to `by_poses`. This is also where a caller
  // gathers the gradient by whatever else those forces depend on.
  using ForcePullBack =
      std::function<void(const Snapshot<Space>& at, const Vectors& weights, Vectors* by_poses)>;

  // `model` must outlive it.
  VerletAdjoint(const Model<Space>& model, ForcePullBack pull_back);
  ~VerletAdjoint();

  // Goes back over the step from `start` to `end`, in which `forcing` acted.
  void StepBack(const Forcing<Space>& forcing, const Snapshot<Space>& start,
                const Snapshot<Space>& end);

  // One evaluation of the forces serves a step's opening kick and the closing kick of the step
  // before, so StepBack leaves it to the next call. Where there is no step before, or its forces
  // were others, call this with the same `start`.
  void Flush(const Snapshot<Space>& start);

  // The gradient by the state that the sweep has reached, 0 at first. Before each step back, add
  // the function's own derivatives by that state.
  Vectors by_poses;
  Vectors by_velocities;

  // Sums over the steps so far.
  Vectors by_external_forces;
  double by_damping = 0;
  double by_log_turn_mass = 0;  // End masses stay as they are.
  double by_log_barrier = 0;    // Its stiffness.
  double by_log_impact_time = 0;

  // Called in each step with by_poses and by_velocities as they are at its end, after the closing
  // kick is undone. What they hold for held degrees of freedom is the gradient by their guide, and
  // is then cleared.
  std::function<void(const Snapshot<Space>& end)> on_guide;

 private:
  // Back through a kick that changed `before` under the elastic forces of `at`.
  void KickBack(const Forcing<Space>& forcing, double duration, const Snapshot<Space>& at,
                const Vectors& before);
  // Leaves the gradient by the forces of a push in weights_, and adds those by its gain and masses.
  void PushBack(const Forcing<Space>& forcing, double duration, const Vectors& forces);
  void ClearHeld(const Forcing<Space>& forcing);
  // The part of a body's mass that is its turn's.
  double TurnShare(size_t body) const { return model_.turn.mass / model_.mass[0][body]; }

  const Model<Space>& model_;
  ForcePullBack pull_back_;
  std::unique_ptr<RimAdjoint> rims_;
  Vectors by_elastic_forces_;
  Vectors weights_;
  Vectors drift_velocities_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_VERLET_ADJOINT_H_
