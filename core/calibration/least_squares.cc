#include "core/calibration/least_squares.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/status_macros.h"

namespace slinky {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr int kMaxIterations = 40;
constexpr int kMaxRetries = 4;
constexpr double kLeastDifference = 1e-3;
constexpr double kFirstDifference = 0.02;
constexpr double kMostDifference = 0.1;
constexpr double kLongestStep = 1;

Eigen::Map<const VectorXd> AsVector(const std::vector<double>& values) {
  return {values.data(), static_cast<Eigen::Index>(values.size())};
}

// Colliding coils make the residuals rough on a small scale. So each difference is sized for the
// next call to change them by about as much as they still miss.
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
  normal.diagonal().array() += 1e-14 * largest;
  const MatrixXd inverse = normal.ldlt().solve(MatrixXd::Identity(count, count));
  std::vector<double> errors;
  for (int k = 0; k < count; ++k) {
    const bool determined = largest > 0 && inverse(k, k) * largest < 1e8;
    errors.push_back(!determined   ? INFINITY
                     : freedom > 0 ? std::sqrt(inverse(k, k) * squares / freedom)
                                   : NAN);
  }
  return errors;
}

// Where a damped Gauss-Newton step leads. An unknown that presses on its bound stays there.
std::vector<double> Propose(const std::vector<Unknown>& unknowns, const LeastSquaresFit& at,
                            MatrixXd jacobian, double damping) {
  for (int k = 0; k < jacobian.cols(); ++k) {
    const bool presses = jacobian.col(k).dot(AsVector(at.residuals)) > 0;
    if (at.values[k] <= unknowns[k].least && presses) jacobian.col(k).setZero();
  }
  MatrixXd normal = jacobian.transpose() * jacobian;
  normal.diagonal() *= 1 + damping;
  normal.diagonal().array() += 1e-10 * normal.diagonal().maxCoeff();
  VectorXd step = -normal.ldlt().solve(jacobian.transpose() * AsVector(at.residuals));
  step /= std::max(1.0, step.cwiseAbs().maxCoeff() / kLongestStep);
  std::vector<double> values = at.values;
  for (int k = 0; k < step.size(); ++k)
    values[k] = std::max(values[k] + step[k], unknowns[k].least);
  return values;
}

// Moves `fit` to lower ground if there is any, and returns how far.
absl::StatusOr<double> Descend(const std::vector<Unknown>& unknowns,
                               const ResidualFunction& function, const MatrixXd& jacobian,
                               double tolerance, double* damping, LeastSquaresFit* fit) {
  for (int retry = 0; retry < kMaxRetries; ++retry) {
    std::vector<double> values = Propose(unknowns, *fit, jacobian, *damping);
    const double distance = (AsVector(values) - AsVector(fit->values)).cwiseAbs().maxCoeff();
    absl::StatusOr<std::vector<double>> residuals = function(values);
    if (residuals.ok() && AsVector(*residuals).norm() < AsVector(fit->residuals).norm()) {
      fit->values = std::move(values);
      fit->residuals = *std::move(residuals);
      *damping /= 10;
      return distance;
    }
    const absl::Status& status = residuals.status();
    if (!status.ok() && !absl::IsInvalidArgument(status) && !absl::IsAborted(status)) return status;
    if (distance <= tolerance) break;
    *damping = std::max(10 * *damping, 0.05);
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
  double damping = 1e-4;
  for (int iteration = 0; iteration < kMaxIterations && !fit.converged; ++iteration) {
    SLINKY_ASSIGN_OR_RETURN(const MatrixXd jacobian, Jacobian(function, fit, &differences));
    SLINKY_ASSIGN_OR_RETURN(const double moved,
                            Descend(unknowns, function, jacobian, tolerance, &damping, &fit));
    fit.standard_errors = StandardErrors(jacobian, AsVector(fit.residuals).squaredNorm());
    fit.converged = moved <= tolerance;
  }
  return fit;
}

}  // namespace slinky
