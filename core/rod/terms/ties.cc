#include "core/rod/terms/ties.h"

#include <array>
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

void TiesTerm::Couple(std::vector<Coupling>* couplings) {
  for (const Tie* tie : ties_) {
    for (const Tie::Part& a : tie->parts) {
      for (const Tie::Part& b : tie->parts) {
        if (a.node + BlockMatrix::kBand < b.node)
          couplings->push_back({a.node, a.node, b.node, b.node});
      }
    }
  }
}

void TiesTerm::AddHessian(const RodShape&, Hessian* hessian) {
  // Block (i, j) gains left.col(i) × right.col(j)ᵀ, so two products fill a pair's off-diagonal
  // alone.
  std::array<Eigen::Matrix4d, 2> left, right;
  for (const Tie* tie : ties_) {
    for (const Tie::Part& a : tie->parts) {
      for (const Tie::Part& b : tie->parts) {
        if (b.node < a.node) continue;
        const std::array nodes = {a.node, b.node};
        const int count = a.node == b.node ? 1 : 2;
        for (int k = 0; k < count; ++k) {
          left[k].setZero();
          right[k].setZero();
          left[k].col(k) = stiffness_ * a.weight * b.weight * tie->direction;
          right[k].col(count - 1 - k) = tie->direction;
        }
        hessian->matrix.AddProducts(std::span(nodes).first(count), left[0].data(), right[0].data(),
                                    count);
      }
    }
  }
}

}  // namespace slinky::rod
