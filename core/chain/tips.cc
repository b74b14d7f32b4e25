#include "core/chain/tips.h"

#include <array>
#include <bit>
#include <tuple>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/tips.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/chain/contact_laws-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

using Step = ContactStep<Bars>;

// An impact on a loose stack closes one more gap with each iteration. If it closes more than this
// many in a step, halving the step is the cheaper way on.
constexpr int kMaxIterations = 150;

// Which of the bonds from `first` on are no ghosts.
HWY_INLINE Mask RealBonds(size_t first, const Tips& tips) {
  return (Counting(first) > 0) & Below(first, tips.forces.size());
}

// As SlopesOf: the derivatives of the two gaps by the angles of the left and the right bar. They
// are zero for a ghost.
struct Levers {
  HWY_INLINE Levers(const Bonds& bonds, ptrdiff_t b, Mask real) {
    const Real swing = Only(real, 0.5 * Load(bonds.strain[kShear] + b));
    const Real lever = Only(real, Load(bonds.lever[0] + b));
    left[kTop] = right[kBottom] = swing + lever;
    left[kBottom] = right[kTop] = swing - lever;
  }

  Real left[2], right[2];
};

// As ContactStep::Led. A ghost stands wide open.
HWY_INLINE Real LedGap(const Step& step, const Tips& tips, const Bonds& bonds, size_t b, int tip) {
  const Real gap = Load(bonds.gap[tip] + b);
  const Real start = Min(Load(step.start_bonds.gap[tip] + b), tips.rim.half.reach);
  return Select(RealBonds(b, tips), gap + (step.lead - 1) * (gap - start),
                tips.rim.radius + tips.rim.half.reach);
}

HWY_INLINE void NoteActive(TipPack* pack) {
  SLINKY_UNROLL for (int tip = 0; tip < 2; ++tip) {
    pack->active[tip] = 0;
    for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
      pack->active[tip] |= Bits(SliceAt(lane)(pack->tangents[tip].gap) > 0) << lane;
    }
  }
}

void RestoreTangents(const Columns<2>& gaps, Tips* tips) {
  for (size_t b = 0; b < tips->packs.size() * kPackSize; b += kLanes) {
    TipPack& pack = tips->packs[b / kPackSize];
    const Slice at = SliceAt(b);
    SLINKY_UNROLL for (int tip = 0; tip < 2; ++tip) {
      Tangents& tangents = pack.tangents[tip];
      const Real given = Load(gaps[tip] + b);
      if (All(given == at(tangents.gap))) continue;
      const Mask active = RealBonds(b, *tips) & (given > 0);
      const Tangent tangent(tips->rim.half, given);
      at.Set(tangents.gap, Only(active, given));
      at.Set(tangents.force, Only(active, tangent.force));
      at.Set(tangents.compliance, Only(active, tangent.compliance));
      NoteActive(&pack);
    }
  }
}

// No contact force has yet moved the pack's bars, so `free` still has them in free flight.
HWY_NOINLINE void Include(const Step& step, const Trial<Bars>& free, size_t p, Tips* tips) {
  const Bonds& start = step.start_bonds;
  TipPack& pack = tips->packs[p];
  pack.included = true;
  for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
    const size_t b = p * kPackSize + lane;
    const Slice at = SliceAt(lane);
    const Mask real = RealBonds(b, *tips), follows = real & (Counting(b) > 1);
    // How far a bar moves in the step for each unit of force on it, as the barrier sees that.
    const double scale = step.lead * step.gain * step.duration;
    const double *shifts = step.forcing.inverse_mass[kX] + b,
                 *turns = step.forcing.inverse_mass[kAlpha] + b;
    const Real left_shift = Only(real, scale * Load(shifts - 1));
    const Real left_turn = Only(real, scale * Load(turns - 1));
    const Real shift = left_shift + Only(real, scale * Load(shifts));
    const Real right_turn = Only(real, scale * Load(turns));
    const double *x = start.axis[kX] + b, *y = start.axis[kY] + b;
    const Real alignment = Only(follows, Load(x) * Load(x - 1) + Load(y) * Load(y - 1));
    const Levers levers(start, static_cast<ptrdiff_t>(b), real);
    const Levers before(start, static_cast<ptrdiff_t>(b) - 1, follows);
    SLINKY_UNROLL for (int i = 0; i < 2; ++i) {
      SLINKY_UNROLL for (int j = 0; j < 2; ++j) {
        Store(left_turn * levers.left[i] * before.right[j] - left_shift * alignment,
              tips->behind[2 * i + j] + b);
        if (j > i) continue;
        at.Set(pack.own[Symmetric(i, j)], shift + left_turn * levers.left[i] * levers.left[j] +
                                              right_turn * levers.right[i] * levers.right[j]);
      }
      at.Set(pack.free_gap[i], LedGap(step, *tips, free.bonds, b, i));
      // Frames count the barrier's energy at the true gaps. It begins as the cube of the depth, so
      // a twentieth of the reach adds next to nothing to it.
      const Real motion = Abs(Load(free.bonds.gap[i] + b) - Load(start.gap[i] + b));
      at.Set(pack.slack[i], Only(real, Min(kShareOfMotion * motion, tips->rim.half.reach / 20)));
    }
    SLINKY_UNROLL for (int k = 0; k < 3; ++k) at.Set(pack.free_pose[k], Load(free.poses[k] + b));
  }
}

// Includes the packs that share a bar with a bond in contact.
HWY_INLINE void IncludeNeighbours(const Step& step, const Trial<Bars>& free, Tips* tips) {
  const std::vector<TipPack>& packs = tips->packs;
  for (size_t p = 1; p < packs.size(); ++p) {
    if ((packs[p].touching() & 1) && !packs[p - 1].included) Include(step, free, p - 1, tips);
    if (packs[p - 1].touching() >> (kPackSize - 1) && !packs[p].included)
      Include(step, free, p, tips);
  }
}

HWY_INLINE Mask UpdateTip(const Barrier& barrier, int tip, Real gap, Real force, Mask where,
                          bool refresh, Slice at, TipPack* pack) {
  const GapIterate now = {.gap = gap,
                          .force = force,
                          .mobility = at(pack->own[Symmetric(tip, tip)]),
                          .refresh = refresh,
                          .tolerance = kGapTolerance,
                          .meeting_tolerance = kGapTolerance,
                          .slack = at(pack->slack[tip])};
  return UpdateTangents(barrier, now, where, at, &pack->tangents[tip]);
}

HWY_NOINLINE void Begin(const Step& step, const Trial<Bars>& free, Tips* tips) {
  const Barrier& barrier = tips->rim.half;
  for (size_t p = 0; p < tips->packs.size(); ++p) {
    TipPack& pack = tips->packs[p];
    const size_t first = p * kPackSize;
    unsigned near[2] = {};
    for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
      const size_t b = first + lane;
      SLINKY_UNROLL for (int tip = 0; tip < 2; ++tip) {
        near[tip] |= Bits(Load(free.bonds.gap[tip] + b) < barrier.reach) << lane;
      }
      if (!pack.included) continue;
      SLINKY_UNROLL for (int tip = 0; tip < 2; ++tip) Store(0, tips->tip_forces[tip] + b);
      SLINKY_UNROLL for (int k = 0; k < 3; ++k) Store(0, tips->forces[k] + b);
    }
    pack.included = false;
    if (!(near[kTop] | near[kBottom] | pack.touching())) continue;
    Include(step, free, p, tips);
    for (int tip = 0; tip < 2; ++tip) {
      if (!(near[tip] & ~pack.active[tip])) continue;
      for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
        const Slice at = SliceAt(lane);
        UpdateTip(barrier, tip, at(pack.free_gap[tip]), 0, at(pack.tangents[tip].gap) <= 0, false,
                  at, &pack);
      }
      NoteActive(&pack);
    }
  }
  IncludeNeighbours(step, free, tips);
}

// Solves free gaps + Delassus matrix × forces = the tangents' gaps at those forces. The matrix is
// block tridiagonal, with rows only for the tips that touch.
HWY_NOINLINE void SolveLinearized(Tips* tips) {
  const Columns<4>& behind = tips->behind;
  Tips::Row* const rows = tips->eliminated.data();
  Tips::Row* row = rows;
  // What eliminating the last row takes from the block and the overlaps of the bond after it.
  size_t next_bond = 0;
  double softening[3] = {}, relief[2] = {};
  for (size_t p = 0; p < tips->packs.size(); ++p) {
    const TipPack& pack = tips->packs[p];
    for (unsigned bits = pack.touching(); bits != 0; bits &= bits - 1, ++row) {
      const int lane = std::countr_zero(bits);
      const size_t b = p * kPackSize + lane;
      if (b != next_bond) softening[0] = softening[1] = softening[2] = relief[0] = relief[1] = 0;
      next_bond = b + 1;
      const auto pivot = [&](int tip) {
        return (pack.own[Symmetric(tip, tip)][lane] + pack.tangents[tip].compliance[lane]) -
               (tip == kTop ? softening[0] : softening[2]);
      };
      const auto overlap = [&](int tip) {
        return (pack.tangents[tip].At(lane).GapFor(0) - pack.free_gap[tip][lane]) -
               (tip == kTop ? relief[0] : relief[1]);
      };
      // How this bond's gap i opens under the next one's force j.
      const auto ahead = [&](int i, int j) { return behind[2 * j + i][b + 1]; };
      const auto eliminate_one = [&](int tip) {
        const double inverse = 1 / pivot(tip), force = inverse * overlap(tip);
        const double top = ahead(tip, kTop), bottom = ahead(tip, kBottom);
        *row = {.bond = b};
        row->force[tip] = force;
        row->by_next[tip] = {inverse * top, inverse * bottom};
        softening[0] = top * top * inverse;
        softening[1] = top * bottom * inverse;
        softening[2] = bottom * bottom * inverse;
        relief[0] = top * force;
        relief[1] = bottom * force;
      };
      if (!(pack.active[kBottom] >> lane & 1)) {
        eliminate_one(kTop);
      } else if (!(pack.active[kTop] >> lane & 1)) {
        eliminate_one(kBottom);
      } else {
        const double top = pivot(kTop), bottom = pivot(kBottom);
        const double mixed = pack.own[1][lane] - softening[1];
        const double inverse = 1 / (top * bottom - mixed * mixed);
        const auto solve = [&](double x, double y) {
          return std::array{(bottom * x - mixed * y) * inverse, (top * y - mixed * x) * inverse};
        };
        const auto force = solve(overlap(kTop), overlap(kBottom));
        const auto by_top = solve(ahead(0, kTop), ahead(1, kTop));
        const auto by_bottom = solve(ahead(0, kBottom), ahead(1, kBottom));
        *row = {b, force, {{{by_top[0], by_bottom[0]}, {by_top[1], by_bottom[1]}}}};
        softening[0] = ahead(0, kTop) * by_top[0] + ahead(1, kTop) * by_top[1];
        softening[1] = ahead(0, kTop) * by_bottom[0] + ahead(1, kTop) * by_bottom[1];
        softening[2] = ahead(0, kBottom) * by_bottom[0] + ahead(1, kBottom) * by_bottom[1];
        relief[0] = ahead(0, kTop) * force[0] + ahead(1, kTop) * force[1];
        relief[1] = ahead(0, kBottom) * force[0] + ahead(1, kBottom) * force[1];
      }
    }
  }
  double top = 0, bottom = 0;
  for (size_t last_bond = 0; row != rows; last_bond = row->bond) {
    --row;
    if (row->bond + 1 != last_bond) top = bottom = 0;
    const auto force = [&](int tip) {
      return row->force[tip] - row->by_next[tip][kTop] * top - row->by_next[tip][kBottom] * bottom;
    };
    std::tie(top, bottom) = std::pair(force(kTop), force(kBottom));
    tips->tip_forces[kTop][row->bond] = top;
    tips->tip_forces[kBottom][row->bond] = bottom;
  }
}

// Returns whether the old tangents were good enough.
HWY_NOINLINE bool MoveTangents(const Step& step, bool first_iteration, Tips* tips) {
  Mask good = Everywhere(true);
  for (size_t p = 0; p < tips->packs.size(); ++p) {
    TipPack& pack = tips->packs[p];
    if (!pack.included) continue;
    const bool refresh = first_iteration && (p + step.start.record.steps) % kStepsPerRefresh == 0;
    for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
      const size_t b = p * kPackSize + lane;
      const Slice at = SliceAt(lane);
      SLINKY_UNROLL for (int i = 0; i < 2; ++i) {
        Real gap = at(pack.free_gap[i]);
        SLINKY_UNROLL for (int j = 0; j < 2; ++j) {
          const double* forces = tips->tip_forces[j] + b;
          gap += Load(tips->behind[2 * i + j] + b) * Load(forces - 1) +
                 at(pack.own[Symmetric(i, j)]) * Load(forces) +
                 Load(tips->behind[2 * j + i] + b + 1) * Load(forces + 1);
        }
        at.Set(pack.gap[i], gap);
        good = good & UpdateTip(tips->rim.half, i, gap, Load(tips->tip_forces[i] + b),
                                Everywhere(true), refresh, at, &pack);
      }
    }
    NoteActive(&pack);
  }
  return All(good);
}

// Spreads the tips' forces over the bars, and moves the poses by them.
HWY_NOINLINE void MovePoses(const Step& step, Tips* tips, Triples* poses) {
  const Bonds& start = step.start_bonds;
  for (size_t b = 0; b < tips->packs.size() * kPackSize; b += kLanes) {
    const TipPack& pack = tips->packs[b / kPackSize];
    if (!pack.included) continue;
    Real forces[3] = {0, 0, 0};
    // A bar is the right one of its own bond, and the left one of the next.
    SLINKY_UNROLL for (int next = 0; next < 2; ++next) {
      const size_t bond = b + next;
      const Real top = Load(tips->tip_forces[kTop] + bond);
      const Real bottom = Load(tips->tip_forces[kBottom] + bond);
      const Real push = next ? -(top + bottom) : top + bottom;
      forces[kX] += push * Load(start.axis[kX] + bond);
      forces[kY] += push * Load(start.axis[kY] + bond);
      forces[kAlpha] += 0.5 * (top + bottom) * Load(start.strain[kShear] + bond) +
                        (next ? top - bottom : bottom - top) * Load(start.lever[0] + bond);
    }
    const Mask real = Below(b, poses->size());
    SLINKY_UNROLL for (int k = 0; k < 3; ++k) {
      const Real force = Only(real, forces[k]);
      Store(force, tips->forces[k] + b);
      Store(SliceAt(b)(pack.free_pose[k]) +
                step.gain * step.duration * Load(step.forcing.inverse_mass[k] + b) * force,
            (*poses)[k] + b);
    }
  }
}

// Gaps are not quite linear in the poses, so the true gaps differ a little from the predicted ones.
// The difference is added to the free gaps, in case another iteration is needed.
HWY_NOINLINE bool Verify(const Step& step, const Bonds& end, Tips* tips) {
  Mask good = Everywhere(true);
  for (size_t b = 0; b < tips->packs.size() * kPackSize; b += kLanes) {
    TipPack& pack = tips->packs[b / kPackSize];
    if (!pack.included) continue;
    const Slice at = SliceAt(b);
    SLINKY_UNROLL for (int tip = 0; tip < 2; ++tip) {
      const Real gap = LedGap(step, *tips, end, b, tip), miss = gap - at(pack.gap[tip]);
      at.Set(pack.free_gap[tip], at(pack.free_gap[tip]) + miss);
      const Mask clear = (Load(tips->tip_forces[tip] + b) == 0) & (gap >= tips->rim.half.reach);
      const Real allowed = Max(kGapTolerance * gap, Min(at(pack.slack[tip]), 0.5 * gap));
      good = good & (clear | (Abs(miss) < allowed));
    }
  }
  return All(good);
}

bool Solve(const Step& step, Tips* tips, Trial<Bars>* trial, int* iterations) {
  Begin(step, *trial, tips);
  while (*iterations < kMaxIterations) {
    if (++*iterations > 1) {
      tips->tip_forces.Clear();
      IncludeNeighbours(step, *trial, tips);
    }
    SolveLinearized(tips);
    if (!MoveTangents(step, *iterations == 1, tips)) continue;
    MovePoses(step, tips, &trial->poses);
    MeasureStrains(trial->poses, &trial->bonds);
    MeasureGaps(tips->rim.radius, tips->rim.half.wall, &trial->bonds);
    if (!Verify(step, trial->bonds, tips) || !trial->bonds.finite) continue;
    for (size_t b = 0; b < tips->packs.size() * kPackSize; b += kLanes) {
      if (!tips->packs[b / kPackSize].included) continue;
      SLINKY_UNROLL for (int k = 0; k < 3; ++k) {
        const Real push = Load(step.forcing.inverse_mass[k] + b) * Load(tips->forces[k] + b);
        Store(Load(trial->velocities[k] + b) + step.gain * push, trial->velocities[k] + b);
      }
    }
    return true;
  }
  // A failed solve may leave values that are not finite, and the next would multiply them by zero.
  tips->behind.Clear();
  return false;
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(RestoreTangents);
HWY_EXPORT(Solve);

void SetTangents(const Columns<2>& gaps, Tips* tips) {
  HWY_DYNAMIC_DISPATCH(RestoreTangents)(gaps, tips);
}

bool SolveTips(const ContactStep<Bars>& step, Tips* tips, Trial<Bars>* trial, int* iterations) {
  return HWY_DYNAMIC_DISPATCH(Solve)(step, tips, trial, iterations);
}

}  // namespace slinky::chain
#endif
