// The working memory of TipContact, and the stages of its solve, in SIMD.
#ifndef SLINKY_CORE_CHAIN_TIPS_H_
#define SLINKY_CORE_CHAIN_TIPS_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/chain/bars.h"
#include "core/chain/contact_laws.h"
#include "core/chain/contact_step.h"
#include "core/chain/rim_barrier.h"

namespace slinky::chain {

// Lane i of pack p is bond 8p + i, and also its right bar. Pairs are over a bond's two tips.
struct TipPack {
  unsigned touching() const { return active[kTop] | active[kBottom]; }

  Tangents tangents[2];
  // The Delassus matrix's block of how the gaps open under the bond's own forces, in m/N.
  Pack own[3];  // Symmetric.
  Pack free_gap[2];
  Pack gap[2];
  Pack slack[2];  // An error of the gap that does not matter in this step.
  Pack free_pose[3];
  // A bit for each lane that has a tangent.
  unsigned active[2];
  // Whether the pack takes part in this solve: it is in contact or next to a bond that is. No other
  // gap can change, and no other force is left.
  bool included;
};

struct Tips {
  Tips(size_t bars, const RimBarrier& barrier)
      : rim(barrier),
        packs(PacksFor(bars)),
        behind(bars + 1),
        tip_forces(bars + 1),
        forces(bars),
        eliminated(bars) {}

  RimBarrier rim;
  std::vector<TipPack> packs;
  // Column 2i + j is how gap i opens under force j of the bond before, in m/N.
  Columns<4> behind;
  Columns<2> tip_forces;
  Triples forces;  // On the bars.

  // A row of the linear system after elimination: its forces are `force` less `by_next` times the
  // next bond's.
  struct Row {
    size_t bond;
    std::array<double, 2> force;
    std::array<std::array<double, 2>, 2> by_next;
  };
  std::vector<Row> eliminated;
};

// Overwrites the tangents with those at `gaps`, which are 0 where there is none.
void SetTangents(const Columns<2>& gaps, Tips* tips);

// Finds the forces and moves `trial`, which is measured, by them. Counts its `iterations`.
bool SolveTips(const ContactStep<Bars>& step, Tips* tips, Trial<Bars>* trial, int* iterations);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_TIPS_H_
