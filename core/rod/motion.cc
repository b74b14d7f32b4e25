#include "core/rod/motion.h"

#include <cmath>

#include "core/rod/grip.h"

namespace slinky {
namespace {

// Calls `visit` on each array of a motion, in the order of the saved format, without its padding.
template <typename Motion, typename Visit>
void ForEachArray(Motion& motion, Visit visit) {
  auto& shape = motion.shape;
  const auto nodes = static_cast<size_t>(shape.nodes);
  for (auto* dofs :
       {&shape.dofs, &motion.velocities, &motion.last_move, &motion.last_velocity_change}) {
    visit(std::span(dofs->data(), 4 * nodes));
  }
  visit(std::span(motion.last_stack_forces.data(), nodes));
  visit(std::span(shape.lengths.data(), nodes - 1));
  for (auto* triples : {&shape.tangents, &shape.widths, &shape.normals}) {
    for (int k = 0; k < 3; ++k) visit(std::span(&(*triples)(0, k), nodes - 1));
  }
}

}  // namespace

RodMotion::RodMotion(const RodShape& start)
    : shape(start),
      velocities(ZeroDofs(start.nodes)),
      last_move(ZeroDofs(start.nodes)),
      last_velocity_change(ZeroDofs(start.nodes)),
      last_stack_forces(ZeroScalars(start.nodes)) {}

void RodMotion::Save(ArchiveWriter* out) const {
  out->Put(time);
  out->Put(last_step);
  ForEachArray(*this, [&](std::span<const double> values) { out->PutArray(values); });
}

bool RodMotion::Restore(ArchiveReader* in) {
  time = in->Get<double>();
  last_step = in->Get<double>();
  bool finite = std::isfinite(time + last_step);
  ForEachArray(*this, [&](std::span<double> values) {
    in->GetArray(values);
    for (const double value : values) finite = finite && std::isfinite(value);
  });
  return finite;
}

StepFormula::StepFormula(int nodes)
    : start_(ZeroDofs(nodes)),
      base_move_(ZeroDofs(nodes)),
      target_(ZeroDofs(nodes)),
      guess_(ZeroDofs(nodes)) {}

void StepFormula::Begin(const RodMotion& motion, double step, DerIntegrator integrator,
                        double damping) {
  const bool second_order = integrator == DerIntegrator::kBdf2 && step < 2.4 * motion.last_step;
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

}  // namespace slinky
