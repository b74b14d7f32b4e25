// The elastic forces on a chain of bars, and their derivatives.
#ifndef SLINKY_CORE_CHAIN_ELASTIC_CHAIN_H_
#define SLINKY_CORE_CHAIN_ELASTIC_CHAIN_H_

#include <cstddef>
#include <span>

#include "core/chain/bonds.h"
#include "core/chain/columns.h"
#include "core/chain/elasticity.h"

namespace slinky {

// Stiffness blocks lie as [bar i][neighbour j = i - 1, i, i + 1][3][3], and hold
// -∂force(i)/∂pose(j).
inline constexpr size_t kBlockValuesPerBar = 27;
constexpr size_t BlockIndex(size_t i, size_t j, int row, int column) {
  return kBlockValuesPerBar * i + 9 * (j + 1 - i) + 3 * row + column;
}

// Only the constructor allocates.
class ElasticChain {
 public:
  // `elasticity` must outlive the chain. Pre-tension adds the energy pretension × ξ to each bond.
  ElasticChain(Elasticity* elasticity, size_t bars, double pretension);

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

  void Stiffness(std::span<double> blocks);

  // Lets the two derivatives also count a constant tension, in N, that turns with a bond's axis.
  void AddTension(size_t bond, double tension) {
    stresses_.left[kStretch][bond] += tension;
    stresses_.right[kStretch][bond] += tension;
  }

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

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_ELASTIC_CHAIN_H_
