// Block LU factorization in skyline form, for matrices that are neither symmetric nor definite.
#ifndef SLINKY_CORE_NUMERICS_SKYLINE_LU_H_
#define SLINKY_CORE_NUMERICS_SKYLINE_LU_H_

#include <Eigen/Core>
#include <functional>

#include "absl/status/status.h"
#include "core/numerics/skyline.h"

namespace slinky {

// The matrix is `symmetric` + `skew`, two lower triangles of one shape. They become L and the
// transpose of U. It pivots within blocks only, which serves a stiffness matrix. The statuses are
// those of Skyline::Factor.
absl::Status FactorLu(const std::function<bool()>& stop, Skyline* symmetric, Skyline* skew,
                      bool* positive_determinant);

void SolveLu(const Skyline& lower, const Skyline& upper, Eigen::Matrix4Xd* vector);

}  // namespace slinky

#endif  // SLINKY_CORE_NUMERICS_SKYLINE_LU_H_
