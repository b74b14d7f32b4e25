#include "core/rod/equilibrium.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "core/rod/stability.h"
#include "core/status_macros.h"

namespace slinky::rod {
namespace {

// An ordinary solve takes about ten steps.
constexpr int kMaxSteps = 400;
// The accuracy, as a share of the wire's length.
constexpr double kAccuracy = 1e-8;
// Steps on the way are solved to this share of an edge, at which their last correction stretches it
// by under 0.05% in second order.
constexpr double kLoosestAccuracy = 0.03;
// Those that must keep to a path are solved to this one.
constexpr double kRoughAccuracy = 1e-4;

// Inertia is counted in squares of the slowest frequency. Below kNegligibleInertia a step goes 99%
// of the way. kLeastInertia keeps the matrix of a free body regular, and past kGreatestInertia a
// step's move is lost in rounding.
constexpr double kNegligibleInertia = 1e-2;
constexpr double kLeastInertia = 1e-6;
constexpr double kGreatestInertia = 1e14;
// After a failure, the next try is a quarter as long in time.
constexpr double kRetreat = 16;
// Each escape lowers the energy, and a body has few symmetries to lose.
constexpr int kMaxEscapes = 5;
// Torques rise by no less than this share. A step that small fails only where the path turns back.
constexpr double kLeastLoadStep = 1e-3;
// Newton's method converges within so many iterations if it starts near the path.
constexpr int kIterationsOnPath = 20;

// Inertia falls by a factor in this range from step to step. It begins again at the least after a
// failure, and doubles after each easy step.
constexpr double kLeastAdvance = 2;
constexpr double kGreatestAdvance = 30;

class Settler {
 public:
  Settler(const Surroundings& loaded, const StopCheck& stop, RodSystem* system, RodState* state)
      : loaded_(loaded),
        surroundings_(loaded),
        stop_(stop),
        system_(*system),
        solver_(system->solver),
        shape_(state->motion.shape),
        histories_(state->histories),
        accuracy_(kAccuracy * system->model.arc.back()),
        rough_(std::max(accuracy_, kRoughAccuracy * system->model.edge_length)) {}

  absl::StatusOr<std::optional<bool>> Run() {
    SetTorques(0);
    SLINKY_RETURN_IF_ERROR(Relax(1));
    SLINKY_ASSIGN_OR_RETURN(const bool stable, Escape());
    if (!loaded_.has_torque()) return stable;
    return RaiseTorques();
  }

 private:
  void SetTorques(double share) {
    for (size_t k = 0; k < loaded_.loads.size(); ++k) {
      surroundings_.loads[k].torque = share * loaded_.loads[k].torque;
    }
  }

  double Distance(const Dofs& a, const Dofs& b) const {
    return (a - b).topRows<3>().cwiseAbs().maxCoeff();
  }

  // One implicit step towards target_.
  absl::Status Step(double inertia, NewtonOptions options) {
    context_ = {.surroundings = &surroundings_,
                .inertia = inertia * system_.frequency * system_.frequency,
                .target = &target_};
    options.quasi_static = true;
    SLINKY_RETURN_IF_ERROR(solver_.Solve(shape_, context_, histories_, options, stop_));
    solver_.Commit(&shape_, &histories_);
    return absl::OkStatus();
  }

  absl::Status Relax(double inertia) {
    const double loosest = std::max(accuracy_, kLoosestAccuracy * system_.model.edge_length);
    double tolerance = loosest;
    double advance = kGreatestAdvance;
    absl::Status failure = absl::AbortedError("it kept moving");
    for (int step = 0; step < kMaxSteps && inertia < kGreatestInertia; ++step) {
      target_ = shape_.dofs;
      const absl::Status solved =
          Step(inertia, {.tolerance = tolerance, .max_iterations = kIterationsOnPath});
      if (absl::IsAborted(solved)) {
        failure = solved;
        inertia *= kRetreat;
        advance = kLeastAdvance;
        continue;
      }
      if (!solved.ok()) return solved;
      // In the slowest mode, this much of the way is left after such a step.
      const double left = Distance(shape_.dofs, target_) * std::max(inertia, kNegligibleInertia);
      if (left <= accuracy_ && tolerance <= accuracy_ && inertia <= kNegligibleInertia) {
        return absl::OkStatus();
      }
      // The next step's error should be small against that.
      tolerance = std::clamp(1e-2 * left, accuracy_, loosest);
      inertia = std::max(inertia / advance, kLeastInertia);
      const bool easy = solver_.iterations() <= kIterationsOnPath / 3;
      advance = std::min(easy ? 2 * advance : advance, kGreatestAdvance);
    }
    return failure;
  }

  // Returns whether it has reached a stable equilibrium.
  absl::StatusOr<bool> Escape() {
    for (int escapes = 0;; ++escapes) {
      SLINKY_ASSIGN_OR_RETURN(
          const std::optional<BucklingMode> mode,
          FindBucklingMode(system_.model, shape_, system_.frequency, stop_, &solver_));
      if (!mode) return true;
      if (escapes == kMaxEscapes) return false;
      const Dofs before = shape_.dofs;
      const double inertia = mode->inertia / (system_.frequency * system_.frequency);
      target_ = before + mode->move;
      absl::Status pushed = Step(inertia, {.guess = &mode->move, .tolerance = rough_});
      for (double firmer = kRetreat * inertia; absl::IsAborted(pushed) && firmer < kGreatestInertia;
           firmer *= kRetreat) {
        pushed = Step(firmer, {.tolerance = rough_});
      }
      SLINKY_RETURN_IF_ERROR(pushed);
      SLINKY_RETURN_IF_ERROR(Relax(inertia));
      // A body that comes back is stable, and its Hessian misled: as where a contact is about to
      // close.
      if (Distance(shape_.dofs, before) < mode->move.topRows<3>().cwiseAbs().maxCoeff() / 10)
        return true;
    }
  }

  absl::StatusOr<std::optional<bool>> RaiseTorques() {
    double share = 0;
    for (double rise = 1; share < 1;) {
      const double next = std::min(share + rise, 1.0);
      SetTorques(next);
      target_ = shape_.dofs;
      absl::Status solved =
          Step(kLeastInertia, {.tolerance = rough_, .max_iterations = kIterationsOnPath});
      if (absl::IsAborted(solved) && rise > kLeastLoadStep) {
        rise /= 2;
        continue;
      }
      if (absl::IsAborted(solved)) solved = Relax(1);
      if (absl::IsAborted(solved)) {
        return absl::AbortedError(
            absl::StrFormat("stability was lost at %.1f%% of the loads' torque", 100 * share));
      }
      SLINKY_RETURN_IF_ERROR(solved);
      share = next;
      if (solver_.iterations() <= kIterationsOnPath / 2) rise *= 2;
    }
    SLINKY_RETURN_IF_ERROR(Relax(kLeastInertia));
    // An odd number of modes with negative stiffness shows in the determinant.
    if (!solver_.determinant_is_positive()) return false;
    SLINKY_ASSIGN_OR_RETURN(const bool definite,
                            solver_.IsDefinite(StabilityMargin(system_.frequency), stop_));
    return definite ? std::optional(true) : std::nullopt;
  }

  const Surroundings& loaded_;
  Surroundings surroundings_;
  const StopCheck& stop_;
  RodSystem& system_;
  NewtonSolver& solver_;
  RodShape& shape_;
  Histories& histories_;
  const double accuracy_, rough_;
  Dofs target_;
  StepContext context_;
};

}  // namespace

absl::StatusOr<std::optional<bool>> Settle(const Surroundings& surroundings, const StopCheck& stop,
                                           RodSystem* system, RodState* state) {
  absl::StatusOr<std::optional<bool>> stable = Settler(surroundings, stop, system, state).Run();
  if (!absl::IsAborted(stable.status())) return stable;
  return absl::AbortedError(
      absl::StrFormat("no equilibrium was found for the start, at t = 0 s: %s; start from rest "
                      "with damping instead",
                      stable.status().message()));
}

}  // namespace slinky::rod
