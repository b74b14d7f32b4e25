// One barrier term, in the form that Newton's method needs.
#ifndef SLINKY_CORE_ROD_TERMS_PAIR_FORCE_H_
#define SLINKY_CORE_ROD_TERMS_PAIR_FORCE_H_

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <span>

#include "core/numerics/skyline.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// Between edges a and b, where b > a + 1. A column of each matrix belongs to one of nodes().
struct PairForce {
  std::array<int, 4> nodes() const { return {a, a + 1, b, b + 1}; }

  void AddGradient(Dofs* sum) const {
    sum->middleCols<2>(a) += gradient.leftCols<2>();
    sum->middleCols<2>(b) += gradient.rightCols<2>();
  }

  void Couple(std::span<int> first_columns) const {
    if (stiffness == 0) return;
    for (const int row : {b, b + 1}) first_columns[row] = std::min(first_columns[row], a);
  }

  void AddHessian(Skyline* matrix) const {
    if (stiffness == 0) return;
    for (int i = 0; i < 4; ++i) {
      const Eigen::Vector4d scaled = stiffness * gap_gradient.col(i);
      for (int j = 0; j <= i; ++j) {
        matrix->block(nodes()[i], nodes()[j]).noalias() += scaled * gap_gradient.col(j).transpose();
      }
    }
  }

  int a;
  int b;
  Eigen::Matrix4d gradient;      // Of the energy.
  Eigen::Matrix4d gap_gradient;  // The Hessian is taken as stiffness × this ⊗ this.
  double stiffness;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERMS_PAIR_FORCE_H_
