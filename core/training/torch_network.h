// The planar networks in LibTorch, differentiated by autograd. This header needs none of
// LibTorch's.
#ifndef SLINKY_CORE_TRAINING_TORCH_NETWORK_H_
#define SLINKY_CORE_TRAINING_TORCH_NETWORK_H_

#include <string>
#include <vector>

#include "core/esnn/network.h"

namespace slinky::training {

enum class Precision { kFloat, kDouble };

// The gradient by the weights of Σ rates · ∂energy/∂strains, over a batch of any size. Both are
// [bond][ξ, η, θ], or for the paper's network [triplet][ξ₁, η₁, θ₁, ξ₂, η₂, θ₂].
std::vector<double> TorchPowerGradient(const Network& network, const std::vector<double>& strains,
                                       const std::vector<double>& rates, Precision precision);

// What ChainForces::Forces gives, in eager mode: the yardstick for the native kernels.
std::vector<double> TorchForces(const Network& network, const std::vector<double>& poses,
                                Precision precision);

// A TorchScript file. Its methods `forward` and `energy` take poses [..., bars, 3] and give forces
// [..., bars, 3] and energies [...]. Both work without autograd, and can be differentiated.
// ring_script.h has a ring model's.
std::string ToTorchScript(const Network& network);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_TORCH_NETWORK_H_
