// 3-vectors of several consecutive edges or vertices at once, compiled once for each SIMD target.
#if defined(SLINKY_CORE_ROD_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SLINKY_CORE_ROD_LANES_INL_H_
#undef SLINKY_CORE_ROD_LANES_INL_H_
#else
#define SLINKY_CORE_ROD_LANES_INL_H_
#endif

#include <hwy/highway.h>

#include "core/rod/rod.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::rod::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using LaneTag = hn::CappedTag<double, 8>;
using Lane = hn::Vec<LaneTag>;
using LaneMask = hn::Mask<LaneTag>;
inline constexpr LaneTag kTag;
inline constexpr int kLanes = static_cast<int>(hn::MaxLanes(kTag));
static_assert(2 * kLanes <= kRodPadding);

struct Lane3 {
  Lane x, y, z;
};

HWY_INLINE Lane All(double value) { return hn::Set(kTag, value); }
// The lanes from `index` on that lie before `end`.
HWY_INLINE LaneMask Before(int end, int index) {
  return hn::FirstN(kTag, static_cast<size_t>(HWY_MAX(0, HWY_MIN(end - index, kLanes))));
}
HWY_INLINE double Sum(Lane v) { return hn::GetLane(hn::SumOfLanes(kTag, v)); }
HWY_INLINE double Largest(Lane v) { return hn::GetLane(hn::MaxOfLanes(kTag, v)); }

HWY_INLINE Lane3 Plus(const Lane3& a, const Lane3& b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
HWY_INLINE Lane3 Minus(const Lane3& a, const Lane3& b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
HWY_INLINE Lane3 Times(const Lane3& a, Lane s) { return {a.x * s, a.y * s, a.z * s}; }
// a s + b t.
HWY_INLINE Lane3 Mix(const Lane3& a, Lane s, const Lane3& b, Lane t) {
  return Plus(Times(a, s), Times(b, t));
}
HWY_INLINE Lane Dot(const Lane3& a, const Lane3& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
HWY_INLINE Lane3 Cross(const Lane3& a, const Lane3& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

// Zero in the other lanes, even where they hold NaN.
HWY_INLINE Lane Only(LaneMask mask, Lane v) { return hn::IfThenElseZero(mask, v); }
HWY_INLINE Lane3 Only(LaneMask mask, const Lane3& v) {
  return {Only(mask, v.x), Only(mask, v.y), Only(mask, v.z)};
}

HWY_INLINE Lane Read(const Eigen::VectorXd& values, int i) {
  return hn::LoadU(kTag, values.data() + i);
}
HWY_INLINE void Write(Lane v, Eigen::VectorXd& values, int i) {
  hn::StoreU(v, kTag, values.data() + i);
}
HWY_INLINE Lane3 Read(const Triples& values, int i) {
  const double* x = values.data() + i;
  return {hn::LoadU(kTag, x), hn::LoadU(kTag, x + values.rows()),
          hn::LoadU(kTag, x + 2 * values.rows())};
}
HWY_INLINE void Write(const Lane3& v, Triples& values, int i) {
  double* x = values.data() + i;
  const Eigen::Index rows = values.rows();
  hn::StoreU(v.x, kTag, x);
  hn::StoreU(v.y, kTag, x + rows);
  hn::StoreU(v.z, kTag, x + 2 * rows);
}

// The difference between an edge's two nodes in `dofs`, and the edge's twist there.
HWY_INLINE Lane3 ReadEdge(const Dofs& dofs, int edge, Lane& twist) {
  Lane3 from, to;
  Lane next_twist;
  hn::LoadInterleaved4(kTag, dofs.data() + 4 * edge, from.x, from.y, from.z, twist);
  hn::LoadInterleaved4(kTag, dofs.data() + 4 * edge + 4, to.x, to.y, to.z, next_twist);
  return Minus(to, from);
}
// Four numbers for each lane, in a row.
HWY_INLINE void WriteQuads(const Lane3& v, Lane fourth, double* quads) {
  hn::StoreInterleaved4(v.x, v.y, v.z, fourth, kTag, quads);
}

}  // namespace slinky::rod::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // SLINKY_CORE_ROD_LANES_INL_H_
