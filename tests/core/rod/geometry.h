// How finite differences move a rod.
#ifndef SLINKY_TESTS_CORE_ROD_GEOMETRY_H_
#define SLINKY_TESTS_CORE_ROD_GEOMETRY_H_

#include <random>

#include "core/numerics/skyline.h"
#include "core/rod/rod.h"

namespace slinky::rod {

inline Dofs RandomStep(int nodes, double length, double angle, std::mt19937& random) {
  Dofs step = ZeroDofs(nodes);
  for (int i = 0; i < 4 * nodes - 1; ++i) {
    step.data()[i] = std::normal_distribution<>(0, i % 4 == kTwistRow ? angle : length)(random);
  }
  return step;
}

// stepᵀ matrix step.
inline double Quadratic(Skyline& matrix, const Dofs& step) {
  double sum = 0;
  for (int i = 0; i < matrix.rows(); ++i) {
    for (int j = matrix.first_column(i); j <= i; ++j) {
      sum += (i == j ? 1 : 2) * step.col(i).dot(matrix.block(i, j) * step.col(j));
    }
  }
  return sum;
}

}  // namespace slinky::rod

#endif  // SLINKY_TESTS_CORE_ROD_GEOMETRY_H_
