#include "core/chain/terms.h"

#include <algorithm>
#include <functional>

#include "core/chain/blocks.h"
#include "core/chain/spaces.h"

namespace slinky::chain {

template <class Space>
BondTerm<Space>::BondTerm(size_t bodies, std::unique_ptr<typename Space::Law> law,
                          double pretension)
    : law_(std::move(law)), elastic_(Space::MakeElastic(law_.get(), bodies, pretension)) {}

template <class Space>
double BondTerm<Space>::Evaluate(const Poses& at) {
  elastic_.Evaluate(at);
  return elastic_.Energy();
}

template <class Space>
void BondTerm<Space>::AddGradient(const Poses&, Vectors* gradient) {
  AddScaled(*gradient, -1, elastic_.forces(), gradient);
}

template <class Space>
void BondTerm<Space>::AddHessian(const Poses&, std::vector<double>* hessian) {
  blocks_.resize(hessian->size());
  elastic_.Stiffness(blocks_);
  std::ranges::transform(*hessian, blocks_, hessian->begin(), std::plus());
}

template <class Space>
NeighbourTerm<Space>::NeighbourTerm(const Model<Space>& model)
    : BondTerm<Space>(model.bodies(), std::make_unique<typename Space::BarrierLaw>(model), 0),
      reach_(model.barrier.reach),
      trial_(model.bodies()),
      before_(model.bodies()),
      after_(model.bodies()) {}

template <class Space>
double NeighbourTerm<Space>::SafeShare(const Poses& from, const Vectors& step, double share) {
  // After these, a step is below the rounding of the poses.
  constexpr int kMaxHalvings = 60;
  const auto& barrier = static_cast<const typename Space::BarrierLaw&>(this->law());
  const auto keeps_gaps_open = [&] {
    for (size_t bond = 1; bond < from.size(); ++bond) {
      const double least = 0.1 * std::min(barrier.LeastGap(before_.strain, bond), reach_);
      if (!(barrier.LeastGap(after_.strain, bond) > least)) return false;
    }
    return true;
  };
  MeasureStrains(from, &before_);
  for (int halving = 0; halving < kMaxHalvings; ++halving, share /= 2) {
    Space::Move(from, share, step, &trial_);
    MeasureStrains(trial_, &after_);
    if (keeps_gaps_open()) return share;
  }
  return 0;
}

#define SLINKY_INSTANTIATE(Space) \
  template class BondTerm<Space>; \
  template class NeighbourTerm<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
