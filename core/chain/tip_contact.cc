#include "core/chain/tip_contact.h"

#include <cstring>

#include "core/chain/tips.h"

namespace slinky::chain {

TipContact::TipContact(const Model<Bars>& model)
    : crossings_(model.bodies(), model.radius),
      tips_(std::make_unique<Tips>(model.bodies(), RimBarrier(model.radius, model.barrier))) {}

TipContact::~TipContact() = default;

double TipContact::Measure(const Triples&, Bonds* bonds) const {
  MeasureGaps(tips_->rim.radius, tips_->rim.half.wall, bonds);
  return bonds->min_gap;
}

double TipContact::Energy(const Bonds& bonds) const {
  const Barrier& barrier = tips_->rim.half;
  if (bonds.min_gap >= barrier.reach) return 0;
  return BarrierEnergy(barrier, bonds.gap.column(kTop)) +
         BarrierEnergy(barrier, bonds.gap.column(kBottom));
}

std::optional<Record::Crossing> TipContact::FindCrossing(const State<Bars>& state, const Bonds&) {
  const std::optional<CrossingSearch::Pair> pair = crossings_.Find(state.poses);
  if (!pair) return std::nullopt;
  return Record::Crossing{.time = state.time, .bodies = {(*pair)[0], (*pair)[1]}};
}

bool TipContact::Solve(const Step& step, Trial<Bars>* trial) {
  const Bonds& end = trial->bonds;
  iterations_ = 0;
  MeasureStrains(trial->poses, &trial->bonds);
  const bool touches =
      Measure(trial->poses, &trial->bonds) < (1 - kGapTolerance) * tips_->rim.half.reach;
  const bool solved = end.finite && (!touches || SolveTips(step, tips_.get(), trial, &iterations_));
  trial->min_gap = end.min_gap;
  if (touches && solved) return true;
  for (TipPack& pack : tips_->packs) {
    if (!pack.touching()) continue;
    for (const int tip : {kTop, kBottom}) {
      pack.tangents[tip] = {};
      pack.active[tip] = 0;
    }
  }
  return solved;
}

const Triples* TipContact::forces() const { return iterations_ > 0 ? &tips_->forces : nullptr; }

void TipContact::GetHistory(Columns<2>* gaps) const {
  for (size_t p = 0; p < tips_->packs.size(); ++p) {
    for (const int tip : {kTop, kBottom}) {
      std::memcpy((*gaps)[tip] + p * kPackSize, tips_->packs[p].tangents[tip].gap.lanes,
                  sizeof(Pack));
    }
  }
}

void TipContact::SetHistory(const Columns<2>& gaps) { SetTangents(gaps, tips_.get()); }

}  // namespace slinky::chain
