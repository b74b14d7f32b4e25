// Contact between neighbouring rings, as a law of their strains.
#ifndef SLINKY_CORE_CHAIN_RING_BARRIER_H_
#define SLINKY_CORE_CHAIN_RING_BARRIER_H_

#include <cstddef>

#include "core/chain/model.h"
#include "core/chain/rim_barrier.h"
#include "core/chain/rings.h"

namespace slinky::chain {

// RimBarrier of the bend |κ| and the gap g = ξ - wall × (1 + τ / 2π). A twist τ that winds the coil
// up puts τ / 2π more turns of wire between two rings, and each needs its room. The stresses are
// not finite if a gap is closed.
class RingBarrier final : public RingElasticity {
 public:
  explicit RingBarrier(const Model<Rings>& model);

  double Stress(const Sixes& strains, const RingEnds& ends, Sixes* stresses) override;
  void StressRates(const Sixes& strains, const RingEnds& ends, const Sixes& rates,
                   Sixes* stress_rates) override;

  double LeastGap(const Sixes& strains, size_t bond) const;

  const RimBarrier& rim() const { return rim_; }
  // -∂g/∂τ in m.
  double wall_by_twist() const { return wall_by_twist_; }

 private:
  double CentreGap(const Sixes& strains, size_t bond) const;

  RimBarrier rim_;
  double wall_by_twist_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_BARRIER_H_
