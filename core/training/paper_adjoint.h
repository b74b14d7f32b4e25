// The backward pass of the paper's network, as one native kernel. Training through an ODE solver
// needs a Hessian-vector product and a weight gradient at every stage; both come out of this one
// sweep. TorchPowerGradient is its plain counterpart.
#ifndef SLINKY_CORE_TRAINING_PAPER_ADJOINT_H_
#define SLINKY_CORE_TRAINING_PAPER_ADJOINT_H_

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "core/esnn/network.h"
#include "core/scenario/scenario.h"

namespace slinky::training {

// For the bonds behind and ahead of a bar, (ξ, η, θ) or what goes with them.
struct Triplet {
  std::array<Vec3, 2> strain;
  std::array<Vec3, 2> rate;
  // The results: ∂energy/∂strain, and its derivative along `rate`.
  std::array<Vec3, 2> stress;
  std::array<Vec3, 2> stress_rate;
};

struct AdjointWorkspace;

class PaperAdjoint {
 public:
  // `network` must outlive it.
  explicit PaperAdjoint(const Network& network);
  ~PaperAdjoint();

  void Sweep(std::span<Triplet> triplets);

  // Of Σ stress · rate, over all sweeps so far.
  std::vector<double> WeightGradient() const;

 private:
  void FoldWeights();
  void LoadTile(std::span<const Triplet> triplets);
  void UnloadTile(std::span<Triplet> triplets) const;

  const Network& network_;
  std::vector<Layer> layers_;
  std::unique_ptr<AdjointWorkspace> work_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_PAPER_ADJOINT_H_
