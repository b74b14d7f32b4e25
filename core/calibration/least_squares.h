// Nonlinear least squares for a few unknowns and a model that is costly to evaluate.
#ifndef SLINKY_CORE_CALIBRATION_LEAST_SQUARES_H_
#define SLINKY_CORE_CALIBRATION_LEAST_SQUARES_H_

#include <functional>
#include <vector>

#include "absl/status/statusor.h"

namespace slinky::calibration {

// Each should be scaled so that a change of 1 is a large one.
struct Unknown {
  double start;
  double least;
};

// As many residuals at each call. INVALID_ARGUMENT or ABORTED marks values to stay away from; any
// other error ends the fit.
using ResidualFunction =
    std::function<absl::StatusOr<std::vector<double>>(const std::vector<double>& values)>;

struct LeastSquaresFit {
  std::vector<double> values;
  std::vector<double> residuals;
  // From the scatter of the residuals; NaN if there are no more of those than unknowns, and
  // infinite for an unknown that the residuals do not determine.
  std::vector<double> standard_errors;
  bool converged = false;
};

// Levenberg-Marquardt with forward differences. The fit has converged when a step changes no value
// by more than `tolerance`, or when no step lowers the sum of squares.
absl::StatusOr<LeastSquaresFit> FitLeastSquares(const std::vector<Unknown>& unknowns,
                                                const ResidualFunction& function, double tolerance);

}  // namespace slinky::calibration

#endif  // SLINKY_CORE_CALIBRATION_LEAST_SQUARES_H_
