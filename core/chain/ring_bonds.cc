// With the rings' spins ω₁ and ω₂ in the halfway frame, Δ = ω₂ - ω₁, and p the Rodrigues
// parameters:
//
//   the halfway frame spins at  Ω = (ω₁ + ω₂) / 2 - p × Δ / 2,
//   dd/dt = (difference of the velocities) + d × Ω,
//   dp/dt = (1 + p²) Δ / 4,
//   dr/dt = A Δ,  where A is 1 along r, and (|r| / 2) / sin(|r| / 2) across it.
#include "core/chain/ring_bonds.h"

#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/ring_bonds.cc"
#include "hwy/foreach_target.h"
// This must follow foreach_target.h.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using D = hn::CappedTag<double, kMaxLanes / 2>;
using V = hn::Vec<D>;
using Mask = hn::Mask<D>;
constexpr D d;
constexpr size_t kLanes = hn::MaxLanes(d);
constexpr double kInfinity = std::numeric_limits<double>::infinity();

// A value with its rate of change.
struct Dual {
  V value, rate;
};
HWY_INLINE Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.rate + b.rate}; }
HWY_INLINE Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.rate - b.rate}; }
HWY_INLINE Dual operator*(V a, Dual b) { return {a * b.value, a * b.rate}; }
HWY_INLINE Dual operator*(Dual a, Dual b) {
  return {a.value * b.value, hn::MulAdd(a.value, b.rate, a.rate * b.value)};
}
HWY_INLINE V Inverse(V a) { return hn::Set(d, 1) / a; }
HWY_INLINE Dual Inverse(Dual a) {
  const V inverse = Inverse(a.value);
  return {inverse, hn::Neg(a.rate * inverse * inverse)};
}
HWY_INLINE V Like(V /*type*/, double value) { return hn::Set(d, value); }
HWY_INLINE Dual Like(Dual /*type*/, double value) { return {hn::Set(d, value), hn::Zero(d)}; }

template <class T>
struct Vector {
  T x, y, z;
};
template <class T>
HWY_INLINE Vector<T> operator+(const Vector<T>& a, const Vector<T>& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
template <class T>
HWY_INLINE Vector<T> operator-(const Vector<T>& a, const Vector<T>& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
template <class Factor, class T>
HWY_INLINE Vector<T> Times(Factor factor, const Vector<T>& a) {
  return {factor * a.x, factor * a.y, factor * a.z};
}
template <class T>
HWY_INLINE Vector<T> Half(const Vector<T>& a) {
  return Times(hn::Set(d, 0.5), a);
}
template <class T>
HWY_INLINE T Dot(const Vector<T>& a, const Vector<T>& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}
template <class T>
HWY_INLINE Vector<T> Cross(const Vector<T>& a, const Vector<T>& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
HWY_INLINE Vector<Dual> Moving(const Vector<V>& a, const Vector<V>& rate) {
  return {{a.x, rate.x}, {a.y, rate.y}, {a.z, rate.z}};
}

struct Quaternion {
  HWY_INLINE Vector<V> ToWorld(const Vector<V>& a) const {
    const Vector<V> twice = Cross(v + v, a);
    return a + Times(w, twice) + Cross(v, twice);
  }
  HWY_INLINE Vector<V> FromWorld(const Vector<V>& a) const {
    return Quaternion{hn::Neg(w), v}.ToWorld(a);
  }

  V w;
  Vector<V> v;
};

// Three columns from `column` on, at the rows from `row` on.
template <int kCount>
HWY_INLINE Vector<V> Load(const Columns<kCount>& from, int column, ptrdiff_t row) {
  return {hn::LoadU(d, from[column] + row), hn::LoadU(d, from[column + 1] + row),
          hn::LoadU(d, from[column + 2] + row)};
}
template <int kCount>
HWY_INLINE void Store(const Vector<V>& a, int column, ptrdiff_t row, Columns<kCount>* to) {
  hn::Store(a.x, d, (*to)[column] + row);
  hn::Store(a.y, d, (*to)[column + 1] + row);
  hn::Store(a.z, d, (*to)[column + 2] + row);
}

// Which of the bonds from `first` on are no ghosts.
HWY_INLINE Mask RealBonds(ptrdiff_t first, ptrdiff_t rings) {
  const V index = hn::Iota(d, 0) + hn::Set(d, static_cast<double>(first));
  return hn::And(index > hn::Zero(d), index < hn::Set(d, static_cast<double>(rings)));
}
HWY_INLINE Vector<V> Only(Mask kept, const Vector<V>& a) {
  return {hn::IfThenElseZero(kept, a.x), hn::IfThenElseZero(kept, a.y),
          hn::IfThenElseZero(kept, a.z)};
}

// atan(|p|) / |p| = ratio = 1 - p² × defect. Both are smooth at p = 0.
template <class T>
struct Arctangent {
  T ratio, defect;
};

// By Gauss's continued fraction, whose nine terms give 13 digits up to |r| = 1.5, and 6 at π.
template <class T>
HWY_INLINE Arctangent<T> ArctangentOf(T square) {
  constexpr int kTerms = 9;
  T numerator = Like(square, 2 * kTerms - 1), denominator = Like(square, 1);
#pragma GCC unroll 8
  for (int k = kTerms - 1; k > 1; --k) {
    const T next = hn::Set(d, 2 * k - 1) * numerator + hn::Set(d, k * k) * square * denominator;
    denominator = numerator;
    numerator = next;
  }
  const T scale = Inverse(numerator + square * denominator);
  return {numerator * scale, denominator * scale};
}

// A × a. The matrix is symmetric, so this maps spins to rates and stresses to torques.
template <class T>
HWY_INLINE Vector<T> TimesLogJacobian(const Vector<T>& p, const Vector<T>& a) {
  const T square = Dot(p, p);
  const auto [ratio, defect] = ArctangentOf(square);
  return Times(ratio + ratio * square, a) + Times((defect - ratio) * Dot(p, a), p);
}

void Strains(const RingPoses& poses, RingBonds* bonds) {
  const auto rings = static_cast<ptrdiff_t>(poses.size());
  V min_stretch = hn::Set(d, kInfinity), max_stretch = hn::Set(d, -kInfinity);
  V max_shear = hn::Zero(d), max_twist = hn::Zero(d), max_bend = hn::Zero(d);
  V poison = hn::Zero(d);  // NaN once any strain is not finite.
  for (ptrdiff_t b = 0; b <= rings; b += kLanes) {
    const Mask real = RealBonds(b, rings);
    const Quaternion left = {hn::LoadU(d, poses[3] + b - 1), Load(poses, 4, b - 1)};
    Quaternion right = {hn::Load(d, poses[3] + b), Load(poses, 4, b)};
    // q and -q are one rotation; take the one nearer the left ring's.
    const V cosine = left.w * right.w + Dot(left.v, right.v);
    const V sign = hn::CopySignToAbs(hn::Set(d, 1), cosine);
    right = {sign * right.w, Times(sign, right.v)};
    const V scale = Inverse(hn::Sqrt(hn::MulAdd(hn::Set(d, 2), hn::Abs(cosine), hn::Set(d, 2))));
    const Quaternion middle = {hn::IfThenElseZero(real, scale * (left.w + right.w)),
                               Only(real, Times(scale, left.v + right.v))};
    const Vector<V> sine = Times(left.w, right.v) - Times(right.w, left.v) - Cross(left.v, right.v);
    const Vector<V> p = Only(real, Times((scale + scale) * scale, sine));
    const Vector<V> turn = Times(hn::Set(d, 4) * ArctangentOf(Dot(p, p)).ratio, p);
    const Vector<V> offset =
        middle.FromWorld(Only(real, Load(poses, 0, b) - Load(poses, 0, b - 1)));
    Store(offset, ring::kStretch, b, &bonds->strain);
    Store(turn, ring::kTwist, b, &bonds->strain);
    hn::Store(middle.w, d, bonds->middle[0] + b);
    Store(middle.v, 1, b, &bonds->middle);
    Store(p, 0, b, &bonds->rodrigues);

    min_stretch = hn::IfThenElse(real, hn::Min(min_stretch, offset.x), min_stretch);
    max_stretch = hn::IfThenElse(real, hn::Max(max_stretch, offset.x), max_stretch);
    const V shear = offset.y * offset.y + offset.z * offset.z;
    max_shear = hn::Max(max_shear, shear);
    max_twist = hn::Max(max_twist, hn::Abs(turn.x));
    max_bend = hn::Max(max_bend, turn.y * turn.y + turn.z * turn.z);
    poison = hn::MulAdd(offset.x + shear, hn::Zero(d), poison);
  }
  bonds->range = {.min_stretch = hn::GetLane(hn::MinOfLanes(d, min_stretch)),
                  .max_stretch = hn::GetLane(hn::MaxOfLanes(d, max_stretch)),
                  .max_shear = std::sqrt(hn::GetLane(hn::MaxOfLanes(d, max_shear))),
                  .max_bend = std::sqrt(hn::GetLane(hn::MaxOfLanes(d, max_bend))),
                  .max_twist = hn::GetLane(hn::MaxOfLanes(d, max_twist))};
  bonds->finite = hn::AllTrue(d, poison == hn::Zero(d));
}

HWY_INLINE Quaternion MiddleOf(const RingBonds& bonds, ptrdiff_t b) {
  return {hn::Load(d, bonds.middle[0] + b), Load(bonds.middle, 1, b)};
}

// How a bond moves, in its halfway frame.
struct BondMotion {
  Vector<V> offset_rate;    // dd/dt.
  Vector<V> relative_spin;  // Δ.
  Vector<V> spin;           // Ω.
};

HWY_INLINE BondMotion MotionOf(const RingBonds& bonds, const Sixes& motions, ptrdiff_t b) {
  const Mask real = RealBonds(b, static_cast<ptrdiff_t>(bonds.rings()));
  const Quaternion middle = MiddleOf(bonds, b);
  const Vector<V> left = middle.FromWorld(Only(real, Load(motions, 3, b - 1)));
  const Vector<V> right = middle.FromWorld(Only(real, Load(motions, 3, b)));
  const Vector<V> spin = Half(left + right - Cross(Load(bonds.rodrigues, 0, b), right - left));
  const Vector<V> slip =
      middle.FromWorld(Only(real, Load(motions, 0, b) - Load(motions, 0, b - 1)));
  return {slip + Cross(Load(bonds.strain, ring::kStretch, b), spin), right - left, spin};
}

void Rates(const RingBonds& bonds, const Sixes& motions, Sixes* rates) {
  for (ptrdiff_t b = 0; b <= static_cast<ptrdiff_t>(bonds.rings()); b += kLanes) {
    const BondMotion motion = MotionOf(bonds, motions, b);
    Store(motion.offset_rate, ring::kStretch, b, rates);
    Store(TimesLogJacobian(Load(bonds.rodrigues, 0, b), motion.relative_spin), ring::kTwist, b,
          rates);
  }
}

// An energy's derivatives by the spins of a bond's two rings.
template <class T>
struct Moments {
  Vector<T> left, right;
};

template <class T>
HWY_INLINE Moments<T> MomentsOf(const Vector<T>& offset, const Vector<T>& p,
                                const Vector<T>& by_offset, const Vector<T>& by_turn) {
  const Vector<T> half_couple = Half(Cross(by_offset, offset));
  const Vector<T> by_relative_spin = TimesLogJacobian(p, by_turn) + Cross(p, half_couple);
  return {half_couple - by_relative_spin, half_couple + by_relative_spin};
}

// Each ring takes its forces from the two bonds beside it. On entry `pulls` holds each bond's force
// and its left moment, and `forces` holds the right moments.
HWY_INLINE void Gather(const Sixes& pulls, Sixes* forces) {
  for (ptrdiff_t i = 0; i < static_cast<ptrdiff_t>(forces->size()); i += kLanes) {
    Store(Load(pulls, 0, i + 1) - Load(pulls, 0, i), 0, i, forces);
    Store(Times(hn::Set(d, -1), Load(pulls, 3, i + 1) + Load(*forces, 3, i)), 3, i, forces);
  }
}

void Spread(const RingBonds& bonds, const Sixes& stresses, Sixes* pulls, Sixes* forces) {
  const auto rings = static_cast<ptrdiff_t>(bonds.rings());
  for (ptrdiff_t b = 0; b <= rings; b += kLanes) {
    const Mask real = RealBonds(b, rings);
    const Quaternion middle = MiddleOf(bonds, b);
    const Vector<V> force = Only(real, Load(stresses, ring::kStretch, b));
    const Moments<V> moments =
        MomentsOf(Load(bonds.strain, ring::kStretch, b), Load(bonds.rodrigues, 0, b), force,
                  Only(real, Load(stresses, ring::kTwist, b)));
    Store(middle.ToWorld(force), 0, b, pulls);
    Store(middle.ToWorld(moments.left), 3, b, pulls);
    Store(middle.ToWorld(moments.right), 3, b, forces);
  }
  Gather(*pulls, forces);
}

// The rate in the world of a vector that is given in a frame that spins.
HWY_INLINE Vector<V> WorldRate(const Quaternion& frame, const Vector<V>& spin,
                               const Vector<Dual>& a) {
  return frame.ToWorld(Vector<V>{a.x.rate, a.y.rate, a.z.rate} +
                       Cross(spin, Vector<V>{a.x.value, a.y.value, a.z.value}));
}

void SpreadRates(const RingBonds& bonds, const Sixes& stresses, const Sixes& stress_rates,
                 const Sixes& motions, Sixes* pulls, Sixes* force_rates) {
  const auto rings = static_cast<ptrdiff_t>(bonds.rings());
  for (ptrdiff_t b = 0; b <= rings; b += kLanes) {
    const Mask real = RealBonds(b, rings);
    const Quaternion middle = MiddleOf(bonds, b);
    const BondMotion motion = MotionOf(bonds, motions, b);
    const Vector<V> p = Load(bonds.rodrigues, 0, b);
    const V gain = hn::Set(d, 0.25) * (hn::Set(d, 1) + Dot(p, p));
    const Vector<Dual> force = Moving(Only(real, Load(stresses, ring::kStretch, b)),
                                      Only(real, Load(stress_rates, ring::kStretch, b)));
    const Moments<Dual> moments =
        MomentsOf(Moving(Load(bonds.strain, ring::kStretch, b), motion.offset_rate),
                  Moving(p, Times(gain, motion.relative_spin)), force,
                  Moving(Only(real, Load(stresses, ring::kTwist, b)),
                         Only(real, Load(stress_rates, ring::kTwist, b))));
    Store(WorldRate(middle, motion.spin, force), 0, b, pulls);
    Store(WorldRate(middle, motion.spin, moments.left), 3, b, pulls);
    Store(WorldRate(middle, motion.spin, moments.right), 3, b, force_rates);
  }
  Gather(*pulls, force_rates);
}

void Commutator(const Sixes& forces, const Sixes& weights, Sixes* sum) {
  for (ptrdiff_t i = 0; i < static_cast<ptrdiff_t>(forces.size()); i += kLanes) {
    Store(Load(*sum, 3, i) + Cross(Load(forces, 3, i), Load(weights, 3, i)), 3, i, sum);
  }
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(Strains);
HWY_EXPORT(Rates);
HWY_EXPORT(Spread);
HWY_EXPORT(SpreadRates);
HWY_EXPORT(Commutator);

void MeasureStrains(const RingPoses& poses, RingBonds* bonds) {
  HWY_DYNAMIC_DISPATCH(Strains)(poses, bonds);
}

void StrainRates(const RingBonds& bonds, const Sixes& motions, Sixes* rates) {
  HWY_DYNAMIC_DISPATCH(Rates)(bonds, motions, rates);
}

void SpreadStresses(const RingBonds& bonds, const Sixes& stresses, Sixes* scratch, Sixes* forces) {
  HWY_DYNAMIC_DISPATCH(Spread)(bonds, stresses, scratch, forces);
}

void SpreadStressRates(const RingBonds& bonds, const Sixes& stresses, const Sixes& stress_rates,
                       const Sixes& motions, Sixes* scratch, Sixes* force_rates) {
  HWY_DYNAMIC_DISPATCH(SpreadRates)(bonds, stresses, stress_rates, motions, scratch, force_rates);
}

void AddCommutator(const Sixes& forces, const Sixes& weights, Sixes* force_rates) {
  HWY_DYNAMIC_DISPATCH(Commutator)(forces, weights, force_rates);
}

}  // namespace slinky::chain
#endif
