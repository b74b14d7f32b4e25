#include "core/chain/bonds.h"

#include <array>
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

// To a few roundings, by Taylor's series at a quarter of the wrapped angle and two doublings. That
// is a third of the work of hn::Cos and hn::Sin, and holds for a bar that has spun for ever.
HWY_INLINE Direction DirectionOf(V angle) {
  constexpr int kDegree = 17;
  static constexpr auto kTaylor = [] {
    std::array<double, kDegree + 1> terms = {1, 1};
    for (int n = 2; n <= kDegree; ++n) terms[n] = -terms[n - 2] / (n * (n - 1));
    return terms;
  }();
  const V turns = hn::Round(angle * hn::Set(d, 0.5 / std::numbers::pi));
  const V x = hn::NegMulAdd(turns, hn::Set(d, std::numbers::pi / 2), angle * hn::Set(d, 0.25));
  V cosine = hn::Set(d, kTaylor[kDegree - 1]), sine = hn::Set(d, kTaylor[kDegree]);
#pragma GCC unroll 8
  for (int n = kDegree - 2; n > 0; n -= 2) {
    cosine = hn::MulAdd(cosine, x * x, hn::Set(d, kTaylor[n - 1]));
    sine = hn::MulAdd(sine, x * x, hn::Set(d, kTaylor[n]));
  }
  sine = sine * x;
  const V twice_half_sine = hn::Set(d, 4) * sine * cosine;
  const V half_cosine = hn::NegMulAdd(sine + sine, sine, hn::Set(d, 1));
  return {hn::MulSub(half_cosine + half_cosine, half_cosine, hn::Set(d, 1)),
          twice_half_sine * half_cosine};
}

void Strains(const Triples& poses, Bonds* bonds) {
  const size_t bars = poses.size();
  const V half = hn::Set(d, 0.5);
  V min_stretch = hn::Set(d, kInfinity), max_stretch = hn::Set(d, -kInfinity);
  V max_shear = hn::Zero(d), max_bend = hn::Zero(d), poison = hn::Zero(d);
  for (size_t b = 0; b <= bars; b += kLanes) {
    const auto real = RealBonds(b, bars);
    V step[3];
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k) {
      step[k] =
          hn::IfThenElseZero(real, hn::Load(d, poses[k] + b) - hn::LoadU(d, poses[k] + b - 1));
    }
    const V left_angle = hn::IfThenElse(hn::FirstN(d, b == 0), hn::Set(d, poses[kAlpha][0]),
                                        hn::LoadU(d, poses[kAlpha] + b - 1));
    const auto [cosine, sine] = DirectionOf(hn::MulAdd(half, step[kAlpha], left_angle));
    const V stretch = hn::MulAdd(cosine, step[kX], sine * step[kY]);
    const V shear = hn::NegMulAdd(sine, step[kX], cosine * step[kY]);
    hn::Store(stretch, d, bonds->strain[kStretch] + b);
    hn::Store(shear, d, bonds->strain[kShear] + b);
    hn::Store(step[kAlpha], d, bonds->strain[kBend] + b);
    hn::Store(cosine, d, bonds->axis[kX] + b);
    hn::Store(sine, d, bonds->axis[kY] + b);

    min_stretch = hn::IfThenElse(real, hn::Min(min_stretch, stretch), min_stretch);
    max_stretch = hn::IfThenElse(real, hn::Max(max_stretch, stretch), max_stretch);
    max_shear = hn::Max(max_shear, hn::Abs(shear));
    max_bend = hn::Max(max_bend, hn::Abs(step[kAlpha]));
    poison = hn::MulAdd(hn::IfThenElseZero(real, stretch + step[kAlpha]), hn::Zero(d), poison);
  }
  bonds->range = {.min_stretch = hn::GetLane(hn::MinOfLanes(d, min_stretch)),
                  .max_stretch = hn::GetLane(hn::MaxOfLanes(d, max_stretch)),
                  .max_shear = hn::GetLane(hn::MaxOfLanes(d, max_shear)),
                  .max_bend = hn::GetLane(hn::MaxOfLanes(d, max_bend))};
  bonds->finite = hn::AllTrue(d, poison == hn::Zero(d));
}

void Gaps(double radius, double wall, Bonds* bonds) {
  const size_t bars = bonds->bars();
  V least = hn::Set(d, kInfinity);
  for (size_t b = 0; b <= bars; b += kLanes) {
    const Direction half_bend =
        DirectionOf(hn::Load(d, bonds->strain[kBend] + b) * hn::Set(d, 0.5));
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
