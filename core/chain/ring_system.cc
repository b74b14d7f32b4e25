#include "core/chain/ring_system.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/chain/ring_system.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/chain/six-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {
namespace {

// What the bonds add to the rows of their second rings, from one vector to the next.
struct Carry {
  Real own[21], value[6];
};

HWY_INLINE Real MassAt(Slice at, const Masses& masses, int i, int j) {
  if (i < 3) return at(masses.translation[Symmetric(i, j)]);
  return j < 3 ? 0 : at(masses.rotation[Symmetric(i - 3, j - 3)]);
}

HWY_INLINE void SetMasses(const Masses& masses, Slice at, Carry* carry, BlockRows* rows) {
  SLINKY_UNROLL for (int i = 0; i < 6; ++i) {
    at.Set(rows->value[i], ShiftUp(0, &carry->value[i]));
    SLINKY_UNROLL for (int j = 0; j < 6; ++j) {
      at.Set(rows->next[i][j], 0);
      if (j > i) continue;
      const int n = Symmetric(i, j);
      at.Set(rows->own[n], MassAt(at, masses, i, j) + ShiftUp(0, &carry->own[n]));
    }
  }
}

// With S x = arm × x, the bond's motion is [-1 S; 0 -1] δ(first) + [1 S; 0 1] δ(second). Its
// stiffness is [A B; Bᵀ C], and P = A S, Q = Sᵀ B and T = Sᵀ A S.
HWY_INLINE void SetMassesAndBonds(const Masses& masses, const BondLaws& laws, Slice at,
                                  Carry* HWY_RESTRICT carry, BlockRows* HWY_RESTRICT rows) {
  const auto k = [&](int i, int j) HWY_ATTR { return at(laws.stiffness[Symmetric(i, j)]); };
  const auto set_own = [&](int i, int j, Real first, Real second) HWY_ATTR {
    const int n = Symmetric(i, j);
    at.Set(rows->own[n], MassAt(at, masses, i, j) + first + ShiftUp(second, &carry->own[n]));
  };
  const Vector arm = at(laws.arm);
  Vector p_rows[3], q_columns[3], t[3];
  SLINKY_UNROLL for (int i = 0; i < 3; ++i) {
    p_rows[i] = Cross({{k(i, 0), k(i, 1), k(i, 2)}}, arm);
    q_columns[i] = Cross({{k(0, 3 + i), k(1, 3 + i), k(2, 3 + i)}}, arm);
  }
  SLINKY_UNROLL for (int i = 0; i < 3; ++i) {
    t[i] = Cross({{p_rows[0][i], p_rows[1][i], p_rows[2][i]}}, arm);
  }
  SLINKY_UNROLL for (int i = 0; i < 3; ++i) {
    SLINKY_UNROLL for (int j = 0; j < 3; ++j) {
      const Real a = k(i, j), b = k(i, 3 + j), c = k(3 + i, 3 + j), p = p_rows[i][j];
      const Real q = q_columns[j][i], q_transposed = q_columns[i][j];
      at.Set(rows->next[i][j], -a);
      at.Set(rows->next[i][3 + j], -(p + b));
      at.Set(rows->next[3 + j][i], p - b);
      at.Set(rows->next[3 + i][3 + j], (t[i][j] - c) + (q - q_transposed));
      set_own(3 + j, i, b - p, b + p);
      if (j > i) continue;
      set_own(i, j, a, a);
      set_own(3 + i, 3 + j, (t[i][j] + c) - (q + q_transposed), (t[i][j] + c) + (q + q_transposed));
    }
  }
  const Vector force = {{at(laws.offset[0]), at(laws.offset[1]), at(laws.offset[2])}};
  const Vector moment = Cross(force, arm);
  SLINKY_UNROLL for (int i = 0; i < 3; ++i) {
    const Real torque = at(laws.offset[3 + i]);
    at.Set(rows->value[i], ShiftUp(force[i], &carry->value[i]) - force[i]);
    at.Set(rows->value[3 + i],
           ShiftUp(moment[i] + torque, &carry->value[3 + i]) + (moment[i] - torque));
  }
}

HWY_FLATTEN void AssembleBonds(std::span<const int> places, const Masses* masses,
                               const uint8_t* has_bonds, const BondLaws* laws, BlockRows* rows) {
  Carry carry;
  for (Real& entry : carry.own) entry = 0;
  for (Real& entry : carry.value) entry = 0;
  for (size_t pack = 0; pack < places.size(); ++pack) {
    if (places[pack] < 0) continue;
    for (size_t lane = 0; lane < kPackSize; lane += kLanes) {
      if (has_bonds[pack]) {
        SetMassesAndBonds(masses[pack], laws[pack], SliceAt(lane), &carry, &rows[places[pack]]);
      } else {
        SetMasses(masses[pack], SliceAt(lane), &carry, &rows[places[pack]]);
      }
    }
  }
}

using Contacts = std::span<ContactRows* const>;
using Side = std::array<Six, 3> ContactRows::*;

// Overwrites `block` with Σ Jᵀ(left) K J(right), and `value` with Σ Jᵀ(left) f₀.
void SumProducts(Contacts contacts, Side left, Side right, SixBySix* block, Six* value) {
  Column columns[6], sum = Column::Zero();
  for (Column& column : columns) column = Column::Zero();
  for (const ContactRows* contact : contacts) {
    if (!contact->active) continue;
    for (int r = 0; r < 3; ++r) {
      Column stiff = Column::Zero();
      for (int k = 0; k < 3; ++k) {
        stiff.Add(Column::Of((contact->*left)[k]), contact->stiffness[r][k]);
      }
      for (int j = 0; j < 6; ++j) columns[j].Add(stiff, (contact->*right)[r][j]);
      sum.Add(Column::Of((contact->*left)[r]), contact->offset[r]);
    }
  }
  for (int j = 0; j < 6; ++j) columns[j].Store(&(*block)[j]);
  sum.Store(value);
}

void AddToRow(Contacts contacts, Side side, int row, BlockRows* rows) {
  SixBySix block;
  Six value;
  SumProducts(contacts, side, side, &block, &value);
  BlockRows& pack = rows[row / kPackSize];
  const size_t lane = row % kPackSize;
  for (int i = 0; i < 6; ++i) {
    pack.value[i][lane] += value[i];
    for (int j = 0; j <= i; ++j) pack.own[Symmetric(i, j)][lane] += block[i][j];
  }
}

void AssembleContacts(Contacts contacts, const int* places, BlockRows* rows,
                      std::vector<Coupling>* couplings) {
  const auto row_of = [&](int ring) {
    return static_cast<int>(places[ring / kPackSize] * kPackSize + ring % kPackSize);
  };
  for (size_t begin = 0, end = 0; begin < contacts.size(); begin = end) {
    const int first = contacts[begin]->first, second = contacts[begin]->second;
    bool active = false;
    for (;
         end < contacts.size() && contacts[end]->first == first && contacts[end]->second == second;
         ++end) {
      active |= contacts[end]->active;
    }
    if (!active) continue;
    const Contacts of_pair = contacts.subspan(begin, end - begin);
    AddToRow(of_pair, &ContactRows::on_second, row_of(second), rows);
    if (first == ContactRows::kNoRing) continue;
    AddToRow(of_pair, &ContactRows::on_first, row_of(first), rows);
    Coupling& coupling = couplings->emplace_back();
    coupling.first = row_of(first);
    coupling.second = row_of(second);
    Six unused;
    SumProducts(of_pair, &ContactRows::on_second, &ContactRows::on_first, &coupling.block, &unused);
  }
}

void MeasureRows(const Columns<6>& motions, Contacts contacts) {
  for (ContactRows* contact : contacts) {
    std::array<double, 3> motion{};
    const auto add = [&](const std::array<Six, 3>& rows, int ring) HWY_ATTR {
      for (int k = 0; k < 6; ++k) {
        for (int r = 0; r < 3; ++r) motion[r] += rows[r][k] * motions[k][ring];
      }
    };
    add(contact->on_second, contact->second);
    if (contact->first != ContactRows::kNoRing) add(contact->on_first, contact->first);
    contact->motion = motion;
  }
}

void MassesTimes(const Masses* masses, const Columns<6>& motions, Columns<6>* forces) {
  for (size_t i = 0; i < motions.size(); i += kLanes) {
    const Masses& mass = masses[i / kPackSize];
    StoreVector(SliceAt(i).Times(mass.translation, LoadVector(motions, 0, i)), 0, i, forces);
    StoreVector(SliceAt(i).Times(mass.rotation, LoadVector(motions, 3, i)), 3, i, forces);
  }
}

}  // namespace
}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::chain {

HWY_EXPORT(AssembleBonds);
HWY_EXPORT(AssembleContacts);
HWY_EXPORT(MeasureRows);
HWY_EXPORT(MassesTimes);

RingSystem::RingSystem(size_t rings)
    : masses_(PacksFor(rings)),
      bond_laws_(packs()),
      has_bonds_(packs()),
      moves_(packs()),
      places_(packs()),
      rows_(packs()),
      reduction_(packs()),
      motions_(rings) {}

void RingSystem::Clear() {
  std::ranges::fill(has_bonds_, 0);
  std::ranges::fill(moves_, 0);
  contacts_.clear();
  empty_ = true;
}

void RingSystem::AddBonds(size_t pack, bool reaches_next) {
  has_bonds_[pack] = moves_[pack] = 1;
  if (reaches_next) moves_[pack + 1] = 1;
  empty_ = false;
}

void RingSystem::Add(ContactRows* rows) {
  contacts_.push_back(rows);
  empty_ = false;
  if (!rows->active) return;
  moves_[rows->second / kPackSize] = 1;
  if (rows->first != ContactRows::kNoRing) moves_[rows->first / kPackSize] = 1;
}

bool RingSystem::Solve() {
  int count = 0;
  for (size_t pack = 0; pack < packs(); ++pack) places_[pack] = moves_[pack] ? count++ : -1;
  const std::span rows(rows_.data(), count);
  couplings_.clear();
  HWY_DYNAMIC_DISPATCH(AssembleBonds)
  (places_, masses_.data(), has_bonds_.data(), bond_laws_.data(), rows.data());
  HWY_DYNAMIC_DISPATCH(AssembleContacts)(contacts_, places_.data(), rows.data(), &couplings_);
  const bool distant = !couplings_.empty();
  if (count > 0 && !(distant ? skyline_.Solve(rows, couplings_) : reduction_.Solve(rows))) {
    return false;
  }

  for (size_t pack = 0; pack < packs(); ++pack) {
    const size_t first = places_[pack] * kPackSize;
    for (int k = 0; k < 6; ++k) {
      double* motion = motions_[k] + pack * kPackSize;
      if (!moves_[pack]) {
        std::fill_n(motion, kPackSize, 0);
      } else if (distant) {
        for (size_t i = 0; i < kPackSize; ++i) motion[i] = skyline_.solution(first + i)[k];
      } else {
        std::memcpy(motion, reduction_.solution()[k] + first, sizeof(Pack));
      }
    }
  }
  HWY_DYNAMIC_DISPATCH(MeasureRows)(motions_, contacts_);
  return true;
}

void RingSystem::GetForces(Columns<6>* forces) const {
  HWY_DYNAMIC_DISPATCH(MassesTimes)(masses_.data(), motions_, forces);
}

}  // namespace slinky::chain
#endif
