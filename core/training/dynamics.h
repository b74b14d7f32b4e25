// Newton's law for the bars of one demonstration under a network's forces, and its adjoint.
#ifndef SLINKY_CORE_TRAINING_DYNAMICS_H_
#define SLINKY_CORE_TRAINING_DYNAMICS_H_

#include <span>
#include <vector>

#include "core/esnn/chain_forces.h"
#include "core/esnn/network.h"
#include "core/scenario/drive.h"
#include "core/training/demonstration.h"
#include "core/training/trainable_forces.h"

namespace slinky {

// Whether each bar feels a force at some frame from `first` to `last` that no network should learn:
// a clamp's, or a neighbour's contact.
std::vector<bool> GuidedBars(const Demonstration& demonstration, int first, int last);

// For a network that was trained at `youngs_modulus`.
ForceOptions ForceOptionsFor(const Scenario& scenario, double youngs_modulus);

// Guided bars follow the demonstration: their entries in `poses` are not read, and their
// accelerations are zero. Arrays are [bar][x, y, alpha].
class Dynamics {
 public:
  // Both references must outlive it.
  Dynamics(const Network& network, const Demonstration& demonstration, const ForceOptions& options);

  // Chooses the guided bars for these frames. Call it before the rest.
  void Cover(int first, int last);
  bool guided(size_t bar) const { return guided_[bar]; }

  // All but damping.
  void Accelerations(double time, std::span<const double> poses, std::span<double> accelerations);

  // As TrainableForces::PullBack, for the accelerations.
  void PullBack(double time, std::span<const double> poses,
                std::span<const double> by_accelerations, std::span<double> by_poses);
  std::vector<double> WeightGradient() { return forces_.WeightGradient(); }

  const Demonstration& demonstration() const { return demonstration_; }

 private:
  // Fills poses_.
  void Complete(double time, std::span<const double> poses);

  const Demonstration& demonstration_;
  Drive drive_;
  TrainableForces forces_;
  std::vector<double> inverse_inertia_;
  std::vector<bool> guided_;
  std::vector<double> poses_;
  std::vector<double> by_forces_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_TRAINING_DYNAMICS_H_
