#include "core/chain/point_packs.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/point_packs.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/chain/contact_laws-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

constexpr int kNormal = PointPack::kNormal;

HWY_INLINE Vector Tangential(const Vector& v) { return {{v[0], v[1], 0}}; }

// As ContactStep::Led.
HWY_INLINE Real Led(double lead, Real gap, Real start_gap) {
  return gap + (lead - 1) * (gap - start_gap);
}

void Begin(std::span<PointPack> packs) {
  for (size_t n = 0; n < packs.size() * kPackSize; n += kLanes) {
    PointPack& pack = packs[n / kPackSize];
    const Slice at = SliceAt(n);
    BeginFriction(at(pack.coefficient) * at(pack.force[kNormal]), at, &pack.friction);
  }
}

void Linearize(const Barrier& barrier, const StepRings& rings, std::span<PointPack> packs) {
  const double lead = rings.step().lead;
  for (size_t n = 0; n < packs.size() * kPackSize; n += kLanes) {
    PointPack& pack = packs[n / kPackSize];
    const Slice at = SliceAt(n);
    const Vector free = at(pack.free);
    const Real gap = at(pack.tangents.gap),
               spring = Only(gap > 0, 1 / at(pack.tangents.compliance));
    LinearizeFriction(barrier.stiffness, Tangential(free), gap > 0, at, &pack.friction, &pack.laws);
    at.Set(pack.laws.offset[kNormal],
           at(pack.tangents.force) - spring * (Led(lead, free[kNormal], at(pack.start_gap)) - gap));
    at.Set(pack.laws.stiffness[Symmetric(kNormal, kNormal)], lead * spring);
  }
}

bool Update(const Barrier& barrier, const StepRings& rings, int iteration, size_t count,
            std::span<PointPack> packs) {
  const double lead = rings.step().lead;
  Mask good = Everywhere(true);
  for (size_t n = 0; n < count; n += kLanes) {
    PointPack& pack = packs[n / kPackSize];
    const Slice at = SliceAt(n);
    const Vector moved = at(pack.free) + at(pack.motion);
    const Vector force = ForceOf(at, pack.laws, at(pack.motion));
    at.Set(pack.force, force);
    // They are few, so their tangents are refreshed in every step.
    const GapIterate normal = {.gap = Led(lead, moved[kNormal], at(pack.start_gap)),
                               .force = force[kNormal],
                               .mobility = lead * at(pack.mobility),
                               .refresh = iteration == 1,
                               .tolerance = kRingGapTolerance,
                               .meeting_tolerance = kRingGapTolerance,
                               .slack = rings.slack()};
    good = good & UpdateTangents(barrier, normal, Below(n, count), at, &pack.tangents);
    const Real pressure = Only(at(pack.tangents.gap) > 0, Max(force[kNormal], 0));
    const SlipIterate sliding = {.slip = Tangential(moved),
                                 .force = Tangential(force),
                                 .limit = at(pack.coefficient) * pressure,
                                 .mobility = at(pack.mobility),
                                 .negligible = rings.slip_slack(),
                                 .number = iteration};
    good = good & UpdateFriction(barrier.stiffness, sliding, at, &pack.friction);
  }
  return All(good);
}

void Finish(const Barrier& barrier, std::span<PointPack> packs) {
  for (size_t n = 0; n < packs.size() * kPackSize; n += kLanes) {
    EndFriction(barrier.stiffness, SliceAt(n), &packs[n / kPackSize].friction);
  }
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(Begin);
HWY_EXPORT(Linearize);
HWY_EXPORT(Update);
HWY_EXPORT(Finish);

void BeginPoints(std::span<PointPack> packs) { HWY_DYNAMIC_DISPATCH(Begin)(packs); }

void LinearizePoints(const Barrier& barrier, const StepRings& rings, std::span<PointPack> packs) {
  HWY_DYNAMIC_DISPATCH(Linearize)(barrier, rings, packs);
}

bool UpdatePoints(const Barrier& barrier, const StepRings& rings, int iteration, size_t count,
                  std::span<PointPack> packs) {
  return HWY_DYNAMIC_DISPATCH(Update)(barrier, rings, iteration, count, packs);
}

void FinishPoints(const Barrier& barrier, std::span<PointPack> packs) {
  HWY_DYNAMIC_DISPATCH(Finish)(barrier, packs);
}

}  // namespace slinky::chain
#endif
