#include "core/rod/terms/ties.h"

#include <algorithm>
#include <cmath>

namespace slinky::rod {

TiesTerm::TiesTerm(const RodModel& model) : stiffness_(model.tie_stiffness) {
  if (!model.closed) return;
  // The spare edge follows the first. An angle of twist counts as its arc at an edge's length.
  for (const int node : {0, 1}) {
    for (int row = 0; row < (node == 0 ? 4 : 3); ++row) {
      const double scale = row == kTwistRow ? model.edge_length : 1;
      closure_.push_back(
          {scale * Eigen::Vector4d::Unit(row), {{node, -1}, {model.edges + node, 1}}, 0});
    }
  }
}

void TiesTerm::Begin(const RodShape&, const StepContext& context, const TermHistory&) {
  ties_.clear();
  for (const Tie& tie : closure_) ties_.push_back(&tie);
  for (const Hold& hold : context.surroundings->holds) {
    for (const Tie& tie : hold.ties) ties_.push_back(&tie);
  }
}

double TiesTerm::Evaluate(const RodShape& at) {
  double energy = 0;
  for (const Tie* tie : ties_) energy += stiffness_ * std::pow(tie->Error(at), 2) / 2;
  return energy;
}

void TiesTerm::AddGradient(const RodShape& at, Dofs* gradient) {
  for (const Tie* tie : ties_) {
    const Eigen::Vector4d pull = stiffness_ * tie->Error(at) * tie->direction;
    for (const auto& [node, weight] : tie->parts) gradient->col(node) += weight * pull;
  }
}

void TiesTerm::AddHessian(const RodShape& at, Hessian* hessian) {
  Springs& springs = hessian->matrix.springs();
  for (const Tie* tie : ties_) {
    springs.Open();
    for (const auto& [node, weight] : tie->parts) {
      const int edge = std::min(node, at.nodes - 2);
      Springs::OnEdge u = Springs::OnEdge::Zero();
      u.col(node - edge) = std::sqrt(stiffness_) * weight * tie->direction;
      springs.Add(edge, u);
    }
  }
}

}  // namespace slinky::rod
