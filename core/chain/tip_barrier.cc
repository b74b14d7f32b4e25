#include "core/chain/tip_barrier.h"

namespace slinky {
namespace {

template <typename Visit>
void ForEachContact(const Bonds& bonds, const Barrier& barrier, Visit visit) {
  if (bonds.min_gap >= barrier.reach) return;
  for (size_t bond = 1; bond < bonds.bars(); ++bond) {
    for (const int tip : {kTop, kBottom}) {
      if (bonds.gap[tip][bond] < barrier.reach) visit(bond, tip, barrier.At(bonds.gap[tip][bond]));
    }
  }
}

}  // namespace

double TipBarrier::Energy(const Bonds& bonds) const {
  double energy = 0;
  ForEachContact(bonds, barrier,
                 [&](size_t, int, const Barrier::Value& at) { energy += at.energy; });
  return energy;
}

void TipBarrier::AddForces(const Bonds& bonds, Triples* forces) const {
  ForEachContact(bonds, barrier, [&](size_t bond, int tip, const Barrier::Value& at) {
    const GapSlopes slopes = SlopesOf(bonds, bond, tip);
    for (int k = 0; k < 3; ++k) {
      (*forces)[k][bond - 1] -= at.slope * slopes.left[k];
      (*forces)[k][bond] -= at.slope * slopes.right[k];
    }
  });
}

// A gap's own curvature in θ is left out: it is the gap over the radius times smaller than the
// rest.
void TipBarrier::TotalStiffness(ElasticChain* chain, std::span<double> blocks) const {
  const Bonds& bonds = chain->bonds();
  ForEachContact(bonds, barrier, [&](size_t bond, int, const Barrier::Value& at) {
    chain->AddTension(bond, at.slope);
  });
  chain->Stiffness(blocks);
  ForEachContact(bonds, barrier, [&](size_t bond, int tip, const Barrier::Value& at) {
    const GapSlopes slopes = SlopesOf(bonds, bond, tip);
    const auto slope = [&](int k) { return k < 3 ? slopes.left[k] : slopes.right[k - 3]; };
    for (int row = 0; row < 6; ++row) {
      for (int column = 0; column < 6; ++column) {
        blocks[BlockIndex(bond - 1 + row / 3, bond - 1 + column / 3, row % 3, column % 3)] +=
            at.curvature * slope(row) * slope(column);
      }
    }
  });
}

}  // namespace slinky
