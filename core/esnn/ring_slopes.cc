#include "core/esnn/ring_slopes.h"

#include <vector>

#include "core/chain/blocks.h"
#include "core/chain/ring_adjoint.h"
#include "core/chain/ring_frames.h"
#include "core/chain/tridiagonal.h"
#include "core/esnn/ring_rollout.h"

namespace slinky::esnn {
namespace {

using chain::AxisOf;
using chain::RingPoses;
using chain::Sixes;
using Eigen::Quaterniond;
using Eigen::Vector3d;
using Vector6 = Eigen::Vector<double, 6>;
using Matrix6 = Eigen::Matrix<double, 6, 6>;

// Where a ring's parts lie among its numbers.
constexpr size_t kQuaternion = 3, kVelocity = 7, kAngularVelocity = 10;

// The gradient of (a · axis) (b · axis) by a rotation of the axis. Spin and angular velocity differ
// by such a term.
Vector3d AxialSlope(const Vector3d& axis, const Vector3d& a, const Vector3d& b) {
  return axis.cross(axis.dot(a) * b + axis.dot(b) * a);
}

void Add(const Vector3d& vector, int first, size_t ring, Sixes& sum) {
  chain::SetVector(VectorAt(sum, first, ring) + vector, first, ring, &sum);
}

// Keeps the part of a ring's motion that no support holds.
Matrix6 FreeProjection(const chain::Forcing<chain::Rings>& forcing, size_t ring) {
  Matrix6 projection;
  for (int k = 0; k < 6; ++k) {
    std::array<double, 6> unit{};
    unit[k] = 1;
    projection.col(k) = Vector6(forcing.FreePart(ring, unit).data());
  }
  return projection;
}

}  // namespace

void WriteRings(const RingPoses& poses, const Sixes& velocities, std::span<double> rings) {
  for (size_t i = 0; i < poses.size(); ++i) {
    double* ring = &rings[kRingNumbers * i];
    std::ranges::copy(poses.Row(i), ring);
    std::ranges::copy(chain::Rings::Motion(poses, velocities, i), ring + kVelocity);
  }
}

void AddRingWeights(const RingPoses& poses, const Sixes& velocities,
                    std::span<const double> weights, const StateSlopes& slopes) {
  for (size_t i = 0; i < poses.size(); ++i) {
    const double* ring = &weights[kRingNumbers * i];
    const double* q = ring + kQuaternion;
    const Vector3d axis = AxisOf(poses, i), by_omega(ring + kAngularVelocity);
    const Vector3d by_turn =
        (Quaterniond(q[0], q[1], q[2], q[3]) * QuaternionAt(poses, i).conjugate()).vec();
    Add(Vector3d(ring), 0, i, slopes.by_poses);
    Add((by_turn - AxialSlope(axis, VectorAt(velocities, 3, i), by_omega)) / 2, 3, i,
        slopes.by_poses);
    Add(Vector3d(ring + kVelocity), 0, i, slopes.by_velocities);
    Add(chain::AngularVelocityOf(by_omega, axis), 3, i, slopes.by_velocities);
  }
}

void WriteRingSlopes(const RingPoses& poses, const Sixes& velocities, const StateSlopes& slopes,
                     std::span<double> by_rings) {
  for (size_t i = 0; i < poses.size(); ++i) {
    double* ring = &by_rings[kRingNumbers * i];
    const Vector3d axis = AxisOf(poses, i), by_spin = VectorAt(slopes.by_velocities, 3, i);
    const Vector3d omega = chain::AngularVelocityOf(VectorAt(velocities, 3, i), axis);
    const Vector3d twice = 2 * (VectorAt(slopes.by_poses, 3, i) + AxialSlope(axis, omega, by_spin));
    const Quaterniond by_q =
        Quaterniond(0, twice.x(), twice.y(), twice.z()) * QuaternionAt(poses, i);
    Vector3d::Map(ring) = VectorAt(slopes.by_poses, 0, i);
    ring[kQuaternion] = by_q.w();
    Vector3d::Map(ring + kQuaternion + 1) = by_q.vec();
    Vector3d::Map(ring + kVelocity) = VectorAt(slopes.by_velocities, 0, i);
    Vector3d::Map(ring + kAngularVelocity) = chain::SpinOf(by_spin, axis);
  }
}

// The ring lies at exp(r) × origin, and turns at ω = J(r) dr/dt.
SupportSlopes PullBackSupport(const chain::Forcing<chain::Rings>& forcing, const RingPoses& poses,
                              size_t ring, const Pose& pose, const Pose& rate,
                              const StateSlopes& slopes) {
  const auto held = [&](const Sixes& columns) -> Vector6 {
    const auto row = columns.Row(ring);
    return Vector6(row.data()) - Vector6(forcing.FreePart(ring, row).data());
  };
  const Vector6 by_pose = held(slopes.by_poses), by_velocity = held(slopes.by_velocities);
  const Vector3d r(pose.rotation.data()), r_rate(rate.rotation.data()), axis = AxisOf(poses, ring);
  const Eigen::Matrix3d jacobian = chain::LeftJacobian(r);
  const Vector3d by_omega = chain::SpinOf(by_velocity.tail<3>(), axis);
  const Vector3d by_turn =
      by_pose.tail<3>() + AxialSlope(axis, jacobian * r_rate, by_velocity.tail<3>());
  Vector3d by_r = jacobian.transpose() * by_turn;
  // J is smooth on the scale of a radian, so central differences give its slope to ten digits.
  constexpr double kNudge = 1e-5;
  for (int k = 0; k < 3 && !by_omega.isZero(0); ++k) {
    const Vector3d nudge = kNudge * Vector3d::Unit(k);
    by_r[k] +=
        by_omega.dot((chain::LeftJacobian(r + nudge) - chain::LeftJacobian(r - nudge)) * r_rate) /
        (2 * kNudge);
  }
  SupportSlopes result;
  Vector6::Map(result.by_pose.data()) << by_pose.head<3>(), by_r;
  Vector6::Map(result.by_rate.data()) << by_velocity.head<3>(), jacobian.transpose() * by_omega;
  Vector6::Map(result.by_origin.data()) << by_pose.head<3>(), chain::RotationBy(-r) * by_turn;
  return result;
}

// Added forces f move the free part by K⁻¹ f, so their gradient is K⁻ᵀ by_poses.
Sixes PullBackEquilibrium(chain::Chain<chain::Rings>& chain,
                          const chain::Forcing<chain::Rings>& forcing, const Sixes& by_poses) {
  // A coil between pins can turn about its axis at no cost. This share of the diagonal holds it.
  constexpr double kRegularization = 1e-10;
  const size_t rings = chain.bodies();
  std::vector<double> blocks;
  chain.Stiffness(&blocks);
  std::vector<chain::BlockRow<6>> rows(rings);
  for (size_t i = 0; i < rings; ++i) {
    const Matrix6 free = FreeProjection(forcing, i);
    // Blocks lie row by row, so Eigen reads them transposed.
    const auto block = [&](size_t j) -> Matrix6 {
      return free * Matrix6::Map(&blocks[chain::BlockIndex<6>(j, i, 0, 0)]) *
             FreeProjection(forcing, j);
    };
    if (i > 0) rows[i].before = block(i - 1);
    if (i + 1 < rings) rows[i].after = block(i + 1);
    rows[i].own = block(i) + Matrix6::Identity() - free;
    rows[i].own.diagonal() *= 1 + kRegularization;
    rows[i].value = free * Vector6(by_poses.Row(i).data());
  }
  SolveInPlace(rows);
  Sixes by_forces(rings);
  for (size_t i = 0; i < rings; ++i) {
    for (int k = 0; k < 6; ++k) by_forces[k][i] = rows[i].value[k];
  }
  return by_forces;
}

}  // namespace slinky::esnn
