#include "core/numerics/skyline_lu.h"

#include <Eigen/LU>
#include <algorithm>

namespace slinky {

// L has a unit diagonal. In its place stands the inverse of U's diagonal block.
absl::Status FactorLu(const std::function<bool()>& stop, Skyline* symmetric, Skyline* skew,
                      bool* positive_determinant) {
  Skyline &lower = *symmetric, &upper = *skew;
  *positive_determinant = true;
  double work = 0;
  for (int i = 0; i < lower.rows(); ++i) {
    const int first = lower.first_column(i);
    work += 4.0 * (i - first) * (i - first);  // It is about four times as slow as Cholesky's.
    if (work > Skyline::kProductsBetweenPolls) {
      if (stop()) return absl::CancelledError("stopped");
      work = 0;
    }
    for (int j = first; j <= i; ++j) {
      Eigen::Matrix4d left = lower.block(i, j) + upper.block(i, j);
      Eigen::Matrix4d above = lower.block(i, j) - upper.block(i, j);  // Transposed.
      for (int k = std::max(first, lower.first_column(j)); k < j; ++k) {
        left.noalias() -= lower.block(i, k) * upper.block(j, k).transpose();
        above.noalias() -= upper.block(i, k) * lower.block(j, k).transpose();
      }
      if (j < i) {
        lower.block(i, j).noalias() = left * lower.block(j, j);
        upper.block(i, j) = above;
        continue;
      }
      const Eigen::PartialPivLU<Eigen::Matrix4d> pivot(left);
      lower.block(i, i) = pivot.solve(Eigen::Matrix4d::Identity());
      if (!lower.block(i, i).allFinite())
        return absl::AbortedError("the stiffness matrix is singular");
      if (pivot.determinant() < 0) *positive_determinant = !*positive_determinant;
    }
  }
  return absl::OkStatus();
}

void SolveLu(const Skyline& lower, const Skyline& upper, Eigen::Matrix4Xd* vector) {
  Eigen::Matrix4Xd& x = *vector;
  for (int i = 0; i < lower.rows(); ++i) {
    for (int j = lower.first_column(i); j < i; ++j) x.col(i) -= lower.block(i, j) * x.col(j);
  }
  for (int i = lower.rows() - 1; i >= 0; --i) {
    x.col(i) = lower.block(i, i) * x.col(i);
    for (int j = lower.first_column(i); j < i; ++j) {
      x.col(j) -= upper.block(i, j).transpose() * x.col(i);
    }
  }
}

}  // namespace slinky
