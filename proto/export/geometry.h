// Points, rotations and meshes as plain arrays, which the binary formats write as they are.
#ifndef SLINKY_PROTO_EXPORT_GEOMETRY_H_
#define SLINKY_PROTO_EXPORT_GEOMETRY_H_

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "core/scenario/vectors.h"

namespace slinky::exports {

using Vector = Vec3;
using Quaternion = std::array<double, 4>;  // x, y, z, w, as glTF and Foxglove order them.

inline constexpr Quaternion kNoRotation{0, 0, 0, 1};

inline Vector operator+(const Vector& a, const Vector& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
inline Vector operator-(const Vector& a, const Vector& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
inline Vector operator*(double factor, const Vector& v) {
  return {factor * v[0], factor * v[1], factor * v[2]};
}
using vec::Cross;
using vec::Dot;
// Without the care for overflow that makes vec::Norm slow.
inline double Norm(const Vector& v) { return std::sqrt(Dot(v, v)); }

// Zero stays zero.
inline Vector Unit(const Vector& v) {
  const double norm = Norm(v);
  return norm > 0 ? 1 / norm * v : v;
}

inline Vector Rotate(const Quaternion& rotation, const Vector& vector) {
  const Vector axis{rotation[0], rotation[1], rotation[2]};
  const Vector twice = 2 * Cross(axis, vector);
  return vector + rotation[3] * twice + Cross(axis, twice);
}
inline Quaternion Inverse(const Quaternion& q) { return {-q[0], -q[1], -q[2], q[3]}; }

// The unit vector across the unit vector `axis` that is nearest to `direction`, or any one if
// `direction` lies along the axis.
Vector Across(const Vector& axis, const Vector& direction);

// The rotation that takes x and y to these orthonormal vectors.
Quaternion Orientation(const Vector& x, const Vector& y);

// The least rotation that takes the unit vector `from` to the unit vector `to`.
Quaternion LeastRotation(const Vector& from, const Vector& to);

// Of a rotation vector: axis × angle.
Quaternion Exponential(const Vector& rotation);

// First `b`, then `a`.
Quaternion Compose(const Quaternion& a, const Quaternion& b);

// A rigid motion: first the rotation, then the shift.
struct Placement {
  Vector position{};
  Quaternion orientation = kNoRotation;

  Vector ToWorld(const Vector& local) const { return position + Rotate(orientation, local); }
  Vector ToLocal(const Vector& world) const {
    return Rotate(Inverse(orientation), world - position);
  }
  bool operator==(const Placement&) const = default;
};

// The least box along the axes that holds some points.
struct Bounds {
  Vector low{INFINITY, INFINITY, INFINITY};
  Vector high{-INFINITY, -INFINITY, -INFINITY};

  void Include(const Vector& point) {
    for (int k = 0; k < 3; ++k) {
      low[k] = std::min(low[k], point[k]);
      high[k] = std::max(high[k], point[k]);
    }
  }
  bool operator==(const Bounds&) const = default;
};

// Triangles that run anticlockwise as seen from outside.
struct Mesh {
  std::vector<Vector> positions;
  std::vector<Vector> normals;
  std::vector<uint32_t> indices;
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_GEOMETRY_H_
