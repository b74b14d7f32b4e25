// The laws of contact and friction with a contact in each lane, compiled once for each instruction
// set.
#if defined(SLINKY_CORE_CHAIN_CONTACT_LAWS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SLINKY_CORE_CHAIN_CONTACT_LAWS_INL_H_
#undef SLINKY_CORE_CHAIN_CONTACT_LAWS_INL_H_
#else
#define SLINKY_CORE_CHAIN_CONTACT_LAWS_INL_H_
#endif

#include "core/chain/contact_laws.h"
#include "core/chain/lanes-inl.h"
#include "hwy/contrib/math/math-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {

HWY_INLINE Vector ForceOf(Slice at, const LinearLaws& laws, const Vector& motion) {
  return at(laws.offset) - at.Times(laws.stiffness, motion);
}

// BarrierTangent::At.
struct Tangent {
  HWY_INLINE Tangent(const Barrier& barrier, Real gap) {
    const Real depth = gap - barrier.reach, ratio = depth / gap;
    const Real log = hn::Log(d, (gap / barrier.reach).raw);
    force = barrier.stiffness * depth * (2 * log + ratio);
    // A tangent that is restored from its gap must get the same bits, so the compiler has no say in
    // which product is fused.
    compliance = 1 / (barrier.stiffness * hn::MulSub(ratio.raw, (ratio - 4).raw, (2 * log).raw));
  }

  Real force, compliance;
};

// One iterate of a contact's solve.
struct GapIterate {
  Real gap;       // m.
  Real force;     // N.
  Real mobility;  // m/N.
  bool refresh;   // Whether to move a tangent that still holds.
  // The errors that are accepted: a share of the gap where a tangent presses, and a share of the
  // reach where none does.
  double tolerance, meeting_tolerance;
  Real slack;  // An error in m that is accepted too, as long as the gap stays half open.
};

// Takes the tangents for the next iteration in the lanes of `where`, and returns where this iterate
// was good enough. The other lanes count as good.
HWY_INLINE Mask UpdateTangents(const Barrier& barrier, const GapIterate& now, Mask where, Slice at,
                               Tangents* tangents) {
  const double reach = barrier.reach;
  Real gap = at(tangents->gap), force = at(tangents->force), compliance = at(tangents->compliance);
  const Mask active = gap > 0, pressed = active & (now.force > 0);
  const Real released = now.gap - now.mobility * now.force;
  const Mask clear = (!active) & (now.gap >= reach) & (released >= reach);
  if (All(clear | (!where))) return Everywhere(true);

  const Real allowed = Min(Max(now.slack, now.tolerance * now.gap), 0.5 * now.gap);
  const Real change = now.force - force, on_tangent = gap - compliance * change;
  const Real tolerance = Min(Max(now.slack, now.tolerance * reach), 0.25 * reach);
  // The last test bounds how far the barrier has bent away from the tangent. It is exact at the
  // wall, and twice the error at the reach.
  const Mask holds = Everywhere(!now.refresh) & (Abs(now.gap - on_tangent) <= allowed) &
                     (compliance * Square(change) * (reach - 0.5 * gap) <=
                      tolerance * on_tangent * Min(now.force, force));
  const Mask moves = where & Select(pressed, !holds, released < (1 - kGapTolerance) * reach);
  const Mask stays = moves | pressed | (!where);
  if (Any(moves)) {
    // A tangent that presses moves to where the barrier gives nearly the new force. Elsewhere this
    // is BarrierTangent::Meeting.
    const Real root =
        Sqrt(Select(pressed, now.force, reach - released) /
             (reach * Select(pressed, force * gap, 3 * barrier.stiffness * now.mobility)));
    const Real compression =
        Max(Select(pressed, (reach - gap) * root, Min(root, BarrierTangent::kMostCompression)),
            BarrierTangent::kLeastCompression);
    const Real opening = reach * Square(2 / (compression + Sqrt(Square(compression) + 4)));
    const Real moved = Select(pressed, opening, Max(released, opening));
    const Tangent tangent(barrier, moved);
    gap = Select(moves, moved, gap);
    force = Select(moves, tangent.force, force);
    compliance = Select(moves, tangent.compliance, compliance);
  }
  at.Set(tangents->gap, Only(stays, gap));
  at.Set(tangents->force, Only(stays, force));
  at.Set(tangents->compliance, Only(stays, compliance));

  const Mask agrees = Abs(now.gap - (gap - compliance * (now.force - force))) <= allowed;
  const Real slack = Max(now.slack, now.meeting_tolerance * reach);
  const Mask grazes =
      (now.gap >= Max(reach - slack, reach / 2)) & (now.mobility * Abs(now.force) <= slack);
  return Select(pressed, agrees, clear | grazes) | (!where);
}

// Takes up the memory. `limit` is μN as far as it is known.
HWY_INLINE void BeginFriction(Real limit, Slice at, Frictions* friction) {
  const Vector force = at(friction->last_force);
  const Real trial = at(friction->last_trial), squared = Dot(force, force);
  const Mask pressed = limit > 0, slips = pressed & (trial > limit);
  at.Set(friction->limit, limit);
  at.Set(friction->share, Select(slips, limit / trial, Only(pressed, 1)));
  at.Set(friction->direction, Only(slips & (squared > 0), 1 / Sqrt(squared) * force));
}

// Sets the laws of the slip's components, which are zero where nothing `touches`. `stiffness` is
// that of sticking, in N/m.
HWY_INLINE void LinearizeFriction(double stiffness, const Vector& free_slip, Mask touches, Slice at,
                                  Frictions* friction, LinearLaws* laws) {
  const Real share = Only(touches, at(friction->share)), spring = stiffness * share;
  // Along its slip, the force of a contact that slips stays at the limit.
  const Mask slips = (!at.IsSet(friction->frozen)) & (share > 0) & (share < 1);
  const Vector direction = Only(slips, at(friction->direction));
  const Vector force = share * at(friction->last_force) - spring * free_slip;
  at.Set(friction->applied, share > 0);
  at.Set(laws->offset, force + (at(friction->limit) - Dot(direction, force)) * direction);
  SLINKY_UNROLL for (int i = 0; i < 3; ++i) {
    SLINKY_UNROLL for (int j = 0; j <= i; ++j) {
      at.Set(laws->stiffness[Symmetric(i, j)],
             spring * ((i == j ? 1 : 0) - direction[i] * direction[j]));
    }
  }
}

struct SlipIterate {
  Vector slip;        // m.
  Vector force;       // N, by the linearized law.
  Real limit;         // μN with this iterate's N.
  Real mobility;      // The slip for each unit of force, in m/N.
  double negligible;  // A slip that does not matter, in m.
  int number;
};

// Linearizes anew, and returns where the iterate's force was good enough.
HWY_INLINE Mask UpdateFriction(double stiffness, const SlipIterate& now, Slice at,
                               Frictions* friction) {
  // The next step begins from the corrected force, so an error of this share lasts for one step.
  constexpr double kTolerance = 0.1;
  // An impact takes one to close the gap, one to find its normal force, and one to apply friction.
  constexpr int kIterationsBeforeFreezing = 3;

  const Mask frozen = at.IsSet(friction->frozen), pressed = now.limit > 0;
  const Real share = at(friction->share);
  at.Set(friction->slip, now.slip);
  at.Set(friction->limit, now.limit);
  at.Set(friction->frozen,
         frozen | (pressed & Everywhere(now.number >= kIterationsBeforeFreezing)));

  const Mask applied = at.IsSet(friction->applied), stuck = share == 1;
  const Vector trial = at(friction->last_force) - stiffness * now.slip;
  const Real size = Sqrt(Dot(trial, trial)), along = Dot(trial, at(friction->direction));
  const Real squared_slip = Dot(now.slip, now.slip);
  const Mask unstoppable = squared_slip > Square(now.limit * now.mobility);
  // A contact whose slip turns round sticks first. Going straight to slip in the other direction
  // would make Newton's method cycle.
  const Mask slips = pressed & Select(applied, Select(stuck, size, along) > now.limit,
                                      unstoppable & (size > now.limit));
  // Once it lets go, the excess force turns into slip.
  const Real expected = size + Only(applied & stuck, stiffness * now.mobility * (size - now.limit));
  const Vector direction = Only(slips, 1 / size * trial);
  at.Set(friction->direction, direction);
  at.Set(friction->share,
         Only(pressed, Select(frozen, share, Select(slips, now.limit / expected, 1))));

  const Vector error = now.force - now.limit * direction;
  const Mask at_limit = Dot(error, error) * Square(now.mobility) <=
                        Square(kTolerance * now.limit * now.mobility + now.negligible);
  const Mask at_rest = Select(applied, stuck | (now.limit - along <= stiffness * now.negligible),
                              squared_slip <= now.negligible * now.negligible);
  return frozen | Select(slips | (!pressed), at_limit, at_rest);
}

// Overwrites the memory with that for the next step.
HWY_INLINE void EndFriction(double stiffness, Slice at, Frictions* friction) {
  const Vector trial = at(friction->last_force) - stiffness * at(friction->slip);
  const Real size = Sqrt(Dot(trial, trial)), limit = at(friction->limit);
  const Mask pressed = limit > 0, slips = size > limit;
  at.Set(friction->last_force, Only(pressed, Select(slips, limit / size, 1) * trial));
  at.Set(friction->last_trial, Only(pressed & slips, size));
}

}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // SLINKY_CORE_CHAIN_CONTACT_LAWS_INL_H_
