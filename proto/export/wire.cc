#include "proto/export/wire.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

namespace slinky::exports {
namespace {

using Eigen::Quaterniond;
using Eigen::Vector3d;

constexpr double kTiny = 1e-9;

Vector3d ToEigen(const Vector& v) { return {v[0], v[1], v[2]}; }
Quaterniond ToEigen(const Quaternion& q) { return {q[3], q[0], q[1], q[2]}; }
Vector FromEigen(const Vector3d& v) { return {v.x(), v.y(), v.z()}; }
Quaternion FromEigen(const Quaterniond& q) { return {q.x(), q.y(), q.z(), q.w()}; }

// The unit vector across `tangent` that is nearest to `direction`.
Vector3d Across(const Vector3d& tangent, const Vector3d& direction) {
  const Vector3d across = direction - direction.dot(tangent) * tangent;
  return across.norm() > kTiny ? across.normalized() : tangent.unitOrthogonal();
}

class CentreLine {
 public:
  explicit CentreLine(const v1::Frame& frame) : frame_(frame) {}

  int size() const { return frame_.nodes_size() / 3; }
  Vector3d Node(int i) const { return Vector3d(frame_.nodes().data() + 3 * i); }

  Vector3d Tangent(int i) const {
    const Vector3d sum = Edge(i - 1) + Edge(i);
    return sum.norm() > kTiny ? sum.normalized() : Vector3d(1, 0, 0);
  }

  // Points into the bend at the inner node nearest to `i`. Zero where the line is straight.
  Vector3d Bend(int i) const {
    i = std::max(1, std::min(i, size() - 2));
    return Edge(i) - Edge(i - 1);
  }

  // As the field rod.width_direction describes its default.
  Vector3d DefaultWidth() const {
    for (int i = 1; i + 1 < size(); ++i) {
      if (Bend(i).norm() > 1e-6) return Bend(i).normalized();
    }
    return std::abs(Edge(0).z()) < 0.999 ? Vector3d(0, 0, 1) : Vector3d(1, 0, 0);
  }

 private:
  Vector3d Edge(int i) const {
    i = std::clamp(i, 0, size() - 2);
    return (Node(i + 1) - Node(i)).normalized();
  }

  const v1::Frame& frame_;
};

}  // namespace

Quaternion Upright(const v1::Scenario& scenario, const Vector& down) {
  Vector3d gravity =
      scenario.gravity_size() == 3 ? Vector3d(scenario.gravity().data()) : Vector3d(0, 0, 0);
  gravity = gravity.norm() > 0 ? gravity.normalized() : Vector3d(0, -1, 0);
  const Vector3d axis = gravity.cross(ToEigen(down));
  const double cosine = gravity.dot(ToEigen(down));
  if (1 + cosine < kTiny) return {1, 0, 0, 0};  // Half a turn about x, which no `down` is along.
  return FromEigen(Quaterniond(1 + cosine, axis.x(), axis.y(), axis.z()).normalized());
}

Vector Rotate(const Quaternion& rotation, const Vector& vector) {
  return FromEigen(Vector3d(ToEigen(rotation) * ToEigen(vector)));
}

double WidthOf(const v1::Section& section) {
  return section.has_circle() ? 2 * section.circle().radius() : section.rectangle().width();
}

double ThicknessOf(const v1::Section& section) {
  return section.has_circle() ? 2 * section.circle().radius() : section.rectangle().thickness();
}

WireTracker::WireTracker(const v1::Scenario& scenario, const Quaternion& view)
    : coiled_(scenario.has_slinky()), view_(view) {
  if (const auto& given = scenario.rod().width_direction(); given.size() == 3) {
    first_width_ = FromEigen(Vector3d(Vector3d(given.data()).normalized()));
  }
}

const std::vector<SectionPose>& WireTracker::Follow(const v1::Frame& frame) {
  const CentreLine line(frame);
  const Quaterniond view = ToEigen(view_);
  poses_.resize(line.size(), {{}, kNoRotation});
  Vector3d width = first_width_ ? ToEigen(*first_width_) : line.DefaultWidth();
  for (int i = 0; i < line.size(); ++i) {
    const Vector3d tangent = line.Tangent(i);
    width = Across(tangent, coiled_ ? line.Bend(i) : width);
    if (i == 0) first_width_ = FromEigen(width);
    Eigen::Matrix3d axes;
    axes << tangent, width, tangent.cross(width);
    Quaterniond orientation = (view * Quaterniond(axes)).normalized();
    // Of a rotation's two quaternions, the one that interpolates the short way from the last frame.
    if (orientation.dot(ToEigen(poses_[i].orientation)) < 0) orientation.coeffs() *= -1;
    poses_[i] = {FromEigen(Vector3d(view * line.Node(i))), FromEigen(orientation)};
  }
  return poses_;
}

}  // namespace slinky::exports
