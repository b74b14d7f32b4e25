#include "core/rod/terms/loads.h"

#include "core/rod/frames.h"
#include "core/rod/moment_stiffness.h"

namespace slinky::rod {

void LoadsTerm::Begin(const RodShape& start, const StepContext& context, const TermHistory&) {
  start_ = &start;
  surroundings_ = context.surroundings;
  has_torque_ = surroundings_->has_torque();
  Measure(start);
}

// A node shares its torque between its edges.
template <typename Visit>
void LoadsTerm::ForEachTorque(Visit visit) const {
  for (const auto& [nodes, force, torque] : surroundings_->loads) {
    for (int i = nodes.first; i <= nodes.last && !torque.isZero(0); ++i) {
      for (const int edge : {model_.EdgeBefore(i), model_.EdgeAfter(i)})
        visit(edge, nodes.weight(i) / 2 * torque);
    }
  }
}

void LoadsTerm::Measure(const RodShape& at) {
  const Eigen::Vector3d& g = surroundings_->gravity;
  gradient_ = Eigen::Vector4d(-g.x(), -g.y(), -g.z(), 0).asDiagonal() * model_.masses;
  for (const auto& [nodes, force, torque] : surroundings_->loads) {
    for (int i = nodes.first; i <= nodes.last; ++i)
      gradient_.col(i).head<3>() -= nodes.weight(i) * force;
  }
  ForEachTorque([&](int edge, const Eigen::Vector3d& torque) {
    gradient_.middleCols<2>(edge) -= MomentOnEdge(at, edge, torque);
  });
}

void LoadsTerm::AddHessian(const RodShape& at, Hessian* hessian) {
  if (!hessian->exact) return;
  ForEachTorque([&](int edge, const Eigen::Vector3d& torque) {
    AddTorqueStiffness(at, edge, torque, &hessian->matrix.band(), hessian->skew);
  });
}

// Gravity's work is in the rod's own energy.
void LoadsTerm::Account(const StepMotion& motion, Ledger* ledger) {
  for (const auto& [nodes, force, torque] : surroundings_->loads) {
    for (int i = nodes.first; i <= nodes.last; ++i) {
      ledger->work += nodes.weight(i) * force.dot(motion.displacements.col(i).head<3>());
    }
  }
  ForEachTorque([&](int edge, const Eigen::Vector3d& torque) {
    ledger->work += MomentOnEdge(*start_, edge, torque)
                        .cwiseProduct(motion.displacements.middleCols<2>(edge))
                        .sum();
  });
}

double LoadsTerm::Evaluate(const RodShape& at) {
  if (has_torque_) Measure(at);
  return gradient_.cwiseProduct(at.dofs - start_->dofs).sum();
}

void LoadsTerm::AddGradient(const RodShape&, Dofs* gradient) { *gradient += gradient_; }

absl::StatusOr<Term::Expansion> LoadsTerm::Expand(const RodShape& at) {
  if (has_torque_) Measure(at);
  return Expansion{0};
}

double LoadsTerm::EvaluateMove(const Move& move) {
  return move.share * gradient_.cwiseProduct(move.step).sum();
}

}  // namespace slinky::rod
