#include "core/chain/chain.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/check.h"
#include "core/chain/blocks.h"
#include "core/chain/spaces.h"

namespace slinky::chain {

template <class Space>
Chain<Space>::Chain(std::shared_ptr<const Model<Space>> model,
                    std::unique_ptr<typename Space::Law> law)
    : state(model->bodies()), model_(std::move(model)), wire_(*model_, std::move(law)) {
  if (model_->contact) {
    other_terms_.push_back(std::make_unique<NeighbourTerm<Space>>(*model_));
    contact_ = std::make_unique<typename Space::Contact>(*model_);
  }
}

template <class Space>
Chain<Space>::~Chain() = default;

template <class Space>
void Chain<Space>::Evaluate(const Poses& at) {
  SLINKY_CHECK(at.size() == bodies());
  at_ = &at;
  others_evaluated_ = false;
  elastic().Evaluate(at);
  if (contact_) min_gap_ = contact_->Measure(at, elastic().mutable_bonds());
}

template <class Space>
void Chain<Space>::Accept(Trial<Space>* trial) {
  std::swap(state.poses, trial->poses);
  std::swap(state.velocities, trial->velocities);
  std::swap(*elastic().mutable_bonds(), trial->bonds);
  at_ = &state.poses;
  others_evaluated_ = false;
  min_gap_ = trial->min_gap;
  elastic().EvaluateMeasured();
}

template <class Space>
void Chain<Space>::EvaluateOtherTerms() {
  if (std::exchange(others_evaluated_, true)) return;
  other_energy_ = 0;
  for (const auto& term : other_terms_) other_energy_ += term->Evaluate(*at_);
}

template <class Space>
void Chain<Space>::TotalForces(const Forcing<Space>& forcing, Vectors* forces) {
  EvaluateOtherTerms();
  Vectors* gradient = forces;
  gradient->Clear();
  wire_.AddGradient(*at_, gradient);
  for (const auto& term : other_terms_) term->AddGradient(*at_, gradient);
  AddScaled(forcing.force, -1, *gradient, forces);
}

template <class Space>
void Chain<Space>::Stiffness(std::vector<double>* blocks) {
  EvaluateOtherTerms();
  blocks->assign(kBlockValuesPerBody<Space::kDofs> * bodies(), 0);
  wire_.AddHessian(*at_, blocks);
  for (const auto& term : other_terms_) term->AddHessian(*at_, blocks);
}

template <class Space>
double Chain<Space>::SafeShare(const Vectors& step, double share) {
  for (const auto& term : other_terms_) share = term->SafeShare(state.poses, step, share);
  return share;
}

template <class Space>
double Chain<Space>::ContactEnergy() {
  EvaluateOtherTerms();
  return other_energy_;
}

template <class Space>
absl::Status Chain<Space>::Inspect() {
  const StrainRange& met = bonds().range;
  const double wire = 2 * std::numbers::pi * model_->radius + model_->turn.pitch;
  const char* fault = nullptr;
  if (!bonds().finite || !std::isfinite(elastic().Energy())) {
    fault = "the model's forces are no longer finite";
  } else if (std::max({met.max_stretch, -met.min_stretch, met.max_shear}) > wire) {
    fault = "two neighbouring turns are farther apart than their wire is long";
  } else if (met.max_bend > std::numbers::pi) {
    fault = "two neighbouring turns are folded by more than half a circle";
  }
  if (fault) {
    return absl::AbortedError(absl::StrFormat(
        "at t = %.6g s %s, far beyond what ESNN can know; use lighter loads, or the engine der",
        state.time, fault));
  }
  Record& record = state.record;
  record.strains.Include(met);
  record.min_gap = std::min(record.min_gap, min_gap_);
  if (contact_ && !record.crossing) record.crossing = contact_->FindCrossing(state);
  return absl::OkStatus();
}

#define SLINKY_INSTANTIATE(Space) template class Chain<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
