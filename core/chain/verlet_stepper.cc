#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/chain/contact_solver.h"
#include "core/chain/stable_step.h"
#include "core/chain/stepper.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

constexpr int kMaxHalvings = 12;
// Between two polls of the stop check.
constexpr int64_t kBarStepsPerPoll = 2048;

bool Covers(const StrainRange& range, const StrainRange& met) {
  return met.min_stretch >= range.min_stretch && met.max_stretch <= range.max_stretch &&
         met.max_shear <= range.max_shear && met.max_bend <= range.max_bend;
}

// Moves each bound that `met` passes a good way beyond it, so that it is seldom passed again.
void Extend(const StrainRange& met, double radius, StrainRange* range) {
  const double margin = 0.1 * std::max(met.max_stretch - met.min_stretch, 0.1 * radius);
  if (met.min_stretch < range->min_stretch) range->min_stretch = met.min_stretch - margin;
  if (met.max_stretch > range->max_stretch) range->max_stretch = met.max_stretch + 2 * margin;
  if (met.max_shear > range->max_shear) range->max_shear = 1.2 * met.max_shear + 1e-3 * radius;
  if (met.max_bend > range->max_bend) range->max_bend = 1.2 * met.max_bend + 0.01;
}

// Contact takes no part in the kick that closes a step. The next step's solve spans both that kick
// and its own first one, so a stack at rest stays at rest and an impact does not rebound.
class VerletStepper final : public Stepper {
 public:
  VerletStepper(Chain* chain, const StepLimits& limits, const std::optional<StrainRange>& expected)
      : chain_(*chain),
        limits_(limits),
        expected_(expected.value_or(StrainRange{})),
        anchors_(chain->bars() + 1),
        trial_bonds_(chain->bars()),
        trial_poses_(chain->bars()),
        trial_velocities_(chain->bars()) {
    if (chain->tips) contact_.emplace(*chain->tips, chain->bars());
  }

  void Begin() override {
    examined_ = expected_;
    longest_step_ = last_step_ = 0;
    anchors_.Clear();
    if (contact_) contact_->SetAnchors(anchors_);
  }

  absl::Status Advance(const Forcing& forcing, double time, const StopCheck& stop) override {
    const int64_t poll =
        std::max<int64_t>(1, kBarStepsPerPoll / static_cast<int64_t>(chain_.bars()));
    while (chain_.time < time) {
      if (!StepHolds()) SLINKY_RETURN_IF_ERROR(ChooseStep());
      const double begin = chain_.time;
      const double count = std::max(1.0, std::ceil((time - begin) / longest_step_ - 1e-9));
      const double step = (time - begin) / count;
      const Kick kick(chain_.damping, step / 2);
      int64_t until_poll = 0;
      for (double k = 1; k <= count && StepHolds(); ++k) {
        if (until_poll-- == 0) {
          if (stop()) return absl::CancelledError("the simulation was stopped");
          until_poll = poll;
        }
        SLINKY_RETURN_IF_ERROR(Step(forcing, step, kick, k == count ? time : begin + k * step, 0));
      }
    }
    return absl::OkStatus();
  }

  // The closing kick's missing part comes from the contact forces that the next step would find.
  void Velocities(const Forcing& forcing, Triples* velocities) override {
    *velocities = chain_.velocities;
    if (!contact_ || last_step_ == 0) return;
    const Kick kick(chain_.damping, last_step_ / 2);
    contact_->GetAnchors(&anchors_);
    if (TryDrift(forcing, last_step_, kick)) {
      contact_->Push({chain_.elastic.bonds(), forcing.inverse_mass}, kick.gain, velocities);
    }
    contact_->SetAnchors(anchors_);
  }

  void Save(ArchiveWriter* archive) const override {
    Put(examined_, archive);
    archive->Put(longest_step_);
    archive->Put(last_step_);
    if (contact_) contact_->GetAnchors(&anchors_);
    Put(anchors_, archive);
  }

  void Restore(ArchiveReader* archive) override {
    Get(archive, &examined_);
    longest_step_ = archive->Get<double>();
    last_step_ = archive->Get<double>();
    Get(archive, &anchors_);
    if (contact_) contact_->SetAnchors(anchors_);
  }

 private:
  bool StepHolds() const { return longest_step_ > 0 && Covers(examined_, chain_.record.strains); }

  absl::Status ChooseStep() {
    Extend(chain_.record.strains, chain_.radius, &examined_);
    const double stable = StableStep(chain_.elasticity.get(), chain_.pretension, examined_,
                                     chain_.turn.mass, chain_.turn.inertia);
    if (!(stable >= limits_.shortest)) {
      return absl::AbortedError(absl::StrFormat(
          "at t = %.6g s the model is so much stiffer than the wire that it needs steps of %.3g s; "
          "train it on these strains, or use the engine der",
          chain_.time, stable));
    }
    longest_step_ = std::min({stable, limits_.longest, longest_step_ > 0 ? longest_step_ : stable});
    return absl::OkStatus();
  }

  // `kick` lasts half of `step`, which ends at `end`.
  absl::Status Step(const Forcing& forcing, double step, const Kick& kick, double end,
                    int halvings) {
    if (contact_) {
      const bool solved = TryDrift(forcing, step, kick);
      chain_.record.iterations += contact_->iterations();
      if (!solved) return StepInHalves(forcing, step, end, halvings);
      std::swap(chain_.poses, trial_poses_);
      std::swap(chain_.velocities, trial_velocities_);
      std::swap(*chain_.elastic.mutable_bonds(), trial_bonds_);
      chain_.elastic.EvaluateMeasured();
    } else {
      Accelerate(kick, forcing, chain_.elastic.forces(), &chain_.velocities);
      Drift(chain_.poses, step, chain_.velocities, &chain_.poses);
      chain_.Evaluate(chain_.poses);
    }
    Accelerate(kick, forcing, chain_.elastic.forces(), &chain_.velocities);
    chain_.time = end;
    last_step_ = step;
    ++chain_.record.steps;
    return chain_.Inspect();
  }

  absl::Status StepInHalves(const Forcing& forcing, double step, double end, int halvings) {
    if (halvings == kMaxHalvings) {
      return absl::AbortedError(
          absl::StrFormat("at t = %.6g s ESNN finds no contact forces that keep the coils apart, "
                          "even with a step of "
                          "%.3g s; check that no clamp or load presses them through each other",
                          chain_.time, step));
    }
    const Kick kick(chain_.damping, step / 4);
    SLINKY_RETURN_IF_ERROR(Step(forcing, step / 2, kick, end - step / 2, halvings + 1));
    return Step(forcing, step / 2, kick, end, halvings + 1);
  }

  // The first kick and the drift, with contact, into the trial state.
  bool TryDrift(const Forcing& forcing, double step, const Kick& kick) {
    trial_velocities_ = chain_.velocities;
    Accelerate(kick, forcing, chain_.elastic.forces(), &trial_velocities_);
    Drift(chain_.poses, step, trial_velocities_, &trial_poses_);
    const double gain = step == last_step_ ? kick.gain * (1 + kick.keep)
                                           : Kick(chain_.damping, (last_step_ + step) / 2).gain;
    const ContactSolver::Problem problem = {chain_.elastic.bonds(), forcing.inverse_mass,
                                            gain * step, static_cast<size_t>(chain_.record.steps)};
    if (!contact_->Solve(problem, &trial_poses_, &trial_bonds_)) return false;
    contact_->Push(problem, gain, &trial_velocities_);
    return true;
  }

  Chain& chain_;
  const StepLimits limits_;
  const StrainRange expected_;
  std::optional<ContactSolver> contact_;

  // The strains over which `longest_step_` is stable. That is 0 until it is chosen.
  StrainRange examined_;
  double longest_step_ = 0;
  double last_step_ = 0;

  mutable Columns<2> anchors_;
  Bonds trial_bonds_;
  Triples trial_poses_;
  Triples trial_velocities_;
};

}  // namespace

std::unique_ptr<Stepper> MakeVerletStepper(Chain* chain, const StepLimits& limits,
                                           const std::optional<StrainRange>& expected) {
  return std::make_unique<VerletStepper>(chain, limits, expected);
}

}  // namespace slinky
