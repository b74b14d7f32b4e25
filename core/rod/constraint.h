// The two ways in which a rod's unknowns are held.
#ifndef SLINKY_CORE_ROD_CONSTRAINT_H_
#define SLINKY_CORE_ROD_CONSTRAINT_H_

#include <Eigen/Core>
#include <vector>

#include "core/rod/rod.h"

namespace slinky::rod {

// One unknown must move by `way`.
struct Constraint {
  int node;
  int row;
  double way;
};

// A linear condition on several unknowns: direction · Σ weight × node = target, in m. A spring of
// RodModel::tie_stiffness holds it.
struct Tie {
  struct Part {
    int node;
    double weight;
  };

  double Error(const RodShape& shape) const {
    double sum = -target;
    for (const auto& [node, weight] : parts) sum += weight * direction.dot(shape.dofs.col(node));
    return sum;
  }

  Eigen::Vector4d direction;
  std::vector<Part> parts;
  double target;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONSTRAINT_H_
