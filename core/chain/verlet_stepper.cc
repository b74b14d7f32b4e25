#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/chain/contact_solver.h"
#include "core/chain/step_control.h"
#include "core/chain/stepper.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

constexpr int kMaxHalvings = 12;
// Between two polls of the stop check.
constexpr int64_t kBarStepsPerPoll = 2048;

// Contact takes no part in the kick that closes a step. The next step's solve spans both that kick
// and its own first one, so a stack at rest stays at rest and an impact does not rebound.
class VerletStepper final : public Stepper {
 public:
  VerletStepper(Chain* chain, const StepLimits& limits, const std::optional<StrainRange>& expected)
      : chain_(*chain),
        control_(chain, limits, expected),
        anchors_(chain->bars() + 1),
        trial_bonds_(chain->bars()),
        trial_poses_(chain->bars()),
        trial_velocities_(chain->bars()) {
    if (chain->tips) contact_.emplace(*chain->tips, chain->bars());
  }

  void Begin() override {
    control_.Begin();
    last_step_ = 0;
    anchors_.Clear();
    if (contact_) contact_->SetAnchors(anchors_);
  }

  absl::Status Advance(const Forcing& forcing, double time, const StopCheck& stop) override {
    const int64_t poll =
        std::max<int64_t>(1, kBarStepsPerPoll / static_cast<int64_t>(chain_.bars()));
    while (chain_.time < time) {
      if (!control_.Holds()) SLINKY_RETURN_IF_ERROR(control_.Choose());
      const double longest = control_.longest_step();
      const double begin = chain_.time;
      const double count = std::max(1.0, std::ceil((time - begin) / longest - 1e-9));
      const double step = (time - begin) / count;
      const Kick kick(chain_.damping, step / 2);
      int64_t until_poll = 0;
      for (double k = 1; k <= count; ++k) {
        if (!control_.Holds()) SLINKY_RETURN_IF_ERROR(control_.Choose());
        if (control_.longest_step() != longest) break;
        if (until_poll-- == 0) {
          if (stop()) return absl::CancelledError("the simulation was stopped");
          until_poll = poll;
        }
        SLINKY_RETURN_IF_ERROR(
            Step(forcing, step, kick, k == count ? time : begin + k * step, stop, 0));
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
    control_.Save(archive);
    archive->Put(last_step_);
    if (contact_) contact_->GetAnchors(&anchors_);
    Put(anchors_, archive);
  }

  void Restore(ArchiveReader* archive) override {
    control_.Restore(archive);
    last_step_ = archive->Get<double>();
    Get(archive, &anchors_);
    if (contact_) contact_->SetAnchors(anchors_);
  }

 private:
  // `kick` lasts half of `step`, which ends at `end`.
  absl::Status Step(const Forcing& forcing, double step, const Kick& kick, double end,
                    const StopCheck& stop, int halvings) {
    if (contact_) {
      const bool solved = TryDrift(forcing, step, kick);
      chain_.record.iterations += contact_->iterations();
      if (!solved) return StepInHalves(forcing, step, end, stop, halvings);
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

  absl::Status StepInHalves(const Forcing& forcing, double step, double end, const StopCheck& stop,
                            int halvings) {
    if (stop()) return absl::CancelledError("the simulation was stopped");
    if (halvings == kMaxHalvings) {
      return absl::AbortedError(
          absl::StrFormat("at t = %.6g s ESNN finds no contact forces that keep the coils apart, "
                          "even with a step of "
                          "%.3g s; check that no clamp or load presses them through each other",
                          chain_.time, step));
    }
    const Kick kick(chain_.damping, step / 4);
    SLINKY_RETURN_IF_ERROR(Step(forcing, step / 2, kick, end - step / 2, stop, halvings + 1));
    return Step(forcing, step / 2, kick, end, stop, halvings + 1);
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
  StepControl control_;
  std::optional<ContactSolver> contact_;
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
