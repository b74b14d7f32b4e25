// The engine's own chain, set up to repeat a demonstration under a network's forces.
#ifndef SLINKY_CORE_TRAINING_REPLAY_H_
#define SLINKY_CORE_TRAINING_REPLAY_H_

#include <type_traits>
#include <vector>

#include "core/chain/bars.h"
#include "core/chain/chain.h"
#include "core/chain/motion.h"
#include "core/chain/rings.h"
#include "core/esnn/chain_forces.h"
#include "core/esnn/network.h"
#include "core/scenario/drive.h"
#include "core/training/demonstration.h"
#include "core/training/trainable_forces.h"

namespace slinky::training {

// Whether each turn feels a force at some frame from `first` to `last` that no network should
// learn: a support's, or a neighbour's contact.
std::vector<bool> GuidedBodies(const Demonstration& demonstration, int first, int last);

// For a planar network that was trained at `youngs_modulus`.
ForceOptions ForceOptionsFor(const Scenario& scenario, double youngs_modulus);

// Guided turns follow the demonstration, so the chain needs neither supports nor contact. `Space`
// is chain::Bars or chain::Rings, as the network and the demonstration are.
template <class Space>
class Replay final : private chain::Guide<Space> {
 public:
  using Poses = typename Space::Poses;
  using Vectors = typename Space::Vectors;

  // Both references must outlive it. Rings do not use `options`.
  Replay(const Network& network, const Demonstration& demonstration,
         const ForceOptions& options = {});

  // Chooses the guided turns for the frames from `first` to `last`. Call it before the rest.
  void Cover(int first, int last);
  bool guided(size_t body) const { return guided_[body]; }

  // A frame's state, as the chain keeps it.
  void Read(int frame, Poses* poses, Vectors* velocities) const;
  // Gives the chain that state, and evaluates it.
  void Seek(int frame);

  // What acts just after `time`, with the guided turns held. It ends at the next change of load, or
  // at `limit`.
  const chain::Forcing<Space>& ForcingAfter(double time, double limit);

  // Adds the term weights · forces(poses) to a sum, and the term's gradient by the poses to
  // `by_poses`, unless that is null.
  void PullBack(const Poses& poses, const Vectors& weights, Vectors* by_poses);
  // The gradient of that sum by the weights. Call it once, at the end.
  std::vector<double> WeightGradient() { return forces_.WeightGradient(); }

  // Between frames, a guided turn follows the cubic that has their poses and velocities.
  void Place(double time, Poses* poses, Vectors* velocities) const override;

  // Verlet's longest safe step in s for the strains of `range`.
  double StableStep(const StrainRange& range) const;

  const Demonstration& demonstration() const { return demonstration_; }
  chain::Chain<Space>& chain() { return chain_; }

 private:
  const Demonstration& demonstration_;
  Drive drive_;
  chain::Chain<Space> chain_;
  chain::Forcing<Space> forcing_;
  std::conditional_t<std::is_same_v<Space, chain::Bars>, TrainableForces, TrainableRings> forces_;
  std::vector<bool> guided_;
};

// Gives visit(replay), for a new replay of the demonstration's own space.
template <typename Visit>
auto WithReplay(const Network& network, const Demonstration& demonstration,
                const ForceOptions& options, Visit visit) {
  if (demonstration.rings) {
    Replay<chain::Rings> replay(network, demonstration);
    return visit(replay);
  }
  Replay<chain::Bars> replay(network, demonstration, options);
  return visit(replay);
}

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_REPLAY_H_
