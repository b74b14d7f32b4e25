// A stack of tanh layers and a linear one in SIMD, forward and back, compiled once for each
// instruction set.
#if defined(SLINKY_CORE_ESNN_LAYERS_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef SLINKY_CORE_ESNN_LAYERS_INL_H_
#undef SLINKY_CORE_ESNN_LAYERS_INL_H_
#else
#define SLINKY_CORE_ESNN_LAYERS_INL_H_
#endif

#include <algorithm>

#include "core/esnn/packed.h"
#include "core/esnn/simd-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::esnn::HWY_NAMESPACE {

struct Tanh {
  static HWY_INLINE Jet At(V x) {
    const V one = hn::Set(d, 1);
    // Beyond 2³⁰ the result is ±1 to every bit of a float.
    const V share = Reciprocal(one + Exp2(Within(x * hn::Set(d, 2 * kLog2E), 30)));
    const V value = hn::NegMulAdd(hn::Set(d, 2), share, one);
    const V slope = hn::NegMulAdd(value, value, one);
    return {value, slope, hn::Set(d, -2) * value * slope};
  }
};

template <class N>
class Layers {
 public:
  // `scratch` holds net.ScratchFloats() floats.
  HWY_INLINE Layers(const PackedLayers& net, float* scratch)
      : net_(net), scratch_(reinterpret_cast<N*>(scratch)) {}

  // For dual numbers. From now on, Backward adds `factor` × the rate of the gradient by each weight
  // to that weight's kMaxLanes floats in `by_weights`.
  HWY_INLINE void Learn(float* by_weights, float factor) {
    by_weights_ = by_weights;
    factor_ = factor;
  }

  template <int kOutputs>
  HWY_INLINE void Forward(const N* inputs, N (&outputs)[kOutputs]) {
    for (int layer = 0; layer < net_.depth; ++layer) {
      N* values = Values(layer);
      N* slopes = Slopes(layer);
      for (int row = 0; row < net_.width; row += N::kRows) {
        N sums[N::kRows];
        Affine(net_.forward[layer], row, inputs, sums);
        for (int r = 0; r < N::kRows; ++r) {
          Activate<Tanh>(sums[r], values + row + r, slopes + row + r);
        }
      }
      inputs = values;
    }
    Apply(net_.forward.back(), inputs, outputs);
  }

  // After Forward on the same `inputs`: from the derivatives by the outputs to those by the first
  // kInputs inputs.
  template <int kInputs>
  HWY_INLINE void Backward(const N* inputs, const N* by_sums, N (&by_inputs)[kInputs]) {
    for (int layer = net_.depth; layer > 0; --layer) {
      Accumulate(layer, Values(layer - 1), by_sums);
      // A layer's slopes become the derivatives by its sums.
      N* slopes = Slopes(layer - 1);
      for (int row = 0; row < net_.width; row += N::kRows) {
        N sums[N::kRows];
        Affine(net_.backward[layer], row, by_sums, sums);
        for (int r = 0; r < N::kRows; ++r) slopes[row + r] = slopes[row + r] * sums[r];
      }
      by_sums = slopes;
    }
    Accumulate(0, inputs, by_sums);
    Apply(net_.backward.front(), by_sums, by_inputs);
  }

 private:
  HWY_INLINE N* Values(int layer) { return scratch_ + 2 * layer * net_.width; }
  HWY_INLINE N* Slopes(int layer) { return Values(layer) + net_.width; }

  // The outputs from kFirst on, as many at a time as stay in registers.
  template <int kFirst = 0, int kOutputs>
  static HWY_INLINE void Apply(const Panel& panel, const N* inputs, N (&outputs)[kOutputs]) {
    constexpr int kRows = std::min(N::kRows, kOutputs - kFirst);
    N sums[kRows];
    Affine(panel, kFirst, inputs, sums);
    for (int r = 0; r < kRows; ++r) outputs[kFirst + r] = sums[r];
    if constexpr (kFirst + kRows < kOutputs) Apply<kFirst + kRows>(panel, inputs, outputs);
  }

  HWY_INLINE void Accumulate(int index, const N* inputs, const N* by_sums) {
    if constexpr (N::kDual) {
      if (by_weights_) AddOuterProduct(net_.layers[index], inputs, by_sums);
    }
  }

  HWY_NOINLINE void AddOuterProduct(const Layer layer, const N* inputs, const N* by_sums) {
    const size_t first = net_.layers.front().offset;
    for (int output = 0; output < layer.outputs; ++output) {
      const N by_sum = factor_ * by_sums[output];
      float* sum = by_weights_ + kMaxLanes * (layer.weight(output, 0) - first);
      for (int input = 0; input < layer.inputs; ++input, sum += kMaxLanes) {
        hn::Store(hn::Load(d, sum) + (by_sum * inputs[input]).part[1], d, sum);
      }
      sum = by_weights_ + kMaxLanes * (layer.bias(output) - first);
      hn::Store(hn::Load(d, sum) + by_sum.part[1], d, sum);
    }
  }

  const PackedLayers& net_;
  N* scratch_;
  float* by_weights_ = nullptr;
  float factor_ = 1;
};

}  // namespace slinky::esnn::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // SLINKY_CORE_ESNN_LAYERS_INL_H_
