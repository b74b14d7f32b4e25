// A rod's motion, and the implicit formulas that carry it forward.
#ifndef SLINKY_CORE_ROD_MOTION_H_
#define SLINKY_CORE_ROD_MOTION_H_

#include "core/rod/rod.h"

namespace slinky::rod {

struct RodMotion {
  explicit RodMotion(const RodShape& start);

  double time = 0;
  RodShape shape;
  Dofs velocities;
  // Over the last step. A length of 0 makes the next one do without this history.
  double last_step = 0;
  Dofs last_move;
  Dofs last_velocity_change;
};

// One step of BDF2 with variable length, or of implicit Euler. Both read
//   change of q = carry × its last change + span × v,
//   change of v = carry × its last change + span × (force / mass - damping × v),
// with v and the force at the step's end.
struct TimeStep {
  double length = 0;
  double last_length = 0;  // 0 under Euler.
  double span = 0;
  double carry = 0;  // 0 under Euler.
};

class StepFormula {
 public:
  explicit StepFormula(int nodes);

  // Sets up a step of length `step` from `motion`. BDF2 falls back on Euler for the first step, and
  // for one so much longer than the last that it would be unstable.
  void Begin(const RodMotion& motion, double step, DerIntegrator integrator, double damping);

  // The step as a minimization; see StepContext.
  const TimeStep& time() const { return time_; }
  double inertia() const { return inertia_; }
  const Dofs& target() const { return target_; }
  const Dofs& guess() const { return guess_; }

  // Takes the step's solution. The rest refers to that.
  void End(const RodMotion& motion, const RodShape& solution);
  const Dofs& move() const { return move_; }
  const Dofs& velocity_change() const { return velocity_change_; }
  // The local error in the unknowns, from the first derivative that the formula leaves out. It
  // grows with the step to the power order() + 1.
  void EstimateError(const RodMotion& motion, Dofs* error) const;
  int order() const { return time_.carry > 0 ? 2 : 1; }
  // Updates all of `motion` but its shape and time.
  void Finish(RodMotion* motion);

 private:
  TimeStep time_;
  double inertia_ = 0;
  Dofs target_;
  Dofs guess_;
  Dofs move_;
  Dofs velocity_change_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_MOTION_H_
