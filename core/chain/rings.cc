// What Rings does to one ring at a time. ring_motion.cc has the SIMD part.
#include "core/chain/rings.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/chain/ring_frames.h"

namespace slinky::chain {

using Eigen::Quaterniond;
using Eigen::Vector3d;

void Rings::CoordinateRates(const Poses& poses, const Vectors& velocities,
                            std::span<double> rates) {
  for (size_t i = 0; i < poses.size(); ++i) {
    const auto [vx, vy, vz, wx, wy, wz] = Motion(poses, velocities, i);
    const Quaterniond rate = Quaterniond(0, wx / 2, wy / 2, wz / 2) * QuaternionAt(poses, i);
    std::ranges::copy(std::array{vx, vy, vz, rate.w(), rate.x(), rate.y(), rate.z()},
                      &rates[kCoordinates * i]);
  }
}

void Rings::Normalize(Poses* poses) {
  for (size_t i = 0; i < poses->size(); ++i) {
    SetQuaternion(QuaternionAt(*poses, i).normalized(), i, poses);
  }
}

void Rings::Lay(size_t body, const PlainStrain& strain, Poses* poses) {
  Vector3d centre = Vector3d::Zero();
  Quaterniond orientation = Quaterniond::Identity();
  if (body > 0) {
    const Quaterniond half = RotationBy(Vector3d(strain.twist, 0, strain.bend) / 2);
    const Quaterniond middle = QuaternionAt(*poses, body - 1) * half;
    centre = VectorAt(*poses, 0, body - 1) + middle * Vector3d(strain.stretch, strain.shear, 0);
    orientation = middle * half;
  }
  SetVector(centre, 0, body, poses);
  SetQuaternion(orientation, body, poses);
}

void Rings::Turn(const std::array<double, kCoordinates>& origin, const Vec3& rotation, size_t body,
                 Poses* poses) {
  const Quaterniond start(origin[3], origin[4], origin[5], origin[6]);
  SetQuaternion(RotationBy(Vector3d(rotation.data())) * start, body, poses);
}

// The angular velocity is the rate times the left Jacobian of the exponential map.
Vec3 Rings::Spin(const Poses& poses, const Vec3& rotation, const Vec3& rate, size_t body) {
  const Vector3d r(rotation.data());
  const double angle = r.norm();
  // Below this, the limits at 0 are closer than the rounding of the formulas.
  const bool small = angle < 1e-4;
  const double first = small ? 0.5 : (1 - std::cos(angle)) / (angle * angle);
  const double second = small ? 1.0 / 6 : (angle - std::sin(angle)) / (angle * angle * angle);
  const Vector3d across = r.cross(Vector3d(rate.data()));
  const Vector3d omega = Vector3d(rate.data()) + first * across + second * r.cross(across);
  return ToVec3(SpinOf(omega, AxisOf(poses, body)));
}

std::array<double, 6> Rings::Motion(const Poses& poses, const Vectors& velocities, size_t body) {
  const Vector3d v = VectorAt(velocities, 0, body);
  const Vector3d omega = AngularVelocityOf(VectorAt(velocities, 3, body), AxisOf(poses, body));
  return {v.x(), v.y(), v.z(), omega.x(), omega.y(), omega.z()};
}

std::array<double, 6> Rings::Way(const Poses& from, const Poses& to, size_t body) {
  const Vector3d shift = VectorAt(to, 0, body) - VectorAt(from, 0, body);
  const Eigen::AngleAxisd turn(QuaternionAt(to, body) * QuaternionAt(from, body).conjugate());
  const Vector3d spin = SpinOf(turn.angle() * turn.axis(), AxisOf(to, body));
  return {shift.x(), shift.y(), shift.z(), spin.x(), spin.y(), spin.z()};
}

double Rings::Heading(const Poses& poses, size_t body, double near) {
  const Vector3d axis = AxisOf(poses, body);
  return near + std::remainder(std::atan2(axis.y(), axis.x()) - near, 2 * std::numbers::pi);
}

Vec3 Rings::ToWorld(const Bonds& bonds, size_t bond, const Vec3& local) {
  return ToVec3(QuaternionAt(bonds.middle, bond) * Vector3d(local.data()));
}

Ring RingAt(const RingPoses& poses, const Sixes& velocities, size_t ring) {
  const auto [x, y, z, qw, qx, qy, qz] = poses.Row(ring);
  const auto [vx, vy, vz, wx, wy, wz] = Rings::Motion(poses, velocities, ring);
  return {{x, y, z}, {qw, qx, qy, qz}, {vx, vy, vz}, {wx, wy, wz}};
}

void SetRing(const Ring& given, size_t ring, RingPoses* poses, Sixes* velocities) {
  const auto& [w, x, y, z] = given.quaternion;
  SetVector(Vector3d(given.position.data()), 0, ring, poses);
  SetQuaternion(Quaterniond(w, x, y, z).normalized(), ring, poses);
  SetVector(Vector3d(given.velocity.data()), 0, ring, velocities);
  SetVector(SpinOf(Vector3d(given.angular_velocity.data()), AxisOf(*poses, ring)), 3, ring,
            velocities);
}

std::array<double, 36> Rings::OwnAxes(const Poses& poses, size_t body) {
  const Eigen::Matrix3d axes = QuaternionAt(poses, body).toRotationMatrix();
  std::array<double, 36> rows{};
  for (int k = 0; k < kDofs; ++k) {
    for (int j = 0; j < 3; ++j) rows[kDofs * k + k / 3 * 3 + j] = axes(j, k % 3);
  }
  return rows;
}

}  // namespace slinky::chain
