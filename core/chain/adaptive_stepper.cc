#include <algorithm>
#include <limits>
#include <span>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/chain/dormand_prince.h"
#include "core/chain/stepper.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

// The solver's state is the poses and then the velocities, bar by bar. It runs ahead of the chain,
// whose state is interpolated, for as long as nothing changes under it.
class AdaptiveStepper final : public Stepper {
 public:
  AdaptiveStepper(Chain* chain, const StepLimits& limits, double tolerance)
      : chain_(*chain),
        half_(3 * chain->bars()),
        solver_(2 * half_, [this](double, auto state, auto rate) { Rate(state, rate); },
                {.tolerance = tolerance,
                 .first_step = limits.longest / 10,
                 .max_step = limits.longest,
                 .min_step = 1e-3 * std::min(limits.shortest, limits.longest)}),
        forcing_(chain->bars()),
        given_(2 * half_),
        taken_(2 * half_),
        poses_(chain->bars()),
        forces_(chain->bars()) {}

  void Begin() override { forcing_.until = 0; }

  absl::Status Advance(const Forcing& forcing, double time, const StopCheck& stop) override {
    chain_.poses.WriteRows(std::span(taken_).first(half_));
    chain_.velocities.WriteRows(std::span(taken_).last(half_));
    if (forcing != forcing_ || taken_ != given_) {
      forcing_ = forcing;
      solver_.Reset(chain_.time, taken_);
    }
    // An interpolant knows nothing of the wall.
    const double limit = chain_.tips ? time : std::max(time, forcing.until);
    while (solver_.time() < time) {
      if (stop()) return absl::CancelledError("the simulation was stopped");
      if (const absl::Status status = solver_.Step(limit); !status.ok()) {
        return absl::AbortedError(absl::StrCat(status.message(), "; use esnn.integrator: verlet",
                                               chain_.tips ? ", which can take hard impacts" : ""));
      }
      ++chain_.record.steps;
      if (solver_.time() >= time) break;
      // A step's last evaluation is at its end.
      Publish(solver_.time());
      SLINKY_RETURN_IF_ERROR(chain_.Inspect());
    }
    Publish(time);
    chain_.Evaluate(chain_.poses);
    return chain_.Inspect();
  }

  void Velocities(const Forcing&, Triples* velocities) override { *velocities = chain_.velocities; }

  void Save(ArchiveWriter* archive) const override {
    solver_.Save(archive);
    Put(forcing_.inverse_mass, archive);
    Put(forcing_.force, archive);
    archive->Put(forcing_.until);
    archive->PutArray<double>(given_);
  }

  void Restore(ArchiveReader* archive) override {
    solver_.Restore(archive);
    Get(archive, &forcing_.inverse_mass);
    Get(archive, &forcing_.force);
    forcing_.until = archive->Get<double>();
    archive->GetArray<double>(given_);
  }

 private:
  void Rate(std::span<const double> state, std::span<double> rate) {
    poses_.ReadRows(state.first(half_));
    chain_.Evaluate(poses_);
    if (chain_.tips && !(chain_.elastic.bonds().min_gap > 0)) {
      std::fill(rate.begin(), rate.end(), std::numeric_limits<double>::quiet_NaN());
      return;
    }
    chain_.TotalForces(forcing_, &forces_);
    for (size_t i = 0; i < chain_.bars(); ++i) {
      for (int k = 0; k < 3; ++k) {
        const double velocity = state[half_ + 3 * i + k];
        const double inverse_mass = forcing_.inverse_mass[k][i];
        rate[3 * i + k] = velocity;
        rate[half_ + 3 * i + k] =
            inverse_mass > 0 ? inverse_mass * forces_[k][i] - chain_.damping * velocity : 0;
      }
    }
  }

  void Publish(double time) {
    solver_.Interpolate(time, given_);
    chain_.time = time;
    chain_.poses.ReadRows(std::span(given_).first(half_));
    chain_.velocities.ReadRows(std::span(given_).last(half_));
  }

  Chain& chain_;
  const size_t half_;
  DormandPrince solver_;
  Forcing forcing_;
  // The state as it was last given to the chain, and as it was taken back.
  std::vector<double> given_;
  std::vector<double> taken_;
  Triples poses_;
  Triples forces_;
};

}  // namespace

std::unique_ptr<Stepper> MakeAdaptiveStepper(Chain* chain, const StepLimits& limits,
                                             double tolerance) {
  return std::make_unique<AdaptiveStepper>(chain, limits, tolerance);
}

}  // namespace slinky
