// Carries a rod's state through time.
#ifndef SLINKY_CORE_ROD_STEPPER_H_
#define SLINKY_CORE_ROD_STEPPER_H_

#include <Eigen/Core>

#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "core/rod/motion.h"
#include "core/rod/newton.h"
#include "core/rod/state.h"
#include "core/rod/surroundings.h"

namespace slinky::rod {

// Sets `surroundings` to what acts during a step that ends at `time`, and moves the grips there.
void Surround(const Scenario& scenario, const RodModel& model, const Drive& drive, double time,
              RodState* state, Surroundings* surroundings);

// Holds working memory, and no state.
class Stepper {
 public:
  // The arguments must outlive this.
  Stepper(const Scenario& scenario, const RodModel& model, const Drive& drive,
          NewtonSolver* solver);

  // As Engine::AdvanceTo.
  absl::Status AdvanceTo(double time, const StopCheck& stop, RodState* state);

 private:
  absl::Status StepOrHalve(double time, int halvings, const StopCheck& stop, RodState* state);
  absl::Status TryStep(double time, const StopCheck& stop, RodState* state);
  double NewtonTolerance(double step) const;
  void FollowGrips(double step, RodState* state);

  const Scenario& scenario_;
  const RodModel& model_;
  const Drive& drive_;
  NewtonSolver& solver_;
  const double longest_step_;
  const double finest_length_;
  StepFormula formula_;
  Surroundings surroundings_;
  std::vector<Constraint> constraints_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_STEPPER_H_
