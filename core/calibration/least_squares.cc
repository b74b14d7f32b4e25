#include "core/calibration/least_squares.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/status_macros.h"

namespace slinky::calibration {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

// Gauss-Newton needs under ten iterations near a minimum. This many means that there is none near.
constexpr int kMaxIterations = 40;
// The unknowns are scaled so that 1 is a large change, beyond which a linear model is no guide.
constexpr double kLongestStep = 1;

// Finite differences, in the unknowns' scale. Below the least, a simulation's own error would swamp
// the change; above the most, curvature would. The first lies between them.
constexpr double kLeastDifference = 1e-3;
constexpr double kFirstDifference = 0.02;
constexpr double kMostDifference = 0.1;

// Marquardt's damping, as a share of the normal matrix's diagonal. It starts near pure Gauss-Newton
// and changes by his factor of ten.
constexpr double kFirstDamping = 1e-4;
constexpr double kDampingFactor = 10;
// Each trial is a simulation, so after a rejected step the damping jumps to where it has an effect.
constexpr double kLeastDampingAfterRejection = 0.05;
// The last of this many trials has a damping of 5 or more: a short step down the gradient.
constexpr int kMaxTrials = 4;

// Shares of the normal matrix's largest diagonal entry that are added to its diagonal, so that an
// unknown without effect leaves it regular. The covariance takes one just above rounding.
constexpr double kStepRidge = 1e-10;
constexpr double kCovarianceRidge = 1e-14;
// An unknown is undetermined if its variance is this many times that of the best determined one:
// its effect is then 10⁻⁴ of the largest, which finite differences of a simulation cannot resolve.
constexpr double kUndeterminedVariance = 1e8;

Eigen::Map<const VectorXd> AsVector(const std::vector<double>& values) {
  return {values.data(), static_cast<Eigen::Index>(values.size())};
}

// Forward differences. Colliding coils make the residuals rough on a small scale, so the
// differences are kept as long as is useful: each is resized for the next call, to the distance at
// which it would change the residuals by their own norm.
absl::StatusOr<MatrixXd> Jacobian(const ResidualFunction& function, const LeastSquaresFit& at,
                                  std::vector<double>* differences) {
  MatrixXd jacobian(at.residuals.size(), at.values.size());
  for (int k = 0; k < jacobian.cols(); ++k) {
    double& difference = (*differences)[k];
    std::vector<double> moved = at.values;
    moved[k] += difference;
    SLINKY_ASSIGN_OR_RETURN(const std::vector<double> residuals, function(moved));
    jacobian.col(k) = (AsVector(residuals) - AsVector(at.residuals)) / difference;
    const double wanted = AsVector(at.residuals).norm() / jacobian.col(k).norm();
    difference = std::fmax(kLeastDifference, std::fmin(wanted, kMostDifference));
  }
  return jacobian;
}

std::vector<double> StandardErrors(const MatrixXd& jacobian, double squares) {
  const auto count = jacobian.cols();
  const auto freedom = static_cast<double>(jacobian.rows() - count);
  MatrixXd normal = jacobian.transpose() * jacobian;
  const double largest = normal.diagonal().maxCoeff();
  normal.diagonal().array() += kCovarianceRidge * largest;
  const MatrixXd inverse = normal.ldlt().solve(MatrixXd::Identity(count, count));
  std::vector<double> errors;
  for (int k = 0; k < count; ++k) {
    const bool determined = largest > 0 && inverse(k, k) * largest < kUndeterminedVariance;
    errors.push_back(!determined   ? INFINITY
                     : freedom > 0 ? std::sqrt(inverse(k, k) * squares / freedom)
                                   : NAN);
  }
  return errors;
}

// The values after a damped Gauss-Newton step. An unknown at its bound stays there if the gradient
// points out of the bound.
std::vector<double> Propose(const std::vector<Unknown>& unknowns, const LeastSquaresFit& at,
                            MatrixXd jacobian, double damping) {
  for (int k = 0; k < jacobian.cols(); ++k) {
    const bool presses = jacobian.col(k).dot(AsVector(at.residuals)) > 0;
    if (at.values[k] <= unknowns[k].least && presses) jacobian.col(k).setZero();
  }
  MatrixXd normal = jacobian.transpose() * jacobian;
  normal.diagonal() *= 1 + damping;
  normal.diagonal().array() += kStepRidge * normal.diagonal().maxCoeff();
  VectorXd step = -normal.ldlt().solve(jacobian.transpose() * AsVector(at.residuals));
  step /= std::max(1.0, step.cwiseAbs().maxCoeff() / kLongestStep);
  std::vector<double> values = at.values;
  for (int k = 0; k < step.size(); ++k)
    values[k] = std::max(values[k] + step[k], unknowns[k].least);
  return values;
}

// Raises the damping until a step lowers the sum of squares, and takes that step. Returns the
// largest change of a value, or 0 if no step was accepted.
absl::StatusOr<double> Descend(const std::vector<Unknown>& unknowns,
                               const ResidualFunction& function, const MatrixXd& jacobian,
                               double tolerance, double* damping, LeastSquaresFit* fit) {
  for (int trial = 0; trial < kMaxTrials; ++trial) {
    std::vector<double> values = Propose(unknowns, *fit, jacobian, *damping);
    const double distance = (AsVector(values) - AsVector(fit->values)).cwiseAbs().maxCoeff();
    absl::StatusOr<std::vector<double>> residuals = function(values);
    if (residuals.ok() && AsVector(*residuals).norm() < AsVector(fit->residuals).norm()) {
      fit->values = std::move(values);
      fit->residuals = *std::move(residuals);
      *damping /= kDampingFactor;
      return distance;
    }
    const absl::Status& status = residuals.status();
    if (!status.ok() && !absl::IsInvalidArgument(status) && !absl::IsAborted(status)) return status;
    if (distance <= tolerance) break;
    *damping = std::max(kDampingFactor * *damping, kLeastDampingAfterRejection);
  }
  return 0;
}

}  // namespace

absl::StatusOr<LeastSquaresFit> FitLeastSquares(const std::vector<Unknown>& unknowns,
                                                const ResidualFunction& function,
                                                double tolerance) {
  LeastSquaresFit fit;
  for (const Unknown& unknown : unknowns) fit.values.push_back(unknown.start);
  SLINKY_ASSIGN_OR_RETURN(fit.residuals, function(fit.values));
  std::vector<double> differences(unknowns.size(), kFirstDifference);
  double damping = kFirstDamping;
  for (int iteration = 0; iteration < kMaxIterations && !fit.converged; ++iteration) {
    SLINKY_ASSIGN_OR_RETURN(const MatrixXd jacobian, Jacobian(function, fit, &differences));
    SLINKY_ASSIGN_OR_RETURN(const double moved,
                            Descend(unknowns, function, jacobian, tolerance, &damping, &fit));
    fit.standard_errors = StandardErrors(jacobian, AsVector(fit.residuals).squaredNorm());
    fit.converged = moved <= tolerance;
  }
  return fit;
}

}  // namespace slinky::calibration
