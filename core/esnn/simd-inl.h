// What the networks' kernels share, compiled once for each instruction set. A lane is a bond or a
// bar, so a weight is one broadcast and nothing crosses lanes.
#if defined(SLINKY_CORE_ESNN_SIMD_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SLINKY_CORE_ESNN_SIMD_INL_H_
#undef SLINKY_CORE_ESNN_SIMD_INL_H_
#else
#define SLINKY_CORE_ESNN_SIMD_INL_H_
#endif

#include <cstddef>

#include "core/chain/columns.h"
#include "core/esnn/panel.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::esnn::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using D = hn::CappedTag<float, kMaxLanes>;
using V = hn::Vec<D>;
inline constexpr D d;
inline constexpr size_t kLanes = hn::MaxLanes(d);

// A kernel is written once, for a number made of `kParts` vectors. With `kDual` these are a value
// and its derivative in some direction, which turns a gradient into a Hessian-vector product.
// Without, they are independent values, which share each load of a weight.
template <int kCount, bool kIsDual = false>
struct Number {
  static constexpr int kParts = kCount;
  static constexpr bool kDual = kIsDual;
  // Outputs to sum at once: enough to hide the latency, and few enough to stay in registers.
  static constexpr int kRows = kParts == 1 || kLanes == 16 ? Panel::kStrip : Panel::kStrip / 2;

  V part[kParts];
};
using Dual = Number<2, true>;

template <class N>
HWY_INLINE N Constant(V value) {
  N result;
  for (int p = 0; p < N::kParts; ++p) result.part[p] = N::kDual && p > 0 ? hn::Zero(d) : value;
  return result;
}

template <class N>
HWY_INLINE N Constant(float value) {
  return Constant<N>(hn::Set(d, value));
}

template <int kCount, bool kDual>
HWY_INLINE auto operator*(V factor, Number<kCount, kDual> x) {
  for (int p = 0; p < kCount; ++p) x.part[p] = factor * x.part[p];
  return x;
}

template <int kCount, bool kDual>
HWY_INLINE auto operator*(float factor, const Number<kCount, kDual>& x) {
  return hn::Set(d, factor) * x;
}

template <int kCount, bool kDual>
HWY_INLINE auto operator+(Number<kCount, kDual> a, const Number<kCount, kDual>& b) {
  for (int p = 0; p < kCount; ++p) a.part[p] = a.part[p] + b.part[p];
  return a;
}

template <int kCount, bool kDual>
HWY_INLINE auto operator-(Number<kCount, kDual> a, const Number<kCount, kDual>& b) {
  for (int p = 0; p < kCount; ++p) a.part[p] = a.part[p] - b.part[p];
  return a;
}

template <int kCount, bool kDual>
HWY_INLINE auto operator*(Number<kCount, kDual> a, const Number<kCount, kDual>& b) {
  if constexpr (kDual) {
    return Dual{{a.part[0] * b.part[0], hn::MulAdd(a.part[0], b.part[1], a.part[1] * b.part[0])}};
  } else {
    for (int p = 0; p < kCount; ++p) a.part[p] = a.part[p] * b.part[p];
    return a;
  }
}

HWY_INLINE V Reciprocal(V x) {
  const V one = hn::Set(d, 1);
  if constexpr (kLanes < 16) return one / x;
  // AVX-512 divides slowly, and its estimate is so close that one Newton step gives every bit.
  const V estimate = hn::ApproximateReciprocal(x);
  return hn::MulAdd(hn::NegMulAdd(x, estimate, one), estimate, estimate);
}

// Outputs `first` to `first + kRows` of `panel`, which must lie in one strip.
template <int kRows, class N>
HWY_INLINE void Affine(const Panel& panel, int first, const N* inputs, N (&outputs)[kRows]) {
  for (int r = 0; r < kRows; ++r) outputs[r] = Constant<N>(panel.biases(first)[r]);
  const float* weights = panel.weights(first);
  for (const N* end = inputs + panel.inputs(); inputs != end; ++inputs, weights += Panel::kStrip) {
    const N input = *inputs;
    for (int r = 0; r < kRows; ++r) {
      const V weight = hn::Set(d, weights[r]);
      for (int p = 0; p < N::kParts; ++p) {
        outputs[r].part[p] = hn::MulAdd(weight, input.part[p], outputs[r].part[p]);
      }
    }
  }
}

// A function of one variable with its first two derivatives.
struct Jet {
  V value, slope, curvature;
};

template <class Function, class N>
HWY_INLINE void Activate(const N& x, N* value, N* slope) {
  if constexpr (N::kDual) {
    const Jet jet = Function::At(x.part[0]);
    *value = {{jet.value, jet.slope * x.part[1]}};
    *slope = {{jet.slope, jet.curvature * x.part[1]}};
  } else {
    for (int p = 0; p < N::kParts; ++p) {
      const Jet jet = Function::At(x.part[p]);
      value->part[p] = jet.value;
      slope->part[p] = jet.slope;
    }
  }
}

// The coefficients rise in degree.
template <size_t kTerms>
HWY_INLINE V Polynomial(V x, const float (&coefficients)[kTerms]) {
  V sum = hn::Set(d, coefficients[kTerms - 1]);
  for (size_t k = kTerms - 1; k-- > 0;) sum = hn::MulAdd(sum, x, hn::Set(d, coefficients[k]));
  return sum;
}

inline constexpr float kLog2E = 1.44269504f;

// 2ˣ for |x| < 126, to 2e-7 of itself. It costs half as much as hn::Exp, which covers any x.
HWY_INLINE V Exp2(V x) {
  static constexpr float kMinimax[] = {1.0f,          0.693146978f,   0.240222421f,
                                       0.0555073374f, 0.00967151266f, 0.00132647269f};
  // Adding this rounds x to an integer, which is left in the low bits.
  const V magic = hn::Set(d, 0x1.8p23f);
  const V shifted = x + magic;
  const V mantissa = Polynomial(x - (shifted - magic), kMinimax);
  const hn::RebindToUnsigned<D> bits;
  return hn::BitCast(d,
                     hn::BitCast(bits, mantissa) + hn::ShiftLeft<23>(hn::BitCast(bits, shifted)));
}

HWY_INLINE V Within(V x, float bound) {
  return hn::Clamp(x, hn::Set(d, -bound), hn::Set(d, bound));
}

// (values - origin) × scale, worked out in double.
HWY_INLINE V Narrow(const double* values, double origin, double scale) {
#if HWY_TARGET == HWY_SCALAR
  return hn::Set(d, static_cast<float>((*values - origin) * scale));
#else
  const hn::Repartition<double, D> wide;
  hn::Vec<hn::Half<D> > halves[2];
  for (int k = 0; k < 2; ++k) {
    const auto centred = hn::LoadU(wide, values + k * kLanes / 2) - hn::Set(wide, origin);
    halves[k] = hn::DemoteTo(hn::Half<D>(), centred * hn::Set(wide, scale));
  }
  return hn::Combine(d, halves[1], halves[0]);
#endif
}

// Stores, or with `kAdd` adds, x × scale.
template <bool kAdd = false>
HWY_INLINE void Widen(V x, double scale, double* values) {
#if HWY_TARGET == HWY_SCALAR
  *values = hn::GetLane(x) * scale + (kAdd ? *values : 0);
#else
  const hn::Repartition<double, D> wide;
  const hn::Vec<hn::Half<D> > halves[] = {hn::LowerHalf(hn::Half<D>(), x),
                                          hn::UpperHalf(hn::Half<D>(), x)};
  for (int k = 0; k < 2; ++k, values += kLanes / 2) {
    const auto scaled = hn::PromoteTo(wide, halves[k]) * hn::Set(wide, scale);
    hn::StoreU(kAdd ? scaled + hn::LoadU(wide, values) : scaled, wide, values);
  }
#endif
}

}  // namespace slinky::esnn::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // SLINKY_CORE_ESNN_SIMD_INL_H_
