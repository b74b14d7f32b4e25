#include "core/obstacles/solid.h"

#include <algorithm>
#include <cmath>

#include "core/scenario/properties.h"

namespace slinky::contact {
namespace {

using Eigen::Vector3d;

constexpr double kEndless = INFINITY;

Vector3d Unit(const Vec3& v) { return Vector3d(v.data()).normalized(); }

Eigen::Matrix3d AxesAlong(const Vector3d& x, const Vector3d& y) {
  const Vector3d z = x.cross(y).normalized();
  return (Eigen::Matrix3d() << x, z.cross(x), z).finished();
}

// To the octant whose corner lies (x, y, z) behind the point.
[[gnu::always_inline]] inline Distance ToOctant(double x, double y, double z) {
  // Only an edge or the corner needs a root. Before a face, as inside, the nearest face decides.
  if ((x > 0) + (y > 0) + (z > 0) > 1) {
    const double out_x = std::max(x, 0.0), out_y = std::max(y, 0.0), out_z = std::max(z, 0.0);
    const double distance = std::sqrt(out_x * out_x + out_y * out_y + out_z * out_z);
    if (distance > 0) return {distance, {out_x / distance, out_y / distance, out_z / distance}};
  }
  if (x >= y && x >= z) return {x, Vector3d::UnitX()};
  return y >= z ? Distance{y, Vector3d::UnitY()} : Distance{z, Vector3d::UnitZ()};
}

// The direction of `v`. At the very middle of a round solid any way out will do.
Vector3d Outwards(const Vector3d& v, double length) {
  return length > 0 ? Vector3d(v / length) : Vector3d::UnitY();
}

}  // namespace

Eigen::Matrix3d RotationOf(const Vec3& rotation) {
  const Vector3d vector(rotation.data());
  return Eigen::AngleAxisd(vector.norm(), vector.normalized()).toRotationMatrix();
}

Solid::Solid(const Obstacle& obstacle) : pivot_(PivotOf(obstacle).data()) {
  if (const auto* plane = std::get_if<Plane>(&obstacle.shape)) {
    axes_ = AxesAlong(Unit(plane->normal), Unit(plane->normal).unitOrthogonal());
  } else if (const auto* stairs = std::get_if<Stairs>(&obstacle.shape)) {
    kind_ = Kind::kStairs;
    axes_ = AxesAlong(Unit(stairs->forward), Unit(stairs->up));
    size_ = {stairs->run, stairs->rise, 0};
    steps_ = stairs->steps;
  } else if (const auto* box = std::get_if<Box>(&obstacle.shape)) {
    kind_ = Kind::kBox;
    axes_ = RotationOf(box->rotation);
    size_ = Vector3d(box->size.data()) / 2;
  } else if (const auto* sphere = std::get_if<Sphere>(&obstacle.shape)) {
    kind_ = Kind::kSphere;
    size_.setConstant(sphere->radius);
  } else {
    const auto& cylinder = std::get<Cylinder>(obstacle.shape);
    kind_ = cylinder.bore ? Kind::kBore : Kind::kShaft;
    axes_ = AxesAlong(Unit(cylinder.axis), Unit(cylinder.axis).unitOrthogonal());
    size_ = {cylinder.length.value_or(kEndless) / 2, cylinder.radius, 0};
  }
}

Eigen::Isometry3d Solid::Placement(const Pose& pose) const {
  Eigen::Isometry3d placement = Eigen::Isometry3d::Identity();
  placement.linear() = RotationOf(pose.rotation) * axes_;
  placement.translation() = pivot_ + Vector3d(pose.translation.data());
  return placement;
}

// Piece k of stairs is all that lies behind k runs and below -k rises.
std::pair<int, int> Solid::PiecesNear(const Vector3d& point, double radius) const {
  if (kind_ != Kind::kStairs) return {0, 0};
  const double steps = steps_;
  const double first = std::ceil((point.x() - radius) / size_.x());
  const double last = std::floor((radius - point.y()) / size_.y());
  return {static_cast<int>(std::clamp(first, 0.0, steps)),
          static_cast<int>(std::clamp(last, -1.0, steps))};
}

Distance Solid::At(int piece, const Vector3d& point) const {
  if (kind_ == Kind::kPlane) return {point.x(), Vector3d::UnitX()};
  if (kind_ == Kind::kStairs) {
    const double ahead = piece == steps_ ? -kEndless : point.x() - piece * size_.x();
    return ToOctant(ahead, point.y() + piece * size_.y(), -kEndless);
  }
  if (kind_ == Kind::kBox) {
    const Vector3d beyond = point.cwiseAbs() - size_;
    Distance to = ToOctant(beyond.x(), beyond.y(), beyond.z());
    for (int k = 0; k < 3; ++k) to.normal[k] = std::copysign(to.normal[k], point[k]);
    return to;
  }
  if (kind_ == Kind::kSphere) return {point.norm() - size_.x(), Outwards(point, point.norm())};
  const Vector3d across(0, point.y(), point.z());
  const double radius = across.norm();
  const Vector3d outwards = Outwards(across, radius);
  if (kind_ == Kind::kBore) return {size_.y() - radius, -outwards};
  const auto [distance, normal] =
      ToOctant(std::abs(point.x()) - size_.x(), radius - size_.y(), -kEndless);
  return {distance,
          std::copysign(normal.x(), point.x()) * Vector3d::UnitX() + normal.y() * outwards};
}

// The distance to a convex piece is convex along the segment, so its slope is bisected.
double Solid::NearestOnSegment(int piece, const Vector3d& from, const Vector3d& to) const {
  if (is_met_at_ends()) return At(piece, from).distance <= At(piece, to).distance ? 0 : 1;
  const Vector3d along = to - from;
  const auto slope = [&](double place) {
    return At(piece, from + place * along).normal.dot(along);
  };
  double low = 0, high = 1;
  double low_slope = slope(low), high_slope = slope(high);
  if (low_slope >= 0) return 0;
  if (high_slope <= 0) return 1;
  // This leaves a 4,000th of the segment, over which the slope is as good as linear.
  constexpr int kBisections = 12;
  for (int k = 0; k < kBisections; ++k) {
    const double middle = (low + high) / 2;
    const double value = slope(middle);
    (value < 0 ? low : high) = middle;
    (value < 0 ? low_slope : high_slope) = value;
  }
  return std::lerp(low, high, low_slope / (low_slope - high_slope));
}

}  // namespace slinky::contact
