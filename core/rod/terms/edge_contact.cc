#include "core/rod/terms/edge_contact.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <limits>

namespace slinky::rod {
namespace {

using Eigen::Vector3d;

// The barrier between two edges fades out below this squared sine of their angle.
constexpr double kNearlyParallel = 1e-3;

SegmentPair PairOf(const Dofs& dofs, int a, int b) {
  SegmentPair pair;
  pair << dofs.block<3, 2>(0, a), dofs.block<3, 2>(0, b);
  return pair;
}

}  // namespace

EdgeContact::EdgeContact(const RodModel& model, const Barrier& barrier)
    : model_(model), barrier_(barrier), broad_phase_(model, range()) {}

double EdgeContact::SafeShare(const RodShape& shape, const Dofs& step, double share) {
  while (!broad_phase_.Cover(shape, step, share)) {
    if (share < 1e-6) return 0;
    share /= 4;
  }
  for (const auto& [a, b] : broad_phase_.pairs()) {
    share *= SafeAdvance(PairOf(shape.dofs, a, b), share * PairOf(step, a, b), barrier_.wall);
  }
  return share;
}

double EdgeContact::Evaluate(const RodShape& shape) {
  if (!broad_phase_.valid()) broad_phase_.Cover(shape, shape.dofs, 0);
  least_gap_ = std::numeric_limits<double>::infinity();
  energy_ = 0;
  terms_.clear();
  for (const auto& [a, b] : broad_phase_.pairs()) AddPair(a, b, shape);
  return energy_;
}

absl::StatusOr<Term::Expansion> EdgeContact::Expand(const RodShape&) {
  if (least_gap_ <= 0) {
    return absl::AbortedError("the coil is so distorted that its wire has run into itself");
  }
  return Expansion{energy_, !terms_.empty()};
}

void EdgeContact::AddGradient(const RodShape&, Dofs* gradient) {
  for (const PairForce& force : terms_) force.AddGradient(gradient);
}

void EdgeContact::Couple(std::span<int> first_columns) {
  for (const PairForce& force : terms_) force.Couple(first_columns);
}

void EdgeContact::AddHessian(const RodShape&, Hessian* hessian) {
  for (const PairForce& force : terms_) force.AddHessian(&hessian->matrix);
}

void EdgeContact::Read(Readings* readings) const {
  const double gap = model_.is_coil() ? least_gap_ : std::min(least_gap_, range());
  readings->least_gap = std::min(readings->least_gap.value_or(gap), gap);
  readings->contact_energy += energy_;
  // BDF2 can gain energy from an impact; implicit Euler cannot.
  readings->needs_euler = readings->needs_euler || !terms_.empty();
}

void EdgeContact::AddPair(int a, int b, const RodShape& shape) {
  const SegmentPair pair = PairOf(shape.dofs, a, b);
  const Eigen::Vector4d nearest = NearestPoints(pair);
  const double gap = (pair * nearest).norm() - barrier_.wall;
  least_gap_ = std::min(least_gap_, gap);
  if (gap >= barrier_.reach) return;
  if (!(gap > 0)) {
    energy_ = std::numeric_limits<double>::infinity();
    return;
  }
  // Each node is counted with the edge that it begins.
  AddTerm(a, b, pair, NearestToEnd(pair, 0), 1);
  AddTerm(a, b, pair, NearestToEnd(pair, 2), 1);
  if (b == shape.nodes - 2) AddTerm(a, b, pair, NearestToEnd(pair, 3), 1);

  const Vector3d along_a = pair.col(1) - pair.col(0);
  const Vector3d along_b = pair.col(3) - pair.col(2);
  const Vector3d normal = along_a.cross(along_b);
  const double threshold =
      kNearlyParallel * std::pow(model_.rest_lengths[a] * model_.rest_lengths[b], 2);
  const double x = std::min(normal.squaredNorm() / threshold, 1.0);
  const double unfaded = AddTerm(a, b, pair, nearest, x * (2 - x));
  if (unfaded == 0) return;
  const Vector3d by_normal = unfaded * 4 * (1 - x) / threshold * normal;
  const Vector3d by_a = along_b.cross(by_normal);
  const Vector3d by_b = by_normal.cross(along_a);
  terms_.back().gradient.topRows<3>() += (SegmentPair() << -by_a, by_a, -by_b, by_b).finished();
}

double EdgeContact::AddTerm(int a, int b, const SegmentPair& pair, const Eigen::Vector4d& nearest,
                            double weight) {
  const Vector3d between = pair * nearest;
  const double distance = between.norm();
  const Barrier::Value value = barrier_.At(distance - barrier_.wall);
  if (value.energy == 0) return 0;
  Eigen::Matrix4d gap_gradient = Eigen::Matrix4d::Zero();
  gap_gradient.topRows<3>() = between / distance * nearest.transpose();
  terms_.push_back({.a = a,
                    .b = b,
                    .gradient = weight * value.slope * gap_gradient,
                    .gap_gradient = gap_gradient,
                    .stiffness = weight * value.curvature});
  energy_ += weight * value.energy;
  return value.energy;
}

}  // namespace slinky::rod
