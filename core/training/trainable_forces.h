// A network's forces on one chain, with their derivatives by the poses and by the weights.
#ifndef SLINKY_CORE_TRAINING_TRAINABLE_FORCES_H_
#define SLINKY_CORE_TRAINING_TRAINABLE_FORCES_H_

#include <optional>
#include <span>
#include <vector>

#include "core/esnn/chain_forces.h"
#include "core/esnn/network.h"
#include "core/esnn/ring_law.h"
#include "core/training/paper_adjoint.h"

namespace slinky::training {

// Arrays are as in ChainForces. `network` must outlive the object and not change.
class TrainableForces {
 public:
  TrainableForces(const Network& network, int bars, const ForceOptions& options);

  void Forces(std::span<const double> poses, std::span<double> forces) {
    chain_.Forces(poses, forces);
  }

  // Adds the term by_forces · forces(poses) to a sum, and the term's gradient by the poses to
  // `by_poses`, unless that is empty.
  void PullBack(std::span<const double> poses, std::span<const double> by_forces,
                std::span<double> by_poses);

  // The gradient of that sum by the weights. Call it once, at the end.
  std::vector<double> WeightGradient();

 private:
  void PullBackBonds(std::span<const double> poses, std::span<const double> by_forces,
                     std::span<double> by_poses);
  void PullBackTriplets(std::span<const double> poses, std::span<const double> by_forces,
                        std::span<double> by_poses);
  void FlushBonds();

  const Network& network_;
  int bars_;
  ForceOptions options_;
  ChainForces chain_;
  std::vector<double> scratch_;

  // Bond architecture: the bonds of many calls go to LibTorch as one batch.
  std::vector<double> strains_;
  std::vector<double> rates_;
  std::vector<double> gradient_;

  std::optional<PaperAdjoint> adjoint_;
  std::vector<Triplet> triplets_;
};

// The same for rings, whose kernel has the gradient by the weights in it.
class TrainableRings {
 public:
  TrainableRings(const Network& network, const Scenario& scenario);
  TrainableRings(const TrainableRings&) = delete;
  TrainableRings& operator=(const TrainableRings&) = delete;

  void PullBack(const chain::RingPoses& poses, const chain::RingEnds& ends,
                const chain::Sixes& by_forces, chain::Sixes* by_poses);
  std::vector<double> WeightGradient() const;

 private:
  size_t weights_;
  esnn::RingLaw law_;
  chain::ElasticRings rings_;
  chain::Sixes gradient_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_TRAINABLE_FORCES_H_
