#include "core/chain/bonds.h"

#include <bit>
#include <limits>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/bonds.cc"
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
constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Which of the bonds from `first` on are no ghosts.
HWY_INLINE auto RealBonds(size_t first, size_t bars) {
  const V index = hn::Iota(d, 0) + hn::Set(d, static_cast<double>(first));
  return hn::And(index > hn::Zero(d), index < hn::Set(d, static_cast<double>(bars)));
}

struct Direction {
  V cosine, sine;
};

// Σ (-x²)ⁿ / (2n + kOdd)! for n from kFirst on, over kCount terms and divided by the first's power
// of x². The whole series is cos x, or sin x / x. Estrin's scheme keeps the chain of dependent
// operations short.
template <int kOdd, int kCount, int kFirst = 0>
HWY_INLINE V Series(V squared) {
  if constexpr (kCount == 1) {
    constexpr double kCoefficient = [] {
      double term = 1;
      for (int n = 1; n <= kFirst; ++n) term /= -(2 * n + kOdd) * (2 * n + kOdd - 1);
      return term;
    }();
    return hn::Set(d, kCoefficient);
  } else {
    constexpr int kLow = std::bit_ceil(unsigned{kCount}) / 2;
    V power = squared;
#pragma GCC unroll 3
    for (int n = 1; n < kLow; n *= 2) power = power * power;
    return hn::MulAdd(Series<kOdd, kCount - kLow, kFirst + kLow>(squared), power,
                      Series<kOdd, kLow, kFirst>(squared));
  }
}

// These terms reach rounding for angles up to this, in rad.
constexpr double kSmallAngle = std::numbers::pi / 4;

HWY_INLINE Direction DirectionOfSmall(V angle) {
  return {Series<0, 9>(angle * angle), angle * Series<1, 8>(angle * angle)};
}

// A quarter of the wrapped angle, which is small.
HWY_INLINE V QuarterOf(V angle) {
  const V turns = hn::Round(angle * hn::Set(d, 0.5 / std::numbers::pi));
  return hn::NegMulAdd(turns, hn::Set(d, std::numbers::pi / 2), angle * hn::Set(d, 0.25));
}

HWY_INLINE Direction Quadrupled(const Direction& quarter) {
  const V twice_half_sine = hn::Set(d, 4) * quarter.sine * quarter.cosine;
  const V half_cosine = hn::NegMulAdd(quarter.sine + quarter.sine, quarter.sine, hn::Set(d, 1));
  return {hn::MulSub(half_cosine + half_cosine, half_cosine, hn::Set(d, 1)),
          twice_half_sine * half_cosine};
}

// To a few roundings. It is a third of the work of hn::Cos and hn::Sin, and holds for a bar that
// has spun for ever.
HWY_INLINE Direction DirectionOf(V angle) { return Quadrupled(DirectionOfSmall(QuarterOf(angle))); }

void Strains(const Triples& poses, Bonds* bonds) {
  const size_t bars = poses.size();
  const V half = hn::Set(d, 0.5);
  V min_stretch = hn::Set(d, kInfinity), max_stretch = hn::Set(d, -kInfinity);
  V max_shear = hn::Zero(d), max_bend = hn::Zero(d), poison = hn::Zero(d);
  // One pass would be a chain of dependent operations too long for the processor to overlap with
  // the next vector's.
  double *cosines = bonds->axis[kX], *sines = bonds->axis[kY];
  double *stretches = bonds->strain[kStretch], *shears = bonds->strain[kShear];
  double* bends = bonds->strain[kBend];
  const double *x = poses[kX], *y = poses[kY], *alpha = poses[kAlpha];
  for (size_t b = 0; b <= bars; b += kLanes) {
    const V left =
        hn::IfThenElse(hn::FirstN(d, b == 0), hn::Set(d, alpha[0]), hn::LoadU(d, alpha + b - 1));
    const V bend = hn::IfThenElseZero(RealBonds(b, bars), hn::Load(d, alpha + b) - left);
    hn::Store(bend, d, bends + b);
    hn::Store(QuarterOf(hn::MulAdd(half, bend, left)), d, sines + b);
    max_bend = hn::Max(max_bend, hn::Abs(bend));
    poison = hn::MulAdd(bend, hn::Zero(d), poison);
  }
  for (size_t b = 0; b <= bars; b += kLanes) {
    const Direction quarter = DirectionOfSmall(hn::Load(d, sines + b));
    hn::Store(quarter.cosine, d, cosines + b);
    hn::Store(quarter.sine, d, sines + b);
  }
  for (size_t b = 0; b <= bars; b += kLanes) {
    const auto real = RealBonds(b, bars);
    const V dx = hn::IfThenElseZero(real, hn::Load(d, x + b) - hn::LoadU(d, x + b - 1));
    const V dy = hn::IfThenElseZero(real, hn::Load(d, y + b) - hn::LoadU(d, y + b - 1));
    const auto [cosine, sine] = Quadrupled({hn::Load(d, cosines + b), hn::Load(d, sines + b)});
    const V stretch = hn::MulAdd(cosine, dx, sine * dy);
    const V shear = hn::NegMulAdd(sine, dx, cosine * dy);
    hn::Store(stretch, d, stretches + b);
    hn::Store(shear, d, shears + b);
    hn::Store(cosine, d, cosines + b);
    hn::Store(sine, d, sines + b);

    min_stretch = hn::IfThenElse(real, hn::Min(min_stretch, stretch), min_stretch);
    max_stretch = hn::IfThenElse(real, hn::Max(max_stretch, stretch), max_stretch);
    max_shear = hn::Max(max_shear, hn::Abs(shear));
    poison = hn::MulAdd(hn::IfThenElseZero(real, stretch), hn::Zero(d), poison);
  }
  bonds->range = {.min_stretch = hn::GetLane(hn::MinOfLanes(d, min_stretch)),
                  .max_stretch = hn::GetLane(hn::MaxOfLanes(d, max_stretch)),
                  .max_shear = hn::GetLane(hn::MaxOfLanes(d, max_shear)),
                  .max_bend = hn::GetLane(hn::MaxOfLanes(d, max_bend))};
  bonds->finite = hn::AllTrue(d, poison == hn::Zero(d));
}

void Gaps(double radius, double wall, Bonds* bonds) {
  const size_t bars = bonds->bars();
  const bool small = bonds->range.max_bend <= 2 * kSmallAngle;
  V least = hn::Set(d, kInfinity);
  for (size_t b = 0; b <= bars; b += kLanes) {
    const V angle = hn::Load(d, bonds->strain[kBend] + b) * hn::Set(d, 0.5);
    const Direction half_bend = small ? DirectionOfSmall(angle) : DirectionOf(angle);
    const V wedge = hn::Set(d, 2 * radius) * half_bend.sine;
    const V middle = hn::IfThenElse(RealBonds(b, bars),
                                    hn::Load(d, bonds->strain[kStretch] + b) - hn::Set(d, wall),
                                    hn::Set(d, kInfinity));
    hn::Store(middle - wedge, d, bonds->gap[kTop] + b);
    hn::Store(middle + wedge, d, bonds->gap[kBottom] + b);
    hn::Store(hn::Set(d, radius) * half_bend.cosine, d, bonds->lever[0] + b);
    least = hn::Min(least, middle - hn::Abs(wedge));
  }
  bonds->min_gap = hn::GetLane(hn::MinOfLanes(d, least));
}

// The derivatives of an energy by the difference of a bond's centres, by its mean angle, and by θ.
struct Pull {
  V x, y, turn, bend;
};

HWY_INLINE Pull PullOf(const Bonds& bonds, const Triples& stress, size_t b) {
  const V tension = hn::LoadU(d, stress[kStretch] + b), shear = hn::LoadU(d, stress[kShear] + b);
  const V cosine = hn::LoadU(d, bonds.axis[kX] + b), sine = hn::LoadU(d, bonds.axis[kY] + b);
  return {.x = hn::NegMulAdd(sine, shear, cosine * tension),
          .y = hn::MulAdd(cosine, shear, sine * tension),
          .turn = hn::NegMulAdd(shear, hn::LoadU(d, bonds.strain[kStretch] + b),
                                tension * hn::LoadU(d, bonds.strain[kShear] + b)),
          .bend = hn::LoadU(d, stress[kBend] + b)};
}

void Spread(const Bonds& bonds, const Sides& stresses, Triples* forces) {
  const size_t bars = bonds.bars();
  for (size_t i = 0; i < bars; i += kLanes) {
    const Pull behind = PullOf(bonds, stresses.right, i);
    const Pull ahead = PullOf(bonds, stresses.left, i + 1);
    hn::Store(ahead.x - behind.x, d, (*forces)[kX] + i);
    hn::Store(ahead.y - behind.y, d, (*forces)[kY] + i);
    hn::Store(hn::NegMulAdd(hn::Set(d, 0.5), ahead.turn + behind.turn, ahead.bend - behind.bend), d,
              (*forces)[kAlpha] + i);
  }
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(Strains);
HWY_EXPORT(Gaps);
HWY_EXPORT(Spread);

void MeasureStrains(const Triples& poses, Bonds* bonds) {
  HWY_DYNAMIC_DISPATCH(Strains)(poses, bonds);
}

void MeasureGaps(double radius, double wall, Bonds* bonds) {
  HWY_DYNAMIC_DISPATCH(Gaps)(radius, wall, bonds);
}

void SpreadStresses(const Bonds& bonds, const Sides& stresses, Triples* forces) {
  HWY_DYNAMIC_DISPATCH(Spread)(bonds, stresses, forces);
}

}  // namespace slinky::chain
#endif
