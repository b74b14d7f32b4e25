#include "core/chain/rim_packs.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/rim_packs.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/chain/contact_laws-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

constexpr double kSides[2] = {-1, 1};

// One vector of a pack's bonds.
struct Bonds {
  HWY_INLINE Mask active() const {
    return (at(rims.tangents[0].gap) > 0) | (at(rims.tangents[1].gap) > 0);
  }
  HWY_INLINE Mask real() const { return Below(ring + 1, step.rings.free_motions().size()); }
  HWY_INLINE BondLaws& laws() const { return step.rings.system().bond_laws(ring / kPackSize); }

  // n·v for the last two components of v.
  HWY_INLINE Real Along(const Vector& v) const {
    return at(rims.direction[0]) * v[1] + at(rims.direction[1]) * v[2];
  }

  HWY_INLINE Vector ToLocal(const Vector& v) const {
    return {{Dot(at(rims.axes[0]), v), Dot(at(rims.axes[1]), v), Dot(at(rims.axes[2]), v)}};
  }
  HWY_INLINE Vector ToWorld(const Vector& v) const {
    return v[0] * at(rims.axes[0]) + v[1] * at(rims.axes[1]) + v[2] * at(rims.axes[2]);
  }

  const RimStep& step;
  RimPack& rims;
  Slice at;
  size_t ring;  // The first lane's first.
};

HWY_INLINE Bonds BondsAt(const RimStep& step, size_t pack, size_t lane, RimPack* rims) {
  return {step, *rims, SliceAt(lane), pack * kPackSize + lane};
}

// How the rings' `motions` change the gap and wedge, and the shear and twist.
struct BondMotion {
  Vector normal, sliding;
};

HWY_INLINE BondMotion MotionOf(const Bonds& bonds, const Sixes& motions) {
  const auto& [step, rims, at, ring] = bonds;
  const Vector first = LoadVector(motions, 3, ring), second = LoadVector(motions, 3, ring + 1);
  const Vector shift =
      bonds.ToLocal(LoadVector(motions, 0, ring + 1) - LoadVector(motions, 0, ring) +
                    Cross(at(bonds.laws().arm), first + second));
  const Vector turn = bonds.ToLocal(second - first);
  return {.normal = {{shift[0] - step.law.wall_by_twist() * turn[0], at(rims.lever) * turn[1],
                      at(rims.lever) * turn[2]}},
          .sliding = {{shift[1], shift[2], turn[0]}}};
}

HWY_INLINE Vector SlipOf(const Bonds& bonds, const Vector& sliding) {
  const Vector levers = bonds.at(bonds.rims.twist_levers);
  return {{sliding[0] + levers[0] * sliding[2], sliding[1] + levers[1] * sliding[2],
           levers[2] * sliding[2]}};
}

// The gap and wedge as the barrier sees them. Lanes beyond the last bond stand wide open.
HWY_INLINE Vector LedGaps(const Bonds& bonds, const RimGaps& gaps) {
  const double lead = bonds.step.rings.step().lead, reach = bonds.step.law.rim().half.reach;
  Vector now = LoadVector(gaps.values, 0, bonds.ring + 1);
  if (lead > 1) {
    const Vector start = LoadVector(bonds.step.start_gaps.values, 0, bonds.ring + 1);
    const Real wedge = Sqrt(Square(start[1]) + Square(start[2]));
    const Real near = Min(start[0] - wedge, reach), far = Min(start[0] + wedge, reach);
    Vector from = Only(wedge > 0, (far - near) / (2 * wedge)) * start;
    from[0] = 0.5 * (near + far);
    now = now + (lead - 1) * (now - from);
  }
  return Select(bonds.real(), now, Vector{{bonds.step.law.rim().radius + reach, 0, 0}});
}

HWY_INLINE void Measure(const Bonds& bonds) {
  const auto& [step, rims, at, ring] = bonds;
  const RingBonds& start = step.rings.step().start_bonds;
  const Mask real = bonds.real();
  const Real w = Only(real, Load(start.middle[0] + ring + 1));
  const auto [x, y, z] = Only(real, LoadVector(start.middle, 1, ring + 1)).parts;
  at.Set(rims.axes[0], {{1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)}});
  at.Set(rims.axes[1], {{2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)}});
  at.Set(rims.axes[2], {{2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)}});
  at.Set(bonds.laws().arm, bonds.ToWorld(Only(real, 0.5 * LoadVector(start.strain, 0, ring + 1))));
  // R cos(θ / 2), from tan(θ / 4).
  const Vector rodrigues = Only(real, LoadVector(start.rodrigues, 0, ring + 1));
  const Real squared = Dot(rodrigues, rodrigues);
  at.Set(rims.lever, step.law.rim().radius * (1 - squared) / (1 + squared));
  const double* mobilities = step.rings.mobilities() + ring;
  at.Set(rims.mobility, Load(mobilities) + Load(mobilities + 1));
  const Vector free = LedGaps(bonds, step.free_gaps);
  at.Set(rims.free, free);
  at.Set(rims.predicted, free);
  if (step.friction > 0) {
    at.Set(rims.free_sliding, MotionOf(bonds, step.rings.free_motions()).sliding);
  }
}

// Friction acts at the centre of pressure of the first normal force that has `pressed` a bond.
HWY_INLINE void PlaceFriction(const Bonds& bonds, Mask pressed) {
  const auto& [step, rims, at, ring] = bonds;
  const Mask placed = at.IsSet(rims.has_sliding), fresh = pressed & (!placed);
  if (!Any(fresh)) return;
  // The moment over N is the centre's distance in radii, which cannot lie beyond the rim.
  const Vector force = at(rims.force);
  const Real moment = Square(force[1]) + Square(force[2]), normal = Square(force[0]);
  const Real scale = step.law.rim().radius / Sqrt(Max(normal, moment));
  const Vector levers = scale * Vector{{-force[1], -force[2], Sqrt(Max(normal - moment, 0))}};
  // A force so slight that its square underflows has no centre.
  at.Set(rims.twist_levers, Select(fresh & (normal > 0), levers, at(rims.twist_levers)));
  at.Set(rims.has_sliding, placed | fresh);
}

HWY_INLINE Mask UpdateNormal(const Bonds& bonds, Mask where, bool refresh) {
  const auto& [step, rims, at, ring] = bonds;
  const Vector gaps = at(rims.predicted), forces = at(rims.force);
  const Real mobility = step.rings.step().lead * at(rims.mobility);
  // At the solution the moment opposes the wedge. This is the wedge as it would be if the moment
  // let go, so it takes the direction from whichever of the two shows it more clearly.
  const Real y = gaps[1] - mobility * forces[1], z = gaps[2] - mobility * forces[2];
  const Real squared = y * y + z * z, scale = 1 / Sqrt(squared);
  const Mask turns = where & (squared > 0);
  at.Set(rims.direction[0], Select(turns, scale * y, at(rims.direction[0])));
  at.Set(rims.direction[1], Select(turns, scale * z, at(rims.direction[1])));
  const Real wedge = bonds.Along(gaps), moment = bonds.Along(forces);
  Mask good = Everywhere(true);
  SLINKY_UNROLL for (int side = 0; side < 2; ++side) {
    // A contact has no tangent within kGapTolerance of the reach, so it cannot meet more closely.
    const GapIterate now = {.gap = gaps[0] + kSides[side] * wedge,
                            .force = 0.5 * (forces[0] + kSides[side] * moment),
                            .mobility = mobility,
                            .refresh = refresh,
                            .tolerance = step.rings.tolerance(),
                            .meeting_tolerance = kRingGapTolerance,
                            .slack = step.rings.slack()};
    good = good & UpdateTangents(step.law.rim().half, now, where, at, &rims.tangents[side]);
  }
  return good;
}

// The two sides are springs along (1, ∓n). A wedge across n turns the moment with it.
HWY_INLINE void LinearizeNormal(const Bonds& bonds) {
  const auto& [step, rims, at, ring] = bonds;
  const Vector free = at(rims.free), predicted = at(rims.predicted);
  Real gaps[2], springs[2], forces[2];
  SLINKY_UNROLL for (int side = 0; side < 2; ++side) {
    const Tangents& tangents = rims.tangents[side];
    const Mask active = at(tangents.gap) > 0;
    const Real open = predicted[0] + kSides[side] * bonds.Along(predicted);
    gaps[side] = Select(active, at(tangents.gap), Max(open, step.law.rim().half.reach));
    springs[side] = Only(active, 1 / at(tangents.compliance));
    forces[side] = at(tangents.force) -
                   springs[side] * (free[0] + kSides[side] * bonds.Along(free) - at(tangents.gap));
  }
  const Real ny = at(rims.direction[0]), nz = at(rims.direction[1]);
  const Real sum = springs[0] + springs[1], spread = gaps[1] - gaps[0];
  const Real turning =
      Select(Abs(spread) > kGapTolerance * gaps[0],
             2 * (at(rims.tangents[0].force) - at(rims.tangents[1].force)) / spread, sum);
  const Real moment = forces[1] - forces[0], across = turning * (ny * free[2] - nz * free[1]);
  at.Set(rims.normal.offset,
         {{forces[0] + forces[1], moment * ny + across * nz, moment * nz - across * ny}});
  const double lead = step.rings.step().lead;
  const Real along = lead * sum, round = lead * turning, uneven = lead * (springs[1] - springs[0]);
  auto& stiffness = rims.normal.stiffness;
  at.Set(stiffness[Symmetric(0, 0)], along);
  at.Set(stiffness[Symmetric(1, 0)], uneven * ny);
  at.Set(stiffness[Symmetric(2, 0)], uneven * nz);
  at.Set(stiffness[Symmetric(1, 1)], along * ny * ny + round * nz * nz);
  at.Set(stiffness[Symmetric(2, 1)], (along - round) * ny * nz);
  at.Set(stiffness[Symmetric(2, 2)], along * nz * nz + round * ny * ny);
}

// Turns the 3 × 3 block of the stiffness at (row, column) from the bond's axes into the world's.
HWY_INLINE void SetBlock(const Bonds& bonds, const Vector (&local_rows)[3], int row, int column) {
  const Vector half[3] = {bonds.ToWorld(local_rows[0]), bonds.ToWorld(local_rows[1]),
                          bonds.ToWorld(local_rows[2])};
  BondLaws& laws = bonds.laws();
  SLINKY_UNROLL for (int j = 0; j < 3; ++j) {
    const Vector entries = bonds.ToWorld({{half[0][j], half[1][j], half[2][j]}});
    SLINKY_UNROLL for (int i = 0; i < 3; ++i) {
      if (row == column && i < j) continue;
      bonds.at.Set(laws.stiffness[Symmetric(row + i, column + j)], entries[i]);
    }
  }
}

// Joins the normal and the sliding laws into one of the bond's whole motion, by the transposes of
// MotionOf and SlipOf.
HWY_INLINE void SetBondLaws(const Bonds& bonds) {
  const auto& [step, rims, at, ring] = bonds;
  const auto n = [&](int i, int j)
                     HWY_ATTR { return bonds.at(bonds.rims.normal.stiffness[Symmetric(i, j)]); };
  const auto s = [&](int i, int j)
                     HWY_ATTR { return bonds.at(bonds.rims.sliding.stiffness[Symmetric(i, j)]); };
  const Real lever = at(rims.lever), wall = -step.law.wall_by_twist();
  const Vector levers = at(rims.twist_levers), by_twist = at.Times(rims.sliding.stiffness, levers);
  const Vector by_turn = {{wall * n(0, 0), lever * n(0, 1), lever * n(0, 2)}};
  const Vector twist = wall * by_turn;
  const Real squared = Square(lever);
  SetBlock(bonds, {{{n(0, 0), 0, 0}}, {{0, s(0, 0), s(0, 1)}}, {{0, s(0, 1), s(1, 1)}}}, 0, 0);
  SetBlock(bonds, {by_turn, {{by_twist[0], 0, 0}}, {{by_twist[1], 0, 0}}}, 0, 3);
  SetBlock(bonds,
           {{{twist[0] + Dot(levers, by_twist), twist[1], twist[2]}},
            {{twist[1], squared * n(1, 1), squared * n(1, 2)}},
            {{twist[2], squared * n(1, 2), squared * n(2, 2)}}},
           3, 3);
  const Vector normal = at(rims.normal.offset), sliding = at(rims.sliding.offset);
  const Vector force = bonds.ToWorld({{normal[0], sliding[0], sliding[1]}});
  const Vector torque = bonds.ToWorld(
      {{wall * normal[0] + Dot(levers, sliding), lever * normal[1], lever * normal[2]}});
  SLINKY_UNROLL for (int k = 0; k < 3; ++k) {
    at.Set(bonds.laws().offset[k], force[k]);
    at.Set(bonds.laws().offset[3 + k], torque[k]);
  }
}

HWY_FLATTEN void Begin(const RimStep& step, size_t pack, bool meets, RimPack* rims) {
  for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
    const Bonds bonds = BondsAt(step, pack, lane, rims);
    Measure(bonds);
    if (step.friction > 0) {
      const Real pressure = bonds.at(rims->force[0]);
      PlaceFriction(bonds, pressure > 0);
      BeginFriction(step.friction * Max(pressure, 0), bonds.at, &rims->friction);
    }
    const Real least = Load(step.free_gaps.values[RimGaps::kLeast] + bonds.ring + 1);
    const Mask fresh = bonds.real() & (!bonds.active()) & (least < step.law.rim().half.reach);
    if (meets && Any(fresh)) UpdateNormal(bonds, fresh, false);
  }
}

HWY_FLATTEN void Linearize(const RimStep& step, size_t pack, RimPack* rims) {
  bool touches = false;
  for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
    touches |= Any(BondsAt(step, pack, lane, rims).active());
  }
  if (!touches) {
    rims->normal = rims->sliding = {};
    rims->friction.applied = {};
    return;
  }
  for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
    const Bonds bonds = BondsAt(step, pack, lane, rims);
    LinearizeNormal(bonds);
    if (step.friction > 0) {
      LinearizeFriction(step.stick_stiffness, SlipOf(bonds, bonds.at(rims->free_sliding)),
                        bonds.active(), bonds.at, &rims->friction, &rims->sliding);
    }
    SetBondLaws(bonds);
  }
  step.rings.system().AddBonds(pack, rims->IsActive(kPackSize - 1));
}

HWY_FLATTEN bool Update(const RimStep& step, size_t pack, int iteration, RimPack* rims) {
  const ContactStep<Rings>& whole = step.rings.step();
  const bool refresh = iteration == 1 && (pack + whole.start.record.steps) % kStepsPerRefresh == 0;
  Mask good = Everywhere(true);
  for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
    const Bonds bonds = BondsAt(step, pack, lane, rims);
    const Slice at = bonds.at;
    const BondMotion motion = MotionOf(bonds, step.rings.system().motions());
    const Vector force = ForceOf(at, rims->normal, motion.normal);
    at.Set(rims->predicted, at(rims->free) + whole.lead * motion.normal);
    at.Set(rims->force, force);
    good = good & UpdateNormal(bonds, bonds.real(), refresh);
    if (step.friction == 0) continue;
    const Mask pressed = bonds.active() & (force[0] > 0);
    PlaceFriction(bonds, pressed);
    const Vector sliding_force = ForceOf(at, rims->sliding, SlipOf(bonds, motion.sliding));
    const SlipIterate now = {.slip = SlipOf(bonds, at(rims->free_sliding) + motion.sliding),
                             .force = sliding_force,
                             .limit = Only(pressed, step.friction * force[0]),
                             .mobility = at(rims->mobility),
                             .negligible = step.rings.slip_slack(),
                             .number = iteration};
    good = good & UpdateFriction(step.stick_stiffness, now, at, &rims->friction);
  }
  return All(good);
}

// Gaps are not quite linear in the poses. What the prediction missed is added to the free gaps.
HWY_FLATTEN bool Verify(const RimStep& step, size_t pack, RimPack* rims) {
  const double reach = step.law.rim().half.reach, slack = step.rings.slack();
  const double touching = std::max(reach - std::max(slack, kGapTolerance * reach), reach / 2);
  Mask good = Everywhere(true);
  for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
    const Bonds bonds = BondsAt(step, pack, lane, rims);
    const Slice at = bonds.at;
    const Vector gaps = LedGaps(bonds, step.end_gaps);
    const Vector miss = Only(bonds.real(), gaps - at(rims->predicted));
    at.Set(rims->free, at(rims->free) + miss);
    good =
        good & (bonds.active() | (gaps[0] - Sqrt(Square(gaps[1]) + Square(gaps[2])) >= touching));
    SLINKY_UNROLL for (int side = 0; side < 2; ++side) {
      const Real gap = at(rims->tangents[side].gap);
      const Real error = miss[0] + kSides[side] * bonds.Along(miss);
      good = good & ((gap <= 0) | (Abs(error) <= Min(slack, 0.5 * gap)));
    }
  }
  return All(good);
}

// An impulse does its work over the motion at the mean of the velocities before and after it.
HWY_FLATTEN double Finish(const RimStep& step, size_t pack, RimPack* rims) {
  Real work = 0;
  for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
    const Bonds bonds = BondsAt(step, pack, lane, rims);
    const Slice at = bonds.at;
    const Vector pushed = at(rims->friction.slip) - SlipOf(bonds, at(rims->free_sliding));
    const Vector mean =
        SlipOf(bonds, MotionOf(bonds, step.rings.start_motions()).sliding) + 0.5 * pushed;
    work += Dot(ForceOf(at, rims->sliding, pushed), mean);
    EndFriction(step.stick_stiffness, at, &rims->friction);
  }
  return Sum(work) * step.rings.step().gain / step.rings.step().duration;
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(Begin);
HWY_EXPORT(Linearize);
HWY_EXPORT(Update);
HWY_EXPORT(Verify);
HWY_EXPORT(Finish);

void BeginRims(const RimStep& step, size_t pack, bool meets, RimPack* rims) {
  HWY_DYNAMIC_DISPATCH(Begin)(step, pack, meets, rims);
}

void LinearizeRims(const RimStep& step, size_t pack, RimPack* rims) {
  HWY_DYNAMIC_DISPATCH(Linearize)(step, pack, rims);
}

bool UpdateRims(const RimStep& step, size_t pack, int iteration, RimPack* rims) {
  return HWY_DYNAMIC_DISPATCH(Update)(step, pack, iteration, rims);
}

bool VerifyRims(const RimStep& step, size_t pack, RimPack* rims) {
  return HWY_DYNAMIC_DISPATCH(Verify)(step, pack, rims);
}

double FinishRims(const RimStep& step, size_t pack, RimPack* rims) {
  return HWY_DYNAMIC_DISPATCH(Finish)(step, pack, rims);
}

}  // namespace slinky::chain
#endif
