#include "core/rod/motion.h"

namespace slinky::rod {
namespace {

// BDF2 is zero-stable while each step is less than 1 + √2 times the one before.
constexpr double kMaxStepRatio = 2.4;

}  // namespace

RodMotion::RodMotion(const RodShape& start)
    : shape(start),
      velocities(ZeroDofs(start.nodes)),
      last_move(ZeroDofs(start.nodes)),
      last_velocity_change(ZeroDofs(start.nodes)) {}

StepFormula::StepFormula(int nodes)
    : target_(ZeroDofs(nodes)), guess_(target_), move_(target_), velocity_change_(target_) {}

void StepFormula::Begin(const RodMotion& motion, double step, DerIntegrator integrator,
                        double damping) {
  const bool second_order =
      integrator == DerIntegrator::kBdf2 && step < kMaxStepRatio * motion.last_step;
  const double ratio = second_order ? step / motion.last_step : 0;
  time_ = {.length = step,
           .last_length = second_order ? motion.last_step : 0,
           .span = step * (1 + ratio) / (1 + 2 * ratio),
           .carry = ratio * ratio / (1 + 2 * ratio)};
  inertia_ = (1 / time_.span + damping) / time_.span;
  target_ = motion.shape.dofs + time_.carry * motion.last_move +
            (motion.velocities + time_.carry * motion.last_velocity_change) *
                (1 / (time_.span * inertia_));
  guess_ = step * motion.velocities;
}

void StepFormula::End(const RodMotion& motion, const RodShape& solution) {
  move_ = solution.dofs - motion.shape.dofs;
  velocity_change_ =
      (move_ - time_.carry * motion.last_move) * (1 / time_.span) - motion.velocities;
}

// Euler errs by h² a / 2. BDF2 errs by h × span / 3 times the change of the acceleration from the
// last step to this.
void StepFormula::EstimateError(const RodMotion& motion, Dofs* error) const {
  if (order() == 1) {
    *error = time_.length / 2 * velocity_change_;
  } else {
    *error = time_.span / 3 *
             (velocity_change_ - time_.length / time_.last_length * motion.last_velocity_change);
  }
}

void StepFormula::Finish(RodMotion* motion) {
  motion->last_step = time_.length;
  motion->last_move.swap(move_);
  motion->last_velocity_change.swap(velocity_change_);
  motion->velocities += motion->last_velocity_change;
}

}  // namespace slinky::rod
