#include "core/rod/terms/loads.h"

#include <algorithm>

#include "core/rod/frames.h"

namespace slinky::rod {

void LoadsTerm::Begin(const RodShape& start, const StepContext& context, const TermHistory&) {
  start_ = &start;
  surroundings_ = context.surroundings;
  has_torque_ = std::any_of(surroundings_->loads.begin(), surroundings_->loads.end(),
                            [](const auto& load) { return !load.torque.isZero(0); });
  Measure(start);
}

void LoadsTerm::Measure(const RodShape& at) {
  const Eigen::Vector3d& g = surroundings_->gravity;
  gradient_ = Eigen::Vector4d(-g.x(), -g.y(), -g.z(), 0).asDiagonal() * model_.masses;
  for (const Surroundings::PointLoad& load : surroundings_->loads) {
    for (int i = load.nodes.first; i <= load.nodes.last; ++i) {
      const double weight = load.nodes.weight(i);
      gradient_.col(i).head<3>() -= weight * load.force;
      // A node shares its torque between its edges.
      for (const int edge : {std::max(i - 1, 0), std::min(i, at.nodes - 2)}) {
        gradient_.middleCols<2>(edge) -= MomentOnEdge(at, edge, weight / 2 * load.torque);
      }
    }
  }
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
