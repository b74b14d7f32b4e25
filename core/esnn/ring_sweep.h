// The backward pass of a RingRollout: Verlet's adjoint, with its results gathered by the caller's
// names.
#ifndef SLINKY_CORE_ESNN_RING_SWEEP_H_
#define SLINKY_CORE_ESNN_RING_SWEEP_H_

#include <span>
#include <vector>

#include "core/chain/verlet_adjoint.h"
#include "core/esnn/ring_law.h"
#include "core/esnn/ring_rollout.h"
#include "core/esnn/ring_slopes.h"
#include "core/scenario/drive.h"

namespace slinky::esnn {

class RingSweep {
 public:
  using Snapshot = chain::Snapshot<chain::Rings>;
  using Forcing = chain::Forcing<chain::Rings>;

  // The scenario has the clamps' paths as keyframes. All but `network` must outlive it.
  RingSweep(const Scenario& scenario, const Network& network,
            const chain::Model<chain::Rings>& model, const RolloutInputs& inputs);

  // Adds the weights of the state that the sweep has reached.
  void AddWeights(const Snapshot& state, std::span<const double> weights);

  // Goes back over one of the engine's steps, within the rollout's step of that `index`.
  void StepBack(int index, const Forcing& forcing, const Snapshot& start, const Snapshot& end);

  // `chain` has the state at time 0, and is evaluated there.
  RolloutGradient Finish(chain::Chain<chain::Rings>& chain) &&;

 private:
  StateSlopes slopes() { return {adjoint_.by_poses, adjoint_.by_velocities}; }
  void PullBackForces(const Snapshot& at, const chain::Sixes& weights, chain::Sixes* by_poses);
  void PullBackSupports(const Snapshot& end);
  void PullBackStaticStart(chain::Chain<chain::Rings>& chain);

  const Scenario& scenario_;
  const chain::Model<chain::Rings>& model_;
  const RolloutInputs& inputs_;
  const Drive drive_;
  RingLaw law_;
  chain::ElasticRings elastic_;
  chain::Sixes pulled_;
  chain::VerletAdjoint<chain::Rings> adjoint_;

  // Of the step that is being undone.
  int index_ = 0;
  const Forcing* forcing_ = nullptr;

  RolloutGradient gradient_;
  // By the logarithm of a factor on all elastic forces, pre-tension included.
  double by_log_elastic_ = 0;
  std::array<std::array<double, 6>, 2> by_origins_{};
};

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_RING_SWEEP_H_
