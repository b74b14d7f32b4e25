// Contact between neighbouring bars: the log barrier on the gaps at their two tips.
#ifndef SLINKY_CORE_CHAIN_TIP_BARRIER_H_
#define SLINKY_CORE_CHAIN_TIP_BARRIER_H_

#include <cstddef>
#include <span>

#include "core/chain/bonds.h"
#include "core/chain/elastic_chain.h"
#include "core/numerics/barrier.h"

namespace slinky {

// All but Measure require measured gaps that are positive.
struct TipBarrier {
  // `node` is the barrier at one of the 16 nodes of a turn in 3D, and a tip stands for half of
  // them.
  static TipBarrier Of(double radius, Barrier node) {
    node.stiffness *= 8;
    return {radius, node};
  }

  void Measure(Bonds* bonds) const { MeasureGaps(radius, barrier.wall, bonds); }

  double Energy(const Bonds& bonds) const;
  void AddForces(const Bonds& bonds, Triples* forces) const;

  // Overwrites `blocks` with the stiffness of the evaluated `chain` and its contacts together. The
  // chain's stresses then include the contacts' until its next evaluation.
  void TotalStiffness(ElasticChain* chain, std::span<double> blocks) const;

  double radius;
  Barrier barrier;
};

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_TIP_BARRIER_H_
