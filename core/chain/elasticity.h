// A law that turns a chain's strains into stresses: all that the chain knows of a network.
#ifndef SLINKY_CORE_CHAIN_ELASTICITY_H_
#define SLINKY_CORE_CHAIN_ELASTICITY_H_

#include <cstddef>

#include "core/chain/bonds.h"
#include "core/chain/columns.h"

namespace slinky::chain {

// Derivatives of an energy by each bond's ξ, η and θ, as felt by its two bars. Where the sides are
// equal, the forces are the gradient of the total energy.
struct Stresses : Sides {
  explicit Stresses(size_t bars) : Sides(bars), energy(bars) {}

  Columns<1> energy;  // In J: parts that add up to the chain's.
};

// Serves chains of any length. Its methods use scratch memory, and allocate none.
class Elasticity {
 public:
  virtual ~Elasticity() = default;

  virtual void Stress(const Triples& strains, Stresses* stresses) = 0;

  // Overwrites `gradient` with that of Σ weights × stresses, over both sides, by the strains of the
  // bonds that are no ghosts.
  virtual void PullBack(const Triples& strains, const Sides& weights, Triples* gradient) = 0;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_ELASTICITY_H_
