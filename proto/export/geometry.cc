#include "proto/export/geometry.h"

#include <Eigen/Geometry>

namespace slinky::exports {
namespace {

// A difference of unit vectors that is shorter than this has no direction but that of rounding.
constexpr double kTiny = 1e-9;

Eigen::Vector3d ToEigen(const Vector& v) { return {v[0], v[1], v[2]}; }
Eigen::Quaterniond ToEigen(const Quaternion& q) { return {q[3], q[0], q[1], q[2]}; }

Quaternion Normalized(Eigen::Quaterniond q) {
  q.normalize();
  return {q.x(), q.y(), q.z(), q.w()};
}

}  // namespace

Vector Across(const Vector& axis, const Vector& direction) {
  const Vector across = direction - Dot(direction, axis) * axis;
  if (Norm(across) > kTiny) return Unit(across);
  const Eigen::Vector3d any = ToEigen(axis).unitOrthogonal();
  return {any.x(), any.y(), any.z()};
}

Quaternion Orientation(const Vector& x, const Vector& y) {
  Eigen::Matrix3d axes;
  axes << ToEigen(x), ToEigen(y), ToEigen(Cross(x, y));
  return Normalized(Eigen::Quaterniond(axes));
}

Quaternion LeastRotation(const Vector& from, const Vector& to) {
  // Between opposite vectors, half a turn about any axis across them will do.
  const bool opposite = 1 + Dot(from, to) < kTiny;
  const Vector axis = opposite ? Across(from, {1, 0, 0}) : Cross(from, to);
  return Normalized({opposite ? 0 : 1 + Dot(from, to), axis[0], axis[1], axis[2]});
}

Quaternion Exponential(const Vector& rotation) {
  const double half = Norm(rotation) / 2;
  const Vector axis = std::sin(half) * Unit(rotation);
  return {axis[0], axis[1], axis[2], std::cos(half)};
}

Quaternion Compose(const Quaternion& a, const Quaternion& b) {
  return Normalized(ToEigen(a) * ToEigen(b));
}

}  // namespace slinky::exports
