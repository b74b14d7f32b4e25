// Arithmetic on a Six, compiled once for each instruction set.
#if defined(SLINKY_CORE_CHAIN_SIX_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SLINKY_CORE_CHAIN_SIX_INL_H_
#undef SLINKY_CORE_CHAIN_SIX_INL_H_
#else
#define SLINKY_CORE_CHAIN_SIX_INL_H_
#endif

#include "core/chain/lanes-inl.h"
#include "core/chain/six.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::chain::HWY_NAMESPACE {

inline constexpr int kParts = (6 + kLanes - 1) / kLanes;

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

}  // namespace slinky::chain::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // SLINKY_CORE_CHAIN_SIX_INL_H_
