// Arithmetic on SIMD lanes that reads like that on numbers, compiled once for each instruction set.
#if defined(SLINKY_CORE_CHAIN_LANES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SLINKY_CORE_CHAIN_LANES_INL_H_
#undef SLINKY_CORE_CHAIN_LANES_INL_H_
#else
#define SLINKY_CORE_CHAIN_LANES_INL_H_
#endif

#include <cstddef>
#include <cstdint>

#include "core/chain/columns.h"
#include "core/chain/packs.h"
#include "hwy/highway.h"

// The kernels' short loops must be unrolled for their small matrices to stay in registers.
#ifndef SLINKY_UNROLL
#define SLINKY_UNROLL _Pragma("GCC unroll 36")
#endif

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using D = hn::CappedTag<double, kPackSize>;
inline constexpr D d;
inline constexpr size_t kLanes = hn::MaxLanes(d);

// A number in each lane.
struct Real {
  Real() = default;
  HWY_INLINE Real(hn::Vec<D> lanes) : raw(lanes) {}          // NOLINT(google-explicit-constructor)
  HWY_INLINE Real(double value) : raw(hn::Set(d, value)) {}  // NOLINT(google-explicit-constructor)

  hn::Vec<D> raw;
};

// A truth value in each lane.
struct Mask {
  hn::Mask<D> raw;
};

HWY_INLINE Real operator+(Real a, Real b) { return hn::Add(a.raw, b.raw); }
HWY_INLINE Real operator-(Real a, Real b) { return hn::Sub(a.raw, b.raw); }
HWY_INLINE Real operator*(Real a, Real b) { return hn::Mul(a.raw, b.raw); }
HWY_INLINE Real operator/(Real a, Real b) { return hn::Div(a.raw, b.raw); }
HWY_INLINE Real operator-(Real a) { return hn::Neg(a.raw); }
HWY_INLINE void operator+=(Real& a, Real b) { a = a + b; }
HWY_INLINE void operator-=(Real& a, Real b) { a = a - b; }
HWY_INLINE Real Min(Real a, Real b) { return hn::Min(a.raw, b.raw); }
HWY_INLINE Real Max(Real a, Real b) { return hn::Max(a.raw, b.raw); }
HWY_INLINE Real Abs(Real a) { return hn::Abs(a.raw); }
HWY_INLINE Real Sqrt(Real a) { return hn::Sqrt(a.raw); }
HWY_INLINE Real Square(Real a) { return a * a; }
HWY_INLINE double Sum(Real a) { return hn::GetLane(hn::SumOfLanes(d, a.raw)); }

HWY_INLINE Mask operator<(Real a, Real b) { return {hn::Lt(a.raw, b.raw)}; }
HWY_INLINE Mask operator>(Real a, Real b) { return {hn::Gt(a.raw, b.raw)}; }
HWY_INLINE Mask operator<=(Real a, Real b) { return {hn::Le(a.raw, b.raw)}; }
HWY_INLINE Mask operator>=(Real a, Real b) { return {hn::Ge(a.raw, b.raw)}; }
HWY_INLINE Mask operator==(Real a, Real b) { return {hn::Eq(a.raw, b.raw)}; }
HWY_INLINE Mask operator&(Mask a, Mask b) { return {hn::And(a.raw, b.raw)}; }
HWY_INLINE Mask operator|(Mask a, Mask b) { return {hn::Or(a.raw, b.raw)}; }
HWY_INLINE Mask operator!(Mask a) { return {hn::Not(a.raw)}; }
HWY_INLINE bool Any(Mask a) { return !hn::AllFalse(d, a.raw); }
HWY_INLINE bool All(Mask a) { return hn::AllTrue(d, a.raw); }
// Bit i is that of lane i.
HWY_INLINE unsigned Bits(Mask a) {
  uint8_t bytes[8] = {};
  hn::StoreMaskBits(d, a.raw, bytes);
  return bytes[0];
}
HWY_INLINE Mask Everywhere(bool value) { return {hn::FirstN(d, value ? kLanes : 0)}; }

HWY_INLINE Real Select(Mask where, Real yes, Real no) {
  return hn::IfThenElse(where.raw, yes.raw, no.raw);
}
HWY_INLINE Mask Select(Mask where, Mask yes, Mask no) { return (where & yes) | ((!where) & no); }
// Zero in the other lanes, even if the value is not finite there.
HWY_INLINE Real Only(Mask where, Real value) { return hn::IfThenElseZero(where.raw, value.raw); }

// first, first + 1, and so on.
HWY_INLINE Real Counting(size_t first) { return Real(hn::Iota(d, 0)) + static_cast<double>(first); }
// Which of the indices from `first` on are below `count`.
HWY_INLINE Mask Below(size_t first, size_t count) {
  return Counting(first) < static_cast<double>(count);
}

HWY_INLINE Real Load(const double* values) { return hn::LoadU(d, values); }
HWY_INLINE void Store(Real value, double* values) { hn::StoreU(value.raw, d, values); }

// Moves each value up by one lane. The first lane takes what the last call on `carry` pushed out.
HWY_INLINE Real ShiftUp(Real value, Real* carry) {
  const hn::RebindToSigned<D> indices;
  const auto before = hn::And(hn::Iota(indices, kLanes - 1), hn::Set(indices, kLanes - 1));
  const Real rotated = hn::TableLookupLanes(value.raw, hn::IndicesFromVec(d, before));
  const Real shifted = Select({hn::FirstN(d, 1)}, *carry, rotated);
  *carry = rotated;
  return shifted;
}

struct Vector {
  HWY_INLINE Real& operator[](int k) { return parts[k]; }
  HWY_INLINE const Real& operator[](int k) const { return parts[k]; }

  Real parts[3];
};

HWY_INLINE Vector operator+(const Vector& a, const Vector& b) {
  return {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}};
}
HWY_INLINE Vector operator-(const Vector& a, const Vector& b) {
  return {{a[0] - b[0], a[1] - b[1], a[2] - b[2]}};
}
HWY_INLINE Vector operator*(Real factor, const Vector& a) {
  return {{factor * a[0], factor * a[1], factor * a[2]}};
}
HWY_INLINE Real Dot(const Vector& a, const Vector& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
HWY_INLINE Vector Cross(const Vector& a, const Vector& b) {
  return {{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]}};
}
HWY_INLINE Vector Select(Mask where, const Vector& yes, const Vector& no) {
  return {
      {Select(where, yes[0], no[0]), Select(where, yes[1], no[1]), Select(where, yes[2], no[2])}};
}
HWY_INLINE Vector Only(Mask where, const Vector& a) {
  return {{Only(where, a[0]), Only(where, a[1]), Only(where, a[2])}};
}

// Three columns from `first` on, in the rows from `row` on.
template <int kCount>
HWY_INLINE Vector LoadVector(const Columns<kCount>& columns, int first, size_t row) {
  return {
      {Load(columns[first] + row), Load(columns[first + 1] + row), Load(columns[first + 2] + row)}};
}
template <int kCount>
HWY_INLINE void StoreVector(const Vector& vector, int first, size_t row, Columns<kCount>* columns) {
  SLINKY_UNROLL for (int k = 0; k < 3; ++k) Store(vector[k], (*columns)[first + k] + row);
}

// The lanes of a pack that one vector holds: those from `first` on.
struct Slice {
  HWY_INLINE Real operator()(const Pack& pack) const { return hn::Load(d, pack.lanes + first); }
  HWY_INLINE Vector operator()(const Pack (&packs)[3]) const {
    return {{(*this)(packs[0]), (*this)(packs[1]), (*this)(packs[2])}};
  }
  // A mask is stored as ones and zeros.
  HWY_INLINE Mask IsSet(const Pack& pack) const { return (*this)(pack) > 0; }

  HWY_INLINE void Set(Pack& pack, Real value) const { hn::Store(value.raw, d, pack.lanes + first); }
  HWY_INLINE void Set(Pack& pack, Mask mask) const { Set(pack, Only(mask, 1)); }
  HWY_INLINE void Set(Pack (&packs)[3], const Vector& vector) const {
    SLINKY_UNROLL for (int k = 0; k < 3; ++k) Set(packs[k], vector[k]);
  }

  // A symmetric matrix times a vector.
  HWY_INLINE Vector Times(const Pack (&matrix)[6], const Vector& vector) const {
    Vector product;
    SLINKY_UNROLL for (int k = 0; k < 3; ++k) {
      product[k] = Dot({{(*this)(matrix[Symmetric(k, 0)]), (*this)(matrix[Symmetric(k, 1)]),
                         (*this)(matrix[Symmetric(k, 2)])}},
                       vector);
    }
    return product;
  }

  size_t first;
};

// The slice that begins at an index which is a multiple of kLanes.
HWY_INLINE Slice SliceAt(size_t index) { return {kLanes == kPackSize ? 0 : index % kPackSize}; }

}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // SLINKY_CORE_CHAIN_LANES_INL_H_
