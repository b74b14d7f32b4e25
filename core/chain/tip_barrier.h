// Contact between neighbouring bars: the log barrier on the gaps at their two tips.
#ifndef SLINKY_CORE_CHAIN_TIP_BARRIER_H_
#define SLINKY_CORE_CHAIN_TIP_BARRIER_H_

#include <cstddef>

#include "core/chain/bars.h"
#include "core/chain/elasticity.h"
#include "core/chain/model.h"
#include "core/chain/rim_barrier.h"

namespace slinky::chain {

// RimBarrier as a law for bars. Its stresses are not finite if a gap is closed.
class TipBarrier final : public Elasticity {
 public:
  explicit TipBarrier(const Model<Bars>& model) : rim_(model.radius, model.barrier) {}

  void Stress(const Triples& strains, Stresses* stresses) override;
  void PullBack(const Triples& strains, const Sides& weights, Triples* gradient) override;

  double LeastGap(const Triples& strains, size_t bond) const;

 private:
  RimBarrier::Value At(const Triples& strains, size_t bond) const;

  RimBarrier rim_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_TIP_BARRIER_H_
