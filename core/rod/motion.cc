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
    : start_(ZeroDofs(nodes)),
      base_move_(ZeroDofs(nodes)),
      target_(ZeroDofs(nodes)),
      guess_(ZeroDofs(nodes)) {}

void StepFormula::Begin(const RodMotion& motion, double step, DerIntegrator integrator,
                        double damping) {
  const bool second_order =
      integrator == DerIntegrator::kBdf2 && step < kMaxStepRatio * motion.last_step;
  const double ratio = second_order ? step / motion.last_step : 0;
  carry_ = ratio * ratio / (1 + 2 * ratio);
  step_ = step;
  span_ = step * (1 + ratio) / (1 + 2 * ratio);
  inertia_ = (1 / span_ + damping) / span_;
  start_ = motion.shape.dofs;
  base_move_ = carry_ * motion.last_move;
  target_ = start_ + base_move_ +
            (motion.velocities + carry_ * motion.last_velocity_change) * (1 / (span_ * inertia_));
  guess_ = step * motion.velocities;
}

void StepFormula::Finish(RodMotion* motion) {
  motion->last_step = step_;
  motion->last_move = motion->shape.dofs - start_;
  motion->last_velocity_change =
      (motion->last_move - base_move_) * (1 / span_) - motion->velocities;
  motion->velocities += motion->last_velocity_change;
}

}  // namespace slinky::rod
