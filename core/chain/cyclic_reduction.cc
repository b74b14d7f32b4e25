#include "core/chain/cyclic_reduction.h"

#include <algorithm>
#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/cyclic_reduction.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/chain/lanes-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

using Factors = CyclicReduction::Factors;

// Rows that join nothing, to fill up the last pair of vectors.
constexpr BlockRows kIdentity = [] {
  BlockRows rows{};
  for (int k = 0; k < 6; ++k) {
    for (double& entry : rows.own[Symmetric(k, k)].lanes) entry = 1;
  }
  return rows;
}();

// Of the lanes of two vectors in turn.
#if HWY_TARGET == HWY_SCALAR
HWY_INLINE Real Even(Real low, Real) { return low; }
HWY_INLINE Real Odd(Real, Real high) { return high; }
#else
HWY_INLINE Real Even(Real low, Real high) { return hn::ConcatEven(d, high.raw, low.raw); }
HWY_INLINE Real Odd(Real low, Real high) { return hn::ConcatOdd(d, high.raw, low.raw); }
#endif

// Overwrites a symmetric block with L and D⁻¹. Returns whether it is positive definite.
HWY_INLINE bool Factor(Real (&m)[21]) {
  Mask positive = Everywhere(true);
  Real inverses[2];
  SLINKY_UNROLL for (int k = 0; k < 6; ++k) {
    // The second pivot of a pair is their determinant over the first, so its division need not wait
    // for the first one's.
    if (k % 2 == 0) {
      const Real pivot = m[Symmetric(k, k)];
      const Real determinant = pivot * m[Symmetric(k + 1, k + 1)] - Square(m[Symmetric(k + 1, k)]);
      positive = positive & (pivot > 0) & (determinant > 0);
      inverses[0] = 1 / pivot;
      inverses[1] = pivot / determinant;
    }
    const Real inverse = m[Symmetric(k, k)] = inverses[k % 2];
    SLINKY_UNROLL for (int i = 5; i > k; --i) {
      const Real factor = m[Symmetric(i, k)] * inverse;
      SLINKY_UNROLL for (int j = k + 1; j <= i; ++j) {
        m[Symmetric(i, j)] -= factor * m[Symmetric(j, k)];
      }
      m[Symmetric(i, k)] = factor;
    }
  }
  return All(positive);
}

// x ← L⁻¹ x.
HWY_INLINE void Forward(const Real (&lower)[21], Real (&x)[6]) {
  SLINKY_UNROLL for (int i = 1; i < 6; ++i) {
    SLINKY_UNROLL for (int k = 0; k < i; ++k) x[i] -= lower[Symmetric(i, k)] * x[k];
  }
}

// x ← L⁻ᵀ D⁻¹ x.
HWY_INLINE void Backward(const Real (&lower)[21], Real (&x)[6]) {
  SLINKY_UNROLL for (int i = 5; i >= 0; --i) {
    x[i] = x[i] * lower[Symmetric(i, i)];
    SLINKY_UNROLL for (int k = 5; k > i; --k) x[i] -= lower[Symmetric(k, i)] * x[k];
  }
}

// from - a · b.
HWY_INLINE Real Less(Real from, const Real (&a)[6], Slice at, const Pack (&b)[6]) {
  SLINKY_UNROLL for (int k = 0; k < 6; ++k) from -= a[k] * at(b[k]);
  return from;
}

// Two vectors of consecutive rows.
struct RowPairs {
  const BlockRows& low;
  const BlockRows& high;
  Slice at_low, at_high;
};

// Those from the row `first` on, of `count` in all.
HWY_INLINE RowPairs PairsAt(const BlockRows* rows, size_t first, size_t count) {
  const size_t high = first + kLanes;
  return {rows[first / kPackSize], high < count ? rows[high / kPackSize] : kIdentity,
          SliceAt(first), SliceAt(high)};
}

HWY_INLINE bool FactorOddRows(const RowPairs& rows, Slice at, Factors* HWY_RESTRICT factors) {
  Real lower[21];
  SLINKY_UNROLL for (int k = 0; k < 21; ++k) {
    lower[k] = Odd(rows.at_low(rows.low.own[k]), rows.at_high(rows.high.own[k]));
  }
  const bool positive = Factor(lower);
  SLINKY_UNROLL for (int k = 0; k < 21; ++k) at.Set(factors->lower[k], lower[k]);
  return positive;
}

HWY_INLINE void SolveOddRows(const RowPairs& rows, Slice at, Factors* HWY_RESTRICT factors) {
  const auto& [low, high, at_low, at_high] = rows;
  Real lower[21], x[6];
  SLINKY_UNROLL for (int k = 0; k < 21; ++k) lower[k] = at(factors->lower[k]);
  SLINKY_UNROLL for (int j = 0; j < 6; ++j) {
    SLINKY_UNROLL for (int k = 0; k < 6; ++k) {
      x[k] = Even(at_low(low.next[j][k]), at_high(high.next[j][k]));
    }
    Forward(lower, x);
    SLINKY_UNROLL for (int k = 0; k < 6; ++k) at.Set(factors->before[j][k], x[k]);
    SLINKY_UNROLL for (int k = 0; k < 6; ++k) {
      x[k] = Odd(at_low(low.next[k][j]), at_high(high.next[k][j]));
    }
    Forward(lower, x);
    SLINKY_UNROLL for (int k = 0; k < 6; ++k) at.Set(factors->after[j][k], x[k]);
  }
  SLINKY_UNROLL for (int k = 0; k < 6; ++k) x[k] =
      Odd(at_low(low.value[k]), at_high(high.value[k]));
  Forward(lower, x);
  SLINKY_UNROLL for (int k = 0; k < 6; ++k) at.Set(factors->value[k], x[k]);
}

// What the last odd row of a vector adds to the first even row of the next.
struct Carry {
  Real own[21], value[6];
};

// The Schur complement. `reduced` may be the first of `rows`.
HWY_INLINE void ReduceEvenRows(const RowPairs& rows, const Factors& factors, Slice at, Carry* carry,
                               BlockRows* reduced) {
  const auto& [low, high, at_low, at_high] = rows;
  SLINKY_UNROLL for (int i = 0; i < 6; ++i) {
    Real before[6], after[6];
    SLINKY_UNROLL for (int k = 0; k < 6; ++k) {
      const Real inverse = at(factors.lower[Symmetric(k, k)]);
      before[k] = inverse * at(factors.before[i][k]);
      after[k] = inverse * at(factors.after[i][k]);
    }
    SLINKY_UNROLL for (int j = 0; j < 6; ++j) {
      at.Set(reduced->next[i][j], Less(0, before, at, factors.after[j]));
      if (j > i) continue;
      const int n = Symmetric(i, j);
      const Real own = Even(at_low(low.own[n]), at_high(high.own[n]));
      at.Set(reduced->own[n], Less(own, before, at, factors.before[j]) +
                                  ShiftUp(Less(0, after, at, factors.after[j]), &carry->own[n]));
    }
    const Real value = Even(at_low(low.value[i]), at_high(high.value[i]));
    at.Set(reduced->value[i], Less(value, before, at, factors.value) +
                                  ShiftUp(Less(0, after, at, factors.value), &carry->value[i]));
  }
}

// Replaces `count` rows by the half that is left without the odd ones.
HWY_NOINLINE bool Halve(size_t count, BlockRows* rows, Factors* factors) {
  Carry carry;
  for (Real& entry : carry.own) entry = 0;
  for (Real& entry : carry.value) entry = 0;
  bool positive = FactorOddRows(PairsAt(rows, 0, count), SliceAt(0), factors);
  for (size_t j = 0; 2 * j < count; j += kLanes) {
    const RowPairs pairs = PairsAt(rows, 2 * j, count);
    SolveOddRows(pairs, SliceAt(j), &factors[j / kPackSize]);
    // The next factorization waits on its divisions, so it starts ahead of other work.
    if (const size_t next = j + kLanes; 2 * next < count) {
      positive &=
          FactorOddRows(PairsAt(rows, 2 * next, count), SliceAt(next), &factors[next / kPackSize]);
    }
    ReduceEvenRows(pairs, factors[j / kPackSize], SliceAt(j), &carry, &rows[j / kPackSize]);
  }
  return positive;
}

// Replaces the solution of the even rows by that of all `count`.
HWY_NOINLINE void Double(size_t count, const Factors* all_factors, Columns<6>* solution) {
  for (size_t j = (count - 1) / (2 * kLanes) * kLanes;; j -= kLanes) {
    const Factors& factors = all_factors[j / kPackSize];
    const Slice at = SliceAt(j);
    Real even[6], odd[6], lower[21];
    SLINKY_UNROLL for (int k = 0; k < 6; ++k) odd[k] = at(factors.value[k]);
    SLINKY_UNROLL for (int i = 0; i < 6; ++i) {
      even[i] = Load((*solution)[i] + j);
      const Real after = Load((*solution)[i] + j + 1);
      SLINKY_UNROLL for (int k = 0; k < 6; ++k) {
        odd[k] = odd[k] - at(factors.before[i][k]) * even[i] - at(factors.after[i][k]) * after;
      }
    }
    SLINKY_UNROLL for (int k = 0; k < 21; ++k) lower[k] = at(factors.lower[k]);
    Backward(lower, odd);
    SLINKY_UNROLL for (int k = 0; k < 6; ++k) {
      hn::StoreInterleaved2(even[k].raw, odd[k].raw, d, (*solution)[k] + 2 * j);
    }
    if (j == 0) return;
  }
}

bool SolveRows(size_t count, BlockRows* rows, Factors* factors, Columns<6>* solution) {
  if (count > 1) {
    const size_t half = (count + 1) / 2;
    if (!Halve(count, rows, factors) ||
        !SolveRows(half, rows, factors + PacksFor(half), solution)) {
      return false;
    }
    Double(count, factors, solution);
    return true;
  }
  const Slice at = SliceAt(0);
  Real lower[21], x[6];
  SLINKY_UNROLL for (int k = 0; k < 21; ++k) lower[k] = at(rows->own[k]);
  SLINKY_UNROLL for (int k = 0; k < 6; ++k) x[k] = at(rows->value[k]);
  if (!Factor(lower)) return false;
  Forward(lower, x);
  Backward(lower, x);
  SLINKY_UNROLL for (int k = 0; k < 6; ++k) Store(x[k], (*solution)[k]);
  return true;
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(SolveRows);

// The halves add up to the whole, and each may leave its last pack partly empty.
CyclicReduction::CyclicReduction(size_t packs)
    : factors_(packs + std::bit_width(packs * kPackSize)), solution_(packs * kPackSize) {}

bool CyclicReduction::Solve(std::span<BlockRows> rows) {
  // The last row multiplies what lies beyond it by zero, so that must be finite.
  solution_.Clear();
  return HWY_DYNAMIC_DISPATCH(SolveRows)(rows.size() * kPackSize, rows.data(), factors_.data(),
                                         &solution_);
}

}  // namespace slinky::chain
#endif
