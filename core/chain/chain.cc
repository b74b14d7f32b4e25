#include "core/chain/chain.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/check.h"
#include "core/chain/blocks.h"
#include "core/chain/spaces.h"

namespace slinky::chain {
namespace {

// A wave passes some four turns in this many steps. Two parts of the paper's Slinky need some 3 m/s
// to pass through each other in them.
constexpr int64_t kStepsPerSample = 16;

}  // namespace

template <class Space>
Chain<Space>::Chain(std::shared_ptr<const Model<Space>> model,
                    std::unique_ptr<typename Space::Law> law)
    : state(model->bodies()), model_(std::move(model)), wire_(*model_, std::move(law)) {
  if (model_->contact) {
    other_terms_.push_back(std::make_unique<NeighbourTerm<Space>>(*model_));
  }
  if (model_->contact || !model_->obstacles.empty()) {
    contact_ = std::make_unique<typename Space::Contact>(*model_);
  }
}

template <class Space>
Chain<Space>::~Chain() = default;

template <class Space>
void Chain<Space>::Evaluate(const Poses& at) {
  SLINKY_CHECK(at.size() == bodies());
  at_ = &at;
  ++evaluations_;
  others_evaluated_ = false;
  Space::SetEnds(state.ends, &elastic());
  elastic().Evaluate(at);
  if (contact_) min_gap_ = contact_->Measure(at, elastic().mutable_bonds());
}

template <class Space>
void Chain<Space>::Accept(Trial<Space>* trial) {
  std::swap(state.poses, trial->poses);
  std::swap(state.velocities, trial->velocities);
  std::swap(*elastic().mutable_bonds(), trial->bonds);
  at_ = &state.poses;
  ++evaluations_;
  others_evaluated_ = false;
  min_gap_ = trial->min_gap;
  if (trial->crossing && !state.record.crossing)
    state.record.crossing = {state.time, *trial->crossing};
  elastic().EvaluateMeasured();
}

template <class Space>
void Chain<Space>::EvaluateOtherTerms() {
  if (std::exchange(others_evaluated_, true)) return;
  for (const auto& term : other_terms_) term->Evaluate(*at_);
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
  return contact_ ? contact_->Energy(bonds()) : 0;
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
  } else if (std::max(met.max_bend, met.max_twist) > Space::kGreatestAngle) {
    fault = "two neighbouring turns are folded or twisted by half a circle";
  }
  if (fault) {
    return absl::AbortedError(absl::StrFormat(
        "at t = %.6g s %s, far beyond what ESNN can know; use lighter loads, or the engine der",
        state.time, fault));
  }
  Record& record = state.record;
  record.strains.Include(met);
  record.min_gap = std::min(record.min_gap, min_gap_);
  if (record.steps % kStepsPerSample != 0) return absl::OkStatus();
  Sample(record.steps % (kStepsPerSample * kStepsPerSample) == 0, &record);
  // Verlet on rings starts from any state whose gaps are open, so it has no crossing to note.
  if (contact_ && !record.crossing && (record.steps > 0 || !Space::kPartsDistantTurns)) {
    record.crossing = contact_->FindCrossing(state, bonds());
  }
  return absl::OkStatus();
}

template <class Space>
void Chain<Space>::Sample(bool thorough, Record* record) const {
  record->peak_kinetic = std::max(record->peak_kinetic, KineticEnergy(state.velocities));
  record->heading = Space::Heading(state.poses, 0, record->heading);
  for (size_t bond = 1; !model_->obstacles.empty() && bond < bodies(); ++bond) {
    const double radius =
        RadiusOf(model_->coil(), model_->turn.pitch, Space::LoadOf(elastic(), bond));
    record->least_radius = std::min(record->least_radius, radius);
    record->greatest_radius = std::max(record->greatest_radius, radius);
  }
  size_t worst = 0;
  double severity = 0;
  for (size_t bond = 1; bond < bodies(); ++bond) {
    const double own = SquaredSeverity(model_->radius, Space::LoadOf(elastic(), bond).wrench);
    if (own > severity) std::tie(severity, worst) = std::pair(own, bond);
  }
  if (!(severity > (thorough ? 0 : record->peak_severity))) return;
  record->peak_severity = std::max(record->peak_severity, severity);
  constexpr int kPlaces = 16;
  for (int place = 0; place < kPlaces; ++place) {
    const double share = static_cast<double>(place) / kPlaces - 0.5;
    const WireLoad load = WireLoadAt(model_->coil(), Space::LoadOf(elastic(), worst), share);
    if (load.stress.von_mises <= record->peak_stress.von_mises) continue;
    Vec3 position = Space::ToWorld(bonds(), worst, load.position);
    for (int k = 0; k < Space::kTranslations; ++k) {
      position[k] += (state.poses[k][worst - 1] + state.poses[k][worst]) / 2;
    }
    record->peak_stress = {
        .von_mises = load.stress.von_mises,
        .shear = load.stress.shear,
        .at = (static_cast<double>(worst) + share) / static_cast<double>(bodies()),
        .position = position,
        .time = state.time};
  }
}

template <class Space>
bool Chain<Space>::BreakSymmetry(const Forcing<Space>& forcing) {
  constexpr double kImperfection = 1e-9;
  const StrainRange& met = bonds().range;
  if (state.record.steps % kStepsPerSample != 0 || met.max_bend > kImperfection ||
      met.min_stretch >= (1 - kImperfection) * model_->turn.pitch) {
    return false;
  }
  const bool held = forcing.inverse_mass[0][0] == 0 || forcing.inverse_mass[0][bodies() - 1] == 0 ||
                    !forcing.slides.empty();
  // Nothing can press a free chain for long, and its momentum is to stay exact.
  if (!held && model_->obstacles.empty()) return false;
  const double speed =
      kImperfection * model_->radius * std::sqrt(model_->turn.axial_stiffness / model_->turn.mass);
  const auto across = Space::OwnAxes(state.poses, 0);
  for (size_t i = 1; i + 1 < bodies(); ++i) {
    // A lopsided bow has a part of each low mode.
    const double s = static_cast<double>(i) / static_cast<double>(bodies() - 1);
    for (int k = 0; k < Space::kTranslations; ++k) {
      if (forcing.inverse_mass[k][i] == 0) continue;
      state.velocities[k][i] += speed * s * s * (1 - s) * across[Space::kDofs + k];
    }
  }
  return true;
}

#define SLINKY_INSTANTIATE(Space) template class Chain<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
