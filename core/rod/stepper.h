// Carries a rod's state through time.
#ifndef SLINKY_CORE_ROD_STEPPER_H_
#define SLINKY_CORE_ROD_STEPPER_H_

#include <Eigen/Core>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "core/rod/ledger.h"
#include "core/rod/motion.h"
#include "core/rod/newton.h"
#include "core/rod/state.h"
#include "core/rod/step_control.h"
#include "core/rod/stress.h"
#include "core/rod/system.h"

namespace slinky::rod {

// Holds working memory, and no state.
class Stepper {
 public:
  // `system` must outlive this.
  explicit Stepper(RodSystem* system);

  // As Engine::AdvanceTo.
  absl::Status AdvanceTo(double time, const StopCheck& stop, RodState* state);

 private:
  // Both step to `time`, before which nothing happens.
  absl::Status TakeFixedSteps(double time, const StopCheck& stop, RodState* state);
  absl::Status TakeControlledSteps(double time, const StopCheck& stop, RodState* state);
  absl::Status StepOrHalve(double time, int halvings, const StopCheck& stop, RodState* state);

  // Solves for a step that ends at `time`. ABORTED means that a shorter one may succeed.
  absl::Status Solve(double time, const StopCheck& stop, RodState* state);
  absl::Status RunNewton(const NewtonOptions& options, const StopCheck& stop, RodState* state);
  // What impacts and friction take in the solved step, in J.
  double ContactLoss(const RodMotion& motion);
  // The solved step's error, as a multiple of `allowed`.
  double Excess(const RodState& state, double allowed);
  absl::Status CheckStability(const StopCheck& stop, RodState* state);
  void Commit(double time, RodState* state);
  double NewtonTolerance(const RodState& state, double step) const;

  RodSystem& system_;
  const Scenario& scenario_;
  const RodModel& model_;
  NewtonSolver& solver_;
  // One that resolves the slowest mode, or the one that the scenario gives.
  const double usual_step_;
  const double finest_length_;
  const StepControl control_;
  StepFormula formula_;
  Bookkeeper bookkeeper_;
  Surroundings surroundings_;
  StepContext context_;
  std::vector<Constraint> constraints_;
  Dofs scratch_;
  Readings readings_;
  bool needs_nudge_ = false;  // From CheckStability to Commit.
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_STEPPER_H_
