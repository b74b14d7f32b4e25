// The engine's own chain, set up to repeat a demonstration under a network's forces.
#ifndef SLINKY_CORE_TRAINING_REPLAY_H_
#define SLINKY_CORE_TRAINING_REPLAY_H_

#include <span>
#include <vector>

#include "core/chain/bars.h"
#include "core/chain/chain.h"
#include "core/chain/motion.h"
#include "core/esnn/chain_forces.h"
#include "core/esnn/network.h"
#include "core/scenario/drive.h"
#include "core/training/demonstration.h"
#include "core/training/trainable_forces.h"

namespace slinky::training {

// Whether each bar feels a force at some frame from `first` to `last` that no network should learn:
// a clamp's, or a neighbour's contact.
std::vector<bool> GuidedBars(const Demonstration& demonstration, int first, int last);

// For a network that was trained at `youngs_modulus`.
ForceOptions ForceOptionsFor(const Scenario& scenario, double youngs_modulus);

// Guided bars follow the demonstration, so the chain needs neither clamps nor contact.
class Replay final : private chain::Guide<chain::Bars> {
 public:
  using Space = chain::Bars;

  // Both references must outlive it.
  Replay(const Network& network, const Demonstration& demonstration, const ForceOptions& options);

  // Chooses the guided bars for the frames from `first` to `last`. Call it before the rest.
  void Cover(int first, int last);
  bool guided(size_t bar) const { return guided_[bar]; }

  // Gives the chain the state of a frame, and evaluates it.
  void Seek(int frame);

  // What acts just after `time`, with the guided bars held. It ends at the next change of load, or
  // at `limit`.
  const chain::Forcing<Space>& ForcingAfter(double time, double limit);

  // As TrainableForces::PullBack. `by_poses` may be null.
  void PullBack(const Space::Poses& poses, const Space::Vectors& weights, Space::Vectors* by_poses);
  std::vector<double> WeightGradient() { return forces_.WeightGradient(); }

  // Between frames, a guided bar follows the cubic that has their poses and velocities.
  void Place(double time, Space::Poses* poses, Space::Vectors* velocities) const override;

  const Demonstration& demonstration() const { return demonstration_; }
  chain::Chain<Space>& chain() { return chain_; }

 private:
  const Demonstration& demonstration_;
  Drive drive_;
  chain::Chain<Space> chain_;
  chain::Forcing<Space> forcing_;
  TrainableForces forces_;
  std::vector<bool> guided_;
  // As [bar][3], which is how forces_ takes them.
  std::vector<double> pose_rows_, weight_rows_, gradient_rows_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_REPLAY_H_
