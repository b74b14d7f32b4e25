#include "core/chain/tip_barrier.h"

#include <cmath>

namespace slinky::chain {

RimBarrier::Value TipBarrier::At(const Triples& strains, size_t bond) const {
  return rim_.At(strains[kStretch][bond] - rim_.half.wall, strains[kBend][bond]);
}

double TipBarrier::LeastGap(const Triples& strains, size_t bond) const {
  return strains[kStretch][bond] - rim_.half.wall - std::abs(rim_.Wedge(strains[kBend][bond]));
}

void TipBarrier::Stress(const Triples& strains, Stresses* stresses) {
  stresses->left.Clear();
  stresses->energy.Clear();
  for (size_t b = 1; b + 1 < strains.size(); ++b) {
    const RimBarrier::Value value = At(strains, b);
    stresses->energy[0][b] = value.energy;
    stresses->left[kStretch][b] = value.by_gap;
    stresses->left[kBend][b] = value.by_bend;
  }
  stresses->right = stresses->left;
}

void TipBarrier::PullBack(const Triples& strains, const Sides& weights, Triples* gradient) {
  gradient->Clear();
  for (size_t b = 1; b + 1 < strains.size(); ++b) {
    const RimBarrier::Value value = At(strains, b);
    const double stretch = weights.left[kStretch][b] + weights.right[kStretch][b];
    const double bend = weights.left[kBend][b] + weights.right[kBend][b];
    (*gradient)[kStretch][b] = value.by_gap_gap * stretch + value.by_gap_bend * bend;
    (*gradient)[kBend][b] = value.by_gap_bend * stretch + value.by_bend_bend * bend;
  }
}

}  // namespace slinky::chain
