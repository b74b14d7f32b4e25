#include "core/esnn/chain_forces.h"

#include "core/chain/bars.h"
#include "core/chain/stable_step.h"
#include "core/esnn/kernels.h"

namespace slinky {
namespace {

using chain::ElasticChain;
using chain::Elasticity;
using chain::Triples;

std::unique_ptr<Elasticity> ElasticityOf(const Network& network, const ForceOptions& options) {
  return options.kernel == Kernel::kSimd ? esnn::MakeKernel(network, options.modulus_ratio)
                                         : esnn::MakeReference(network, options.modulus_ratio);
}

}  // namespace

struct ChainForces::State {
  State(const Network& network, size_t bars, const ForceOptions& options)
      : elasticity(ElasticityOf(network, options)),
        chain(elasticity.get(), bars, options.pretension),
        poses(bars),
        weights(bars),
        gradient(bars) {}

  ElasticChain& At(std::span<const double> rows) {
    poses.ReadRows(rows);
    chain.Evaluate(poses);
    return chain;
  }

  std::unique_ptr<Elasticity> elasticity;
  ElasticChain chain;
  Triples poses;
  Triples weights;
  Triples gradient;
};

ChainForces::ChainForces(const Network& network, int bars, const ForceOptions& options)
    : state_(std::make_unique<State>(network, bars, options)) {}
ChainForces::ChainForces(ChainForces&&) noexcept = default;
ChainForces& ChainForces::operator=(ChainForces&&) noexcept = default;
ChainForces::~ChainForces() = default;

void ChainForces::Forces(std::span<const double> poses, std::span<double> forces) {
  state_->At(poses).forces().WriteRows(forces);
}

double ChainForces::Energy(std::span<const double> poses) { return state_->At(poses).Energy(); }

void ChainForces::PullBack(std::span<const double> poses, std::span<const double> weights,
                           std::span<double> gradient) {
  state_->weights.ReadRows(weights);
  state_->At(poses).PullBack(state_->weights, &state_->gradient);
  state_->gradient.WriteRows(gradient);
}

void ChainForces::Stiffness(std::span<const double> poses, std::span<double> blocks) {
  state_->At(poses).Stiffness(blocks);
}

StrainRange ChainForces::Strains(std::span<const double> poses) {
  state_->poses.ReadRows(poses);
  MeasureStrains(state_->poses, state_->chain.mutable_bonds());
  return state_->chain.bonds().range;
}

double ChainForces::StableStep(const Network& network, const StrainRange& range, double mass,
                               double inertia, const ForceOptions& options) {
  const std::unique_ptr<Elasticity> law = ElasticityOf(network, options);
  return chain::StableStep<chain::Bars>({law.get(), 1, options.pretension}, range, mass, inertia);
}

}  // namespace slinky
