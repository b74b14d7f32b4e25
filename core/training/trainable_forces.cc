#include "core/training/trainable_forces.h"

#include <algorithm>
#include <utility>

#include "core/chain/motion.h"
#include "core/training/moving_bond.h"
#include "core/training/torch_network.h"

// With by_forces as the bars' velocities, by_forces · forces is minus the power that goes into the
// bonds. That is what both kinds of backward pass differentiate.

namespace slinky::training {
namespace {

// Enough to hide LibTorch's cost for each call, and few enough to stay in the cache.
constexpr size_t kBondsInBatch = 2048;

}  // namespace

TrainableForces::TrainableForces(const Network& network, int bars, const ForceOptions& options)
    : network_(network),
      bars_(bars),
      options_(options),
      chain_(network, bars, options),
      scratch_(3 * static_cast<size_t>(bars)),
      gradient_(network.weights.size()) {}

void TrainableForces::PullBack(std::span<const double> poses, std::span<const double> by_forces,
                               std::span<double> by_poses) {
  if (network_.architecture == Architecture::kBond) {
    PullBackBonds(poses, by_forces, by_poses);
  } else {
    PullBackTriplets(poses, by_forces, by_poses);
  }
}

void TrainableForces::PullBackBonds(std::span<const double> poses,
                                    std::span<const double> by_forces, std::span<double> by_poses) {
  for (int i = 0; i + 3 < 3 * bars_; i += 3) {
    const MovingBond bond(&poses[i], &poses[i + 3], &by_forces[i], &by_forces[i + 3]);
    for (const double strain : bond.strain()) strains_.push_back(strain);
    for (const double rate : bond.rate()) rates_.push_back(rate);
  }
  if (strains_.size() >= 3 * kBondsInBatch) FlushBonds();
  if (by_poses.empty()) return;
  chain_.PullBack(poses, by_forces, scratch_);
  for (size_t i = 0; i < scratch_.size(); ++i) by_poses[i] += scratch_[i];
}

void TrainableForces::FlushBonds() {
  if (strains_.empty()) return;
  const std::vector<double> part =
      TorchPowerGradient(network_, strains_, rates_, Precision::kFloat);
  for (size_t i = 0; i < part.size(); ++i) gradient_[i] += part[i];
  strains_.clear();
  rates_.clear();
}

void TrainableForces::PullBackTriplets(std::span<const double> poses,
                                       std::span<const double> by_forces,
                                       std::span<double> by_poses) {
  // Only the middle bar moves. A ghost has the pose of the bar beside it.
  const auto neighbours = [this](int bar) {
    return std::array<int, 3>{3 * std::max(bar - 1, 0), 3 * bar, 3 * std::min(bar + 1, bars_ - 1)};
  };
  std::vector<std::array<MovingBond, 2>> bonds;
  bonds.reserve(bars_);
  triplets_.clear();
  for (int bar = 0; bar < bars_; ++bar) {
    const auto [behind, middle, ahead] = neighbours(bar);
    const double* still = MovingBond::kStill.data();
    const MovingBond back(&poses[behind], &poses[middle], still, &by_forces[middle]);
    const MovingBond front(&poses[middle], &poses[ahead], &by_forces[middle], still);
    bonds.push_back({back, front});
    triplets_.push_back(
        {.strain = {back.strain(), front.strain()}, .rate = {back.rate(), front.rate()}});
  }
  if (!adjoint_) adjoint_.emplace(network_);
  adjoint_->Sweep(triplets_);
  if (by_poses.empty()) return;
  for (int bar = 0; bar < bars_; ++bar) {
    const std::array<int, 3> at = neighbours(bar);
    for (int side = 0; side < 2; ++side) {
      Vec3& stress = triplets_[bar].stress[side];
      Vec3& stress_rate = triplets_[bar].stress_rate[side];
      for (double& value : stress) value *= -options_.modulus_ratio;
      for (double& value : stress_rate) value *= -options_.modulus_ratio;
      if (at[side] != at[side + 1]) stress[0] -= options_.pretension;
      bonds[bar][side].AddPowerGradient(stress, stress_rate, &by_poses[at[side]],
                                        &by_poses[at[side + 1]]);
    }
  }
}

std::vector<double> TrainableForces::WeightGradient() {
  FlushBonds();
  if (adjoint_) gradient_ = adjoint_->WeightGradient();
  for (double& slope : gradient_) slope *= -options_.modulus_ratio;
  return std::move(gradient_);
}

TrainableRings::TrainableRings(const Network& network, const Scenario& scenario)
    : weights_(network.weights.size()),
      law_(network, scenario),
      rings_(&law_, scenario.helix()->cycles),
      gradient_(scenario.helix()->cycles) {
  law_.Learn();
}

void TrainableRings::PullBack(const chain::RingPoses& poses, const chain::RingEnds& ends,
                              const chain::Sixes& by_forces, chain::Sixes* by_poses) {
  rings_.SetEnds(ends);
  rings_.Evaluate(poses);
  rings_.PullBack(by_forces, &gradient_);
  if (by_poses) AddScaled(*by_poses, 1, gradient_, by_poses);
}

std::vector<double> TrainableRings::WeightGradient() const {
  std::vector<double> gradient(weights_);
  law_.AddWeightGradient(gradient);
  for (double& slope : gradient) slope = -slope;
  return gradient;
}

}  // namespace slinky::training
