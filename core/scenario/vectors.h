// The little geometry that scenarios need. It keeps Eigen out of what the server and clients
// include.
#ifndef SLINKY_CORE_SCENARIO_VECTORS_H_
#define SLINKY_CORE_SCENARIO_VECTORS_H_

#include <cmath>

#include "core/scenario/scenario.h"

namespace slinky::vec {

inline Vec3 Plus(const Vec3& a, const Vec3& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
inline Vec3 Minus(const Vec3& a, const Vec3& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline Vec3 Times(double k, const Vec3& a) { return {k * a[0], k * a[1], k * a[2]}; }
inline double Dot(const Vec3& a, const Vec3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

inline Vec3 Cross(const Vec3& a, const Vec3& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

inline double Norm(const Vec3& a) { return std::hypot(a[0], a[1], a[2]); }
inline double Distance(const Vec3& a, const Vec3& b) { return Norm(Minus(a, b)); }
inline Vec3 Unit(const Vec3& a) { return Times(1 / Norm(a), a); }
inline double Cosine(const Vec3& a, const Vec3& b) { return Dot(Unit(a), Unit(b)); }

// `rotation` has unit length.
inline Vec3 Rotated(const Quaternion& rotation, const Vec3& a) {
  const Vec3 axis{rotation[1], rotation[2], rotation[3]};
  const Vec3 swing = Times(2, Cross(axis, a));
  return Plus(a, Plus(Times(rotation[0], swing), Cross(axis, swing)));
}

}  // namespace slinky::vec

#endif  // SLINKY_CORE_SCENARIO_VECTORS_H_
