#include "core/chain/ring_system.h"

#include <algorithm>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/ring_system.cc"
#include "hwy/foreach_target.h"
// This must follow foreach_target.h.
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Block = RingSystem::Block;
using Storage = RingSystem::Storage;
using D = hn::CappedTag<double, 8>;
constexpr D d;
constexpr int kLanes = hn::MaxLanes(d);
constexpr int kParts = (6 + kLanes - 1) / kLanes;

// A Six in registers.
struct Column {
  static HWY_INLINE Column Zero() {
    Column zero;
    for (auto& part : zero.parts) part = hn::Zero(d);
    return zero;
  }
  static HWY_INLINE Column Of(const Six& six) {
    Column column;
    for (int p = 0; p < kParts; ++p) column.parts[p] = hn::Load(d, six.values + p * kLanes);
    return column;
  }

  HWY_INLINE void Add(const Column& other, double factor) {
    for (int p = 0; p < kParts; ++p) {
      parts[p] = hn::MulAdd(other.parts[p], hn::Set(d, factor), parts[p]);
    }
  }
  HWY_INLINE void Subtract(const Column& other, double factor) {
    for (int p = 0; p < kParts; ++p) {
      parts[p] = hn::NegMulAdd(other.parts[p], hn::Set(d, factor), parts[p]);
    }
  }
  HWY_INLINE void Store(Six* six) const {
    for (int p = 0; p < kParts; ++p) hn::Store(parts[p], d, six->values + p * kLanes);
  }

  hn::Vec<D> parts[kParts];
};

HWY_INLINE double Dot(const Six& a, const Six& x, const Six& b, const Six& y) {
  auto sum = hn::Zero(d);
  for (int k = 0; k < kParts * kLanes; k += kLanes) {
    sum = hn::MulAdd(hn::Load(d, a.values + k), hn::Load(d, x.values + k), sum);
    sum = hn::MulAdd(hn::Load(d, b.values + k), hn::Load(d, y.values + k), sum);
  }
  return hn::GetLane(hn::SumOfLanes(d, sum));
}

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

// Adds a contact's terms in the block rows of one of its rings. `across` is the block that joins it
// to the other ring, whose rows are `other`, or null.
HWY_INLINE void AddSide(const ContactRows& contact, const std::array<Six, 3>& rows,
                        const std::array<Six, 3>& other, Block* own, Block* across, Six* force) {
  Column stiff[3], sum = Column::Of(*force);
  for (int r = 0; r < 3; ++r) {
    stiff[r] = Column::Zero();
    for (int k = 0; k < 3; ++k) stiff[r].Add(Column::Of(rows[k]), contact.stiffness[r][k]);
    sum.Add(Column::Of(rows[r]), contact.offset[r]);
  }
  sum.Store(force);
  const auto add = [&](const std::array<Six, 3>& columns, Block* block) HWY_ATTR {
    for (int j = 0; j < 6; ++j) {
      Column column = Column::Of((*block)[j]);
      for (int r = 0; r < 3; ++r) column.Add(stiff[r], columns[r][j]);
      column.Store(&(*block)[j]);
    }
  };
  add(rows, own);
  if (across) add(other, across);
}

HWY_INLINE Block* Row(Storage& s, int ring) { return s.blocks.data() + s.origins[ring]; }

// Leaves the right-hand side in the motions.
void Assemble(std::span<ContactRows* const> contacts, Storage& s) {
  for (int i = 0; i < static_cast<int>(s.moves.size()); ++i) {
    Column::Zero().Store(&s.motions[i]);
    if (!s.moves[i]) continue;
    for (int k = 0; k < 6; ++k) {
      for (int j = s.firsts[i]; j < i; ++j) Column::Zero().Store(&Row(s, i)[j][k]);
      Column::Of(s.masses[i][k]).Store(&Row(s, i)[i][k]);
    }
  }
  for (const ContactRows* contact : contacts) {
    if (!contact->active) continue;
    const int a = contact->first, b = contact->second;
    const bool pair = a != ContactRows::kNoRing;
    AddSide(*contact, contact->on_second, contact->on_first, &Row(s, b)[b],
            pair ? &Row(s, b)[a] : nullptr, &s.motions[b]);
    if (pair) AddSide(*contact, contact->on_first, {}, &Row(s, a)[a], nullptr, &s.motions[a]);
  }
}

// Overwrites block row i with L and D⁻¹, and its right-hand side with that of L y = b.
HWY_INLINE bool FactorRow(int i, Storage& s) {
  Block* row = Row(s, i);
  // First the row becomes L D.
  for (int j = s.firsts[i] + 1; j < i; ++j) {
    for (int k = std::max(s.firsts[i], s.firsts[j]); k < j; ++k) {
      SubtractProduct(row[k], Row(s, j)[k], &row[j]);
    }
  }
  Column y = Column::Of(s.motions[i]);
  for (int j = s.firsts[i]; j < i; ++j) {
    if (!s.moves[j]) continue;
    Block lower;
    for (int k = 0; k < 6; ++k) Times(row[j], Row(s, j)[j][k]).Store(&lower[k]);
    SubtractProduct(row[j], lower, &row[i]);
    y.Subtract(Times(lower, s.motions[j]), 1);
    for (int k = 0; k < 6; ++k) Column::Of(lower[k]).Store(&row[j][k]);
  }
  y.Store(&s.motions[i]);
  return Invert(&row[i]);
}

void MeasureRows(const Storage& s, ContactRows* contact) {
  // The rows on an obstacle are zero, so any ring's motion will do for it.
  const Six& first = s.motions[std::max(contact->first, 0)];
  for (int r = 0; r < 3; ++r) {
    contact->motion[r] =
        Dot(contact->on_first[r], first, contact->on_second[r], s.motions[contact->second]);
  }
}

bool SolveAll(std::span<ContactRows* const> contacts, Storage* storage) {
  Storage& s = *storage;
  const int rings = static_cast<int>(s.moves.size());
  Assemble(contacts, s);
  for (int i = 0; i < rings; ++i) {
    if (s.moves[i] && !FactorRow(i, s)) return false;
  }
  for (int i = 0; i < rings; ++i) {
    if (s.moves[i]) Times(Row(s, i)[i], s.motions[i]).Store(&s.motions[i]);
  }
  for (int i = rings - 1; i > 0; --i) {
    const Six& x = s.motions[i];
    for (int j = s.firsts[i]; j < i; ++j) {
      for (int k = 0; k < 6; ++k) {
        const Six& column = Row(s, i)[j][k];
        s.motions[j][k] -= (column[0] * x[0] + column[1] * x[1] + column[2] * x[2]) +
                           (column[3] * x[3] + column[4] * x[4] + column[5] * x[5]);
      }
    }
  }
  for (ContactRows* contact : contacts) MeasureRows(s, contact);
  return true;
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(SolveAll);
HWY_EXPORT(MeasureRows);

RingSystem::RingSystem(size_t rings)
    : storage_{.masses = std::vector<Block>(rings),
               .moves = std::vector<uint8_t>(rings),
               .motions = std::vector<Six>(rings),
               .firsts = std::vector<int>(rings),
               .origins = std::vector<ptrdiff_t>(rings)} {}

bool RingSystem::Solve(std::span<ContactRows* const> contacts) {
  Reshape(contacts);
  return HWY_DYNAMIC_DISPATCH(SolveAll)(contacts, &storage_);
}

void RingSystem::Measure(ContactRows* contact) const {
  HWY_DYNAMIC_DISPATCH(MeasureRows)(storage_, contact);
}

void RingSystem::Reshape(std::span<ContactRows* const> contacts) {
  Storage& s = storage_;
  std::ranges::fill(s.moves, 0);
  std::iota(s.firsts.begin(), s.firsts.end(), 0);
  for (const ContactRows* contact : contacts) {
    if (!contact->active) continue;
    s.moves[contact->second] = 1;
    if (contact->first == ContactRows::kNoRing) continue;
    s.moves[contact->first] = 1;
    s.firsts[contact->second] = std::min(s.firsts[contact->second], contact->first);
  }
  ptrdiff_t count = 0;
  for (size_t i = 0; i < s.moves.size(); ++i) {
    s.origins[i] = count - s.firsts[i];
    count += static_cast<ptrdiff_t>(i) - s.firsts[i] + 1;
  }
  if (s.blocks.size() < static_cast<size_t>(count)) s.blocks.resize(count);
}

}  // namespace slinky::chain
#endif
