// The elastic forces on a chain of bars, and their derivatives.
#ifndef SLINKY_CORE_CHAIN_ELASTIC_CHAIN_H_
#define SLINKY_CORE_CHAIN_ELASTIC_CHAIN_H_

#include <cstddef>
#include <span>

#include "core/chain/blocks.h"
#include "core/chain/bonds.h"
#include "core/chain/columns.h"
#include "core/chain/elasticity.h"

namespace slinky::chain {

// Only the constructor allocates.
class ElasticChain {
 public:
  // `elasticity` must outlive the chain. Pre-tension adds the energy pretension × ξ to each bond.
  ElasticChain(Elasticity* elasticity, size_t bars, double pretension);

  // The same law on a chain of another length.
  ElasticChain Resized(size_t bars) const { return {elasticity_, bars, pretension_}; }

  // All that follows is about the poses last given here.
  void Evaluate(const Triples& poses);
  // The same for strains that are already in mutable_bonds().
  void EvaluateMeasured();

  const Bonds& bonds() const { return bonds_; }
  Bonds* mutable_bonds() { return &bonds_; }
  const Triples& forces() const { return forces_; }
  const Stresses& stresses() const { return stresses_; }
  double Energy() const;

  // Overwrites `gradient` with that of weights · forces by the poses.
  void PullBack(const Triples& weights, Triples* gradient);

  // Overwrites `blocks`, which lie as BlockIndex says.
  void Stiffness(std::span<double> blocks);

 private:
  Elasticity* elasticity_;
  double pretension_;
  Bonds bonds_;
  Stresses stresses_;
  Triples forces_;

  Sides strain_weights_;
  Triples by_strain_;
  Triples probe_;
  Triples response_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_ELASTIC_CHAIN_H_
