#include "core/chain/step_control.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "absl/strings/str_format.h"
#include "core/chain/spaces.h"
#include "core/chain/stable_step.h"
#include "core/status_macros.h"

namespace slinky::chain {
namespace {

// A review costs as much as some 30 steps of 76 bodies, so this keeps reviews to 3% of a run.
constexpr int64_t kStepsPerReview = 1000;
// Verlet conserves a modified energy that depends on the step, so each change of step shifts the
// energy a little. A review therefore lengthens the step by this factor or not at all.
constexpr double kLeastGain = 1.1;

// Near the limit of stability, the second and third harmonics of the stiffest waves alias onto the
// waves themselves, and this resonance feeds them energy. It takes thousands of steps to show. From
// then on the step is cut to ω h = 0.6 × 1.8, below the resonances at √2 and √3.
constexpr int64_t kStepsBeforeHeating = 5000;
constexpr double kShareBelowResonance = 0.6;
// Damping removes the energy faster than it is fed in if it takes this share of a velocity in a
// step.
constexpr double kCoolingPerStep = 1e-4;

bool Covers(const StrainRange& range, const StrainRange& met) {
  return met.min_stretch >= range.min_stretch && met.max_stretch <= range.max_stretch &&
         met.max_shear <= range.max_shear && met.max_bend <= range.max_bend &&
         met.max_twist <= range.max_twist;
}

// Moves each bound that `met` passes beyond it. Growing by a share, a strain of any size needs only
// logarithmically many new steps. The added lengths and angles let a bound grow from zero.
StrainRange Widened(StrainRange range, const StrainRange& met, double radius) {
  constexpr double kGrowth = 1.3;
  constexpr double kLeastShear = 0.02;  // In radii.
  constexpr double kLeastAngle = 0.05;  // rad.
  // Contact stops the stretch from falling far, so it gets twice the room upwards.
  const double margin = 0.1 * std::max(met.max_stretch - met.min_stretch, 0.1 * radius);
  if (met.min_stretch < range.min_stretch) range.min_stretch = met.min_stretch - margin;
  if (met.max_stretch > range.max_stretch) range.max_stretch = met.max_stretch + 2 * margin;
  if (met.max_shear > range.max_shear) {
    range.max_shear = kGrowth * met.max_shear + kLeastShear * radius;
  }
  if (met.max_bend > range.max_bend) range.max_bend = kGrowth * met.max_bend + kLeastAngle;
  if (met.max_twist > range.max_twist) range.max_twist = kGrowth * met.max_twist + kLeastAngle;
  return range;
}

}  // namespace

StepLimits StepLimitsOf(const Scenario& scenario) {
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  // A model that needs a thousandth of the wire's own step is a million times too stiff.
  const double stiffest = std::max(turn.shear_stiffness, turn.axial_stiffness);
  return {.longest = scenario.esnn.time_step.value_or(AccurateStep(turn, scenario.helix()->cycles)),
          .shortest = 1e-3 * std::sqrt(turn.mass / stiffest)};
}

template <class Space>
void StepControl<Space>::Begin() {
  choice_ = {.covered = expected_, .next_review = chain_.state.record.steps + kStepsPerReview};
}

template <class Space>
absl::Status StepControl<Space>::Update() {
  choice_.recent.Include(chain_.bonds().range);
  if (choice_.stable_step == 0 || !Covers(choice_.covered, choice_.recent)) {
    SLINKY_RETURN_IF_ERROR(Widen());
  }
  if (chain_.state.record.steps >= choice_.next_review) Review();
  return absl::OkStatus();
}

template <class Space>
absl::Status StepControl<Space>::Widen() {
  choice_.covered = Widened(choice_.covered, choice_.recent, chain_.model().radius);
  const double step = StepOver(choice_.covered);
  choice_.stable_step = choice_.stable_step > 0 ? std::min(choice_.stable_step, step) : step;
  if (step >= limits_.shortest) return absl::OkStatus();
  return absl::AbortedError(absl::StrFormat(
      "at t = %.6g s the model is so much stiffer than the wire that it needs steps of %.3g s; "
      "train it on these strains, or use the engine der",
      chain_.state.time, step));
}

template <class Space>
void StepControl<Space>::Review() {
  if (kLeastGain * longest_step() <= limits_.longest) {
    const StrainRange narrower = Widened({}, choice_.recent, chain_.model().radius);
    if (const double step = StepOver(narrower); step >= kLeastGain * choice_.stable_step) {
      choice_.covered = narrower;
      choice_.stable_step = step;
    }
  }
  choice_.recent = {};
  choice_.next_review = chain_.state.record.steps + kStepsPerReview;
}

template <class Space>
double StepControl<Space>::StepOver(const StrainRange& range) const {
  const TurnProperties& turn = chain_.model().turn;
  return StableStep<Space>(chain_.elastic(), range, turn.mass, turn.inertia);
}

template <class Space>
double StepControl<Space>::longest_step() const {
  const Model<Space>& model = chain_.model();
  const bool heats = chain_.state.record.steps >= kStepsBeforeHeating &&
                     model.damping * choice_.stable_step < kCoolingPerStep;
  const double share = heats ? kShareBelowResonance : 1;
  return std::min(choice_.stable_step * share, limits_.longest);
}

#define SLINKY_INSTANTIATE(Space) template class StepControl<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
