#include "core/chain/step_control.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/chain/stable_step.h"

namespace slinky {
namespace {

// A review costs as much as some 30 steps of 76 bars.
constexpr int64_t kStepsPerReview = 1000;
constexpr double kLeastGain = 1.1;
// Near the limit of stability, harmonics of the stiffest waves resonate with the step and slowly
// heat the chain. That tells only in a long run that loses no energy, which so takes shorter steps.
constexpr int64_t kLongRun = 5000;
constexpr double kCoolShare = 0.6;

bool Covers(const StrainRange& range, const StrainRange& met) {
  return met.min_stretch >= range.min_stretch && met.max_stretch <= range.max_stretch &&
         met.max_shear <= range.max_shear && met.max_bend <= range.max_bend;
}

// Moves each bound that `met` passes a good way beyond it, so that it is seldom passed again.
StrainRange Widened(StrainRange range, const StrainRange& met, double radius) {
  const double margin = 0.1 * std::max(met.max_stretch - met.min_stretch, 0.1 * radius);
  if (met.min_stretch < range.min_stretch) range.min_stretch = met.min_stretch - margin;
  if (met.max_stretch > range.max_stretch) range.max_stretch = met.max_stretch + 2 * margin;
  if (met.max_shear > range.max_shear) range.max_shear = 1.15 * met.max_shear + 0.005 * radius;
  if (met.max_bend > range.max_bend) range.max_bend = 1.15 * met.max_bend + 0.02;
  return range;
}

}  // namespace

void StepControl::Begin() {
  covered_ = expected_;
  stable_step_ = 0;
  recent_ = {};
  next_review_ = kStepsPerReview;
}

bool StepControl::Holds() {
  recent_.Include(chain_.elastic.bonds().range);
  return stable_step_ > 0 && Covers(covered_, recent_) && chain_.record.steps < next_review_;
}

absl::Status StepControl::Choose() {
  if (stable_step_ == 0 || !Covers(covered_, recent_)) {
    covered_ = Widened(covered_, recent_, chain_.radius);
    const double step = StepOver(covered_);
    stable_step_ = stable_step_ > 0 ? std::min(stable_step_, step) : step;
    if (!(step >= limits_.shortest)) {
      return absl::AbortedError(absl::StrFormat(
          "at t = %.6g s the model is so much stiffer than the wire that it needs steps of %.3g s; "
          "train it on these strains, or use the engine der",
          chain_.time, step));
    }
  }
  if (chain_.record.steps < next_review_) return absl::OkStatus();
  if (kLeastGain * longest_step() <= limits_.longest) {
    const StrainRange narrower = Widened({}, recent_, chain_.radius);
    if (const double step = StepOver(narrower); step >= kLeastGain * stable_step_) {
      covered_ = narrower;
      stable_step_ = step;
    }
  }
  recent_ = {};
  next_review_ = chain_.record.steps + kStepsPerReview;
  return absl::OkStatus();
}

double StepControl::StepOver(const StrainRange& range) const {
  return StableStep(chain_.elasticity.get(), chain_.pretension, range, chain_.turn.mass,
                    chain_.turn.inertia);
}

double StepControl::longest_step() const {
  const bool heats = chain_.record.steps >= kLongRun && chain_.damping == 0;
  return std::min(heats ? kCoolShare * stable_step_ : stable_step_, limits_.longest);
}

void StepControl::Save(ArchiveWriter* archive) const {
  Put(covered_, archive);
  archive->Put(stable_step_);
  Put(recent_, archive);
  archive->Put(next_review_);
}

void StepControl::Restore(ArchiveReader* archive) {
  Get(archive, &covered_);
  stable_step_ = archive->Get<double>();
  Get(archive, &recent_);
  next_review_ = archive->Get<int64_t>();
}

}  // namespace slinky
