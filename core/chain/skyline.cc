#include "core/chain/skyline.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/skyline.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/chain/six-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

using Block = SixBySix;
using Storage = Skyline::Storage;

HWY_INLINE Column Times(const Block& matrix, const Six& vector) {
  // Two sums halve the latency, which bounds the whole solve.
  Column even = Column::Zero(), odd = Column::Zero();
  for (int k = 0; k < 6; k += 2) {
    even.Add(Column::Of(matrix[k]), vector[k]);
    odd.Add(Column::Of(matrix[k + 1]), vector[k + 1]);
  }
  even.Add(odd, 1);
  return even;
}

// sum -= a × bᵀ.
HWY_INLINE void SubtractProduct(const Block& a, const Block& b, Block* sum) {
  Column columns[6];
  for (int j = 0; j < 6; ++j) columns[j] = Column::Of((*sum)[j]);
  for (int k = 0; k < 6; ++k) {
    const Column column = Column::Of(a[k]);
    for (int j = 0; j < 6; ++j) columns[j].Subtract(column, b[k][j]);
  }
  for (int j = 0; j < 6; ++j) columns[j].Store(&(*sum)[j]);
}

// Inverts a symmetric block in place by Gauss-Jordan sweeps over 2 × 2 pivots, which need half the
// divisions of single ones. Returns false unless it is positive definite.
HWY_INLINE bool Invert(Block* block) {
  static constexpr Block kIdentity = {
      {{{1}}, {{0, 1}}, {{0, 0, 1}}, {{0, 0, 0, 1}}, {{0, 0, 0, 0, 1}}, {{0, 0, 0, 0, 0, 1}}}};
  Block& m = *block;
  Column left[6], right[6];
  for (int j = 0; j < 6; ++j) {
    left[j] = Column::Of(m[j]);
    right[j] = Column::Of(kIdentity[j]);
  }
  bool positive = true;
#pragma GCC unroll 3
  for (int p = 0; p < 6; p += 2) {
    const double a = m[p][p], b = m[p][p + 1], c = m[p + 1][p + 1];
    const double determinant = a * c - b * b;
    positive &= a > 0 && determinant > 0;
    const double scale = 1 / determinant;
    // The same column operations turn `left` into the identity and `right` into the inverse.
    for (Column* columns : {left, right}) {
      Column first = Column::Zero(), second = Column::Zero();
      first.Add(columns[p], c);
      first.Subtract(columns[p + 1], b);
      second.Add(columns[p + 1], a);
      second.Subtract(columns[p], b);
      columns[p] = columns[p + 1] = Column::Zero();
      columns[p].Add(first, scale);
      columns[p + 1].Add(second, scale);
      for (int j = 0; j < 6; ++j) {
        if (j / 2 == p / 2) continue;
        columns[j].Subtract(columns[p], m[j][p]);
        columns[j].Subtract(columns[p + 1], m[j][p + 1]);
      }
    }
    for (int j = 0; j < 6; ++j) (p < 4 ? left : right)[j].Store(&m[j]);
  }
  return positive;
}

// Overwrites block row i with L and D⁻¹, and its right-hand side with that of L y = b.
HWY_INLINE bool FactorRow(int i, Storage& s) {
  Block* row = s.Row(i);
  // First the row becomes L D.
  for (int j = s.firsts[i] + 1; j < i; ++j) {
    for (int k = std::max(s.firsts[i], s.firsts[j]); k < j; ++k) {
      SubtractProduct(row[k], s.Row(j)[k], &row[j]);
    }
  }
  Column y = Column::Of(s.values[i]);
  for (int j = s.firsts[i]; j < i; ++j) {
    Block lower;
    for (int k = 0; k < 6; ++k) Times(row[j], s.Row(j)[j][k]).Store(&lower[k]);
    SubtractProduct(row[j], lower, &row[i]);
    y.Subtract(Times(lower, s.values[j]), 1);
    for (int k = 0; k < 6; ++k) Column::Of(lower[k]).Store(&row[j][k]);
  }
  y.Store(&s.values[i]);
  return Invert(&row[i]);
}

bool SolveRows(Storage* storage) {
  Storage& s = *storage;
  const int rows = static_cast<int>(s.values.size());
  for (int i = 0; i < rows; ++i) {
    if (!FactorRow(i, s)) return false;
  }
  for (int i = 0; i < rows; ++i) Times(s.Row(i)[i], s.values[i]).Store(&s.values[i]);
  for (int i = rows - 1; i > 0; --i) {
    const Six& x = s.values[i];
    for (int j = s.firsts[i]; j < i; ++j) {
      for (int k = 0; k < 6; ++k) {
        const Six& column = s.Row(i)[j][k];
        s.values[j][k] -= (column[0] * x[0] + column[1] * x[1] + column[2] * x[2]) +
                          (column[3] * x[3] + column[4] * x[4] + column[5] * x[5]);
      }
    }
  }
  return true;
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(SolveRows);

bool Skyline::Solve(std::span<const BlockRows> rows, std::span<const Coupling> couplings) {
  Storage& s = storage_;
  const int count = static_cast<int>(rows.size() * kPackSize);
  Reshape(count, couplings);
  for (int i = 0; i < count; ++i) {
    const BlockRows& pack = rows[i / kPackSize];
    const size_t lane = i % kPackSize;
    for (int j = s.firsts[i]; j < i - 1; ++j) s.Row(i)[j] = {};
    for (int j = 0; j < 6; ++j) {
      s.values[i][j] = pack.value[j][lane];
      for (int k = 0; k < 6; ++k) s.Row(i)[i][j][k] = pack.own[Symmetric(j, k)][lane];
      for (int k = 0; i + 1 < count && k < 6; ++k) s.Row(i + 1)[i][j][k] = pack.next[j][k][lane];
    }
  }
  for (const auto& [block, first, second] : couplings) {
    for (int j = 0; j < 6; ++j) {
      for (int k = 0; k < 6; ++k) s.Row(second)[first][j][k] += block[j][k];
    }
  }
  return HWY_DYNAMIC_DISPATCH(SolveRows)(&s);
}

void Skyline::Reshape(int rows, std::span<const Coupling> couplings) {
  Storage& s = storage_;
  s.values.resize(rows);
  s.firsts.resize(rows);
  s.origins.resize(rows);
  for (int i = 0; i < rows; ++i) s.firsts[i] = std::max(i - 1, 0);
  for (const Coupling& coupling : couplings) {
    s.firsts[coupling.second] = std::min(s.firsts[coupling.second], coupling.first);
  }
  ptrdiff_t count = 0;
  for (int i = 0; i < rows; ++i) {
    s.origins[i] = count - s.firsts[i];
    count += i - s.firsts[i] + 1;
  }
  if (s.blocks.size() < static_cast<size_t>(count)) s.blocks.resize(count);
}

}  // namespace slinky::chain
#endif
