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
//   q = base + span × v,   v = base velocity + span × (force / mass - damping × v).
class StepFormula {
 public:
  explicit StepFormula(int nodes);

  // Sets up a step of length `step` from `motion`. BDF2 falls back on Euler for the first step, and
  // for one so much longer than the last that it would be unstable.
  void Begin(const RodMotion& motion, double step, DerIntegrator integrator, double damping);

  // The step as a minimization; see StepContext.
  double carry() const { return carry_; }
  double inertia() const { return inertia_; }
  const Dofs& target() const { return target_; }
  const Dofs& guess() const { return guess_; }

  // Completes `motion`, whose shape has been moved to the step's end.
  void Finish(RodMotion* motion);

 private:
  double step_ = 0;
  double span_ = 0;
  double carry_ = 0;
  double inertia_ = 0;
  Dofs start_;
  Dofs base_move_;
  Dofs target_;
  Dofs guess_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_MOTION_H_
