// What Rings does to all rings in every step, in SIMD.
#include <algorithm>
#include <array>
#include <limits>

#include "core/chain/rings.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/ring_motion.cc"
#include "hwy/foreach_target.h"
// This must follow foreach_target.h.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using D = hn::CappedTag<double, kMaxLanes / 2>;
using V = hn::Vec<D>;
constexpr D d;
constexpr size_t kLanes = hn::MaxLanes(d);

// Σ (-x²)ⁿ / (2n + kOdd)!, which is cos x or sin x / x. Ten terms reach rounding for |x| <= π / 2:
// a bond that is folded flat, or a ring that makes half a turn in one step.
template <int kOdd>
HWY_INLINE V Series(V squared) {
  constexpr int kTerms = 10;
  static constexpr auto kTaylor = [] {
    std::array<double, kTerms> terms = {1};
    for (int n = 1; n < kTerms; ++n)
      terms[n] = -terms[n - 1] / ((2 * n + kOdd) * (2 * n + kOdd - 1));
    return terms;
  }();
  V sum = hn::Set(d, kTaylor[kTerms - 1]);
#pragma GCC unroll 9
  for (int n = kTerms - 2; n >= 0; --n) sum = hn::MulAdd(sum, squared, hn::Set(d, kTaylor[n]));
  return sum;
}

struct Quaternion {
  V w, x, y, z;
};

HWY_INLINE Quaternion QuaternionAt(const RingPoses& poses, size_t i) {
  return {hn::Load(d, poses[3] + i), hn::Load(d, poses[4] + i), hn::Load(d, poses[5] + i),
          hn::Load(d, poses[6] + i)};
}

// The component along the ring's axis of the last three columns of `vectors`.
HWY_INLINE V Axial(const Quaternion& q, const Sixes& vectors, size_t i) {
  const V half_x = hn::Set(d, 0.5) - hn::MulAdd(q.y, q.y, q.z * q.z);
  const V half_y = hn::MulAdd(q.x, q.y, q.w * q.z), half_z = hn::MulSub(q.x, q.z, q.w * q.y);
  const V half = hn::MulAdd(
      half_x, hn::Load(d, vectors[3] + i),
      hn::MulAdd(half_y, hn::Load(d, vectors[4] + i), half_z * hn::Load(d, vectors[5] + i)));
  return half + half;
}

void MoveAll(const RingPoses& from, double share, const Sixes& motions, bool top, RingPoses* to) {
  for (size_t i = 0; i < from.size(); i += kLanes) {
    V r[3];
    for (int k = 0; k < 3; ++k) {
      const V moved =
          hn::MulAdd(hn::Set(d, share), hn::Load(d, motions[k] + i), hn::Load(d, from[k] + i));
      hn::Store(moved, d, (*to)[k] + i);
      r[k] = hn::Set(d, share / 2) * hn::Load(d, motions[3 + k] + i);
    }
    Quaternion q = QuaternionAt(from, i);
    if (top) {
      const V angle = hn::Set(d, -share / 4) * Axial(q, motions, i);
      const V c = Series<0>(angle * angle), s = angle * Series<1>(angle * angle);
      q = {hn::MulSub(q.w, c, q.x * s), hn::MulAdd(q.x, c, q.w * s), hn::MulAdd(q.y, c, q.z * s),
           hn::MulSub(q.z, c, q.y * s)};
    }
    const V squared = hn::MulAdd(r[0], r[0], hn::MulAdd(r[1], r[1], r[2] * r[2]));
    const V c = Series<0>(squared), s = Series<1>(squared);
    const V turned[4] = {c * q.w - s * (r[0] * q.x + r[1] * q.y + r[2] * q.z),
                         c * q.x + s * (r[0] * q.w + r[1] * q.z - r[2] * q.y),
                         c * q.y + s * (r[1] * q.w + r[2] * q.x - r[0] * q.z),
                         c * q.z + s * (r[2] * q.w + r[0] * q.y - r[1] * q.x)};
    // One Newton step towards unit length keeps rounding from adding up.
    V scale = hn::Set(d, 1.5);
    for (const V& part : turned) scale = hn::NegMulAdd(hn::Set(d, 0.5) * part, part, scale);
    for (int k = 0; k < 4; ++k) hn::Store(turned[k] * scale, d, (*to)[3 + k] + i);
  }
}

double PowerAll(const Sixes* weights, const Sixes& vectors, const RingPoses& poses,
                const Sixes& velocities) {
  V total = hn::Zero(d);
  for (size_t i = 0; i < poses.size(); i += kLanes) {
    const Quaternion q = QuaternionAt(poses, i);
    V parts[2] = {hn::Zero(d), hn::Set(d, -0.5) * Axial(q, vectors, i) * Axial(q, velocities, i)};
    for (int k = 0; k < 6; ++k) {
      parts[k / 3] =
          hn::MulAdd(hn::Load(d, vectors[k] + i), hn::Load(d, velocities[k] + i), parts[k / 3]);
    }
    const V sum = weights ? parts[0] * hn::Load(d, (*weights)[0] + i) +
                                parts[1] * hn::Load(d, (*weights)[3] + i)
                          : parts[0] + parts[1];
    total = total + hn::IfThenElseZero(hn::FirstN(d, std::min(poses.size() - i, kLanes)), sum);
  }
  return hn::GetLane(hn::SumOfLanes(d, total));
}

double GapsAll(const RingBonds& bonds, double radius, double wall, double wall_by_twist,
               Columns<4>* gaps) {
  const V infinity = hn::Set(d, std::numeric_limits<double>::infinity());
  V least_of_all = infinity;
  for (size_t b = 0; b <= bonds.rings(); b += kLanes) {
    const V index = hn::Iota(d, 0) + hn::Set(d, static_cast<double>(b));
    const auto real =
        hn::And(index > hn::Zero(d), index < hn::Set(d, static_cast<double>(bonds.rings())));
    const V y = hn::Load(d, bonds.strain[ring::kBendY] + b);
    const V z = hn::Load(d, bonds.strain[ring::kBendZ] + b);
    const V squared = hn::MulAdd(y, y, z * z);
    const V lever = hn::Set(d, radius) * Series<1>(squared * hn::Set(d, 0.25));
    const V centre =
        hn::NegMulAdd(hn::Set(d, wall_by_twist), hn::Load(d, bonds.strain[ring::kTwist] + b),
                      hn::Load(d, bonds.strain[ring::kStretch] + b) - hn::Set(d, wall));
    const V least = hn::IfThenElse(real, hn::NegMulAdd(lever, hn::Sqrt(squared), centre), infinity);
    hn::Store(centre, d, (*gaps)[RimGaps::kCentre] + b);
    hn::Store(lever * y, d, (*gaps)[RimGaps::kWedgeY] + b);
    hn::Store(lever * z, d, (*gaps)[RimGaps::kWedgeZ] + b);
    hn::Store(least, d, (*gaps)[RimGaps::kLeast] + b);
    least_of_all = hn::Min(least_of_all, least);
  }
  return hn::GetLane(hn::MinOfLanes(d, least_of_all));
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(MoveAll);
HWY_EXPORT(PowerAll);
HWY_EXPORT(GapsAll);

void Rings::Drift(const Poses& from, double duration, const Vectors& velocities, Poses* to) {
  HWY_DYNAMIC_DISPATCH(MoveAll)(from, duration, velocities, true, to);
}

void Rings::Move(const Poses& from, double share, const Vectors& motion, Poses* to) {
  HWY_DYNAMIC_DISPATCH(MoveAll)(from, share, motion, false, to);
}

double Rings::Power(const Vectors* weights, const Vectors& vectors, const Poses& poses,
                    const Vectors& velocities) {
  return HWY_DYNAMIC_DISPATCH(PowerAll)(weights, vectors, poses, velocities);
}

double RimGaps::Measure(const RingBonds& bonds, double radius, double wall, double wall_by_twist) {
  return HWY_DYNAMIC_DISPATCH(GapsAll)(bonds, radius, wall, wall_by_twist, &values);
}

}  // namespace slinky::chain
#endif
