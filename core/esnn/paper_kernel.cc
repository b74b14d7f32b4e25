// The paper's network in SIMD. TripletEnergy in reference.cc is the same in plain form.
#include <memory>

#include "core/esnn/kernels.h"
#include "core/esnn/packed.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/esnn/paper_kernel.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/esnn/simd-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::esnn::HWY_NAMESPACE {
namespace {

// max(x, 0) + ln(1 + e) / β, with e = exp(-β |x|).
struct Softplus {
  static HWY_INLINE Jet At(V x) {
    constexpr float kBeta = kSoftplusBeta;
    // ln(1 + e) / (β e), to 4e-8 in the logarithm.
    static constexpr float kMinimax[] = {0.999996424f / kBeta,  -0.499874044f / kBeta,
                                         0.331798252f / kBeta,  -0.240730748f / kBeta,
                                         0.167647844f / kBeta,  -0.0953224802f / kBeta,
                                         0.0360845141f / kBeta, -0.00645261131f / kBeta};
    const V one = hn::Set(d, 1), zero = hn::Zero(d);
    // The floor keeps products of slopes clear of subnormal numbers, which are slow.
    const V e = Exp2(hn::Max(hn::Abs(x) * hn::Set(d, -kBeta * kLog2E), hn::Set(d, -30)));
    const V slope = hn::IfThenElse(x > zero, one, e) / (one + e);
    return {hn::MulAdd(e, Polynomial(e, kMinimax), hn::Max(x, zero)), slope,
            hn::Set(d, kBeta) * slope * (one - slope)};
  }
};

// Returns f. `features` begins with the 6 inputs, and has room for 2 × depth + 1 blocks after them.
template <class N>
HWY_NOINLINE N Differentiate(const PackedPaper& net, N* features, N (&gradient)[6]) {
  const int width = net.width;
  // For each block: first its slopes, and then the derivatives of f / 2 by its sums.
  N* deltas = features + 6 + net.depth * width;
  N energy = Constant<N>(net.readout_bias);

  for (int row = 0; row < width; row += N::kRows) {
    N sums[N::kRows];
    Affine(net.forward[0], row, features, sums);
    for (int r = 0; r < N::kRows; ++r) {
      deltas[row + r] = net.readout[row + r] * sums[r];
      energy = energy + deltas[row + r] * sums[r];
    }
  }
  for (int block = 1; block <= net.depth; ++block) {
    N* values = features + 6 + (block - 1) * width;
    N* slopes = deltas + block * width;
    for (int row = 0; row < width; row += N::kRows) {
      N sums[N::kRows];
      Affine(net.forward[block], row, features, sums);
      for (int r = 0; r < N::kRows; ++r) {
        Activate<Softplus>(sums[r], values + row + r, slopes + row + r);
      }
    }
  }

  for (int block = net.depth; block >= 1; --block) {
    const N* values = features + 6 + (block - 1) * width;
    const float* readout = &net.readout[block * width];
    N* slopes = deltas + block * width;
    for (int row = 0; row < width; row += N::kRows) {
      N sums[N::kRows];
      Affine(net.backward[block], row, slopes + width, sums);
      for (int r = 0; r < N::kRows; ++r) {
        const N direct = readout[row + r] * values[row + r];
        energy = energy + direct * values[row + r];
        slopes[row + r] = slopes[row + r] * (direct + sums[r]);
      }
    }
  }
  N halves[6];
  Affine(net.backward[0], 0, deltas, halves);
  for (int k = 0; k < 6; ++k) gradient[k] = halves[k] + halves[k];
  return energy;
}

// Two mirrored copies at a time.
void PaperStress(const PackedPaper& net, const Units& units, const Triples& strains,
                 Stresses* stresses, float* scratch) {
  using N = Number<2>;
  N* features = reinterpret_cast<N*>(scratch);
  for (size_t i = 0; i + 1 < strains.size(); i += kLanes) {
    V z[6], total[6], energy = hn::Zero(d);
    for (int k = 0; k < 6; ++k) {
      z[k] = Narrow(strains[k % 3] + i + k / 3, units.origin[k % 3], units.input[k % 3]);
      total[k] = hn::Zero(d);
    }
    for (size_t first = 0; first < kMirrors.size(); first += N::kParts) {
      for (int p = 0; p < N::kParts; ++p) {
        const Mirror& mirror = kMirrors[first + p];
        for (int k = 0; k < 6; ++k) {
          features[k].part[p] = hn::Set(d, mirror.sign[k]) * z[mirror.source[k]];
        }
      }
      N gradient[6];
      const N f = Differentiate(net, features, gradient);
      for (int p = 0; p < N::kParts; ++p) {
        const Mirror& mirror = kMirrors[first + p];
        energy = energy + f.part[p];
        for (int k = 0; k < 6; ++k) {
          V& sum = total[mirror.source[k]];
          sum = hn::MulAdd(hn::Set(d, mirror.sign[k]), gradient[k].part[p], sum);
        }
      }
    }
    Widen(energy, units.energy / 2, stresses->energy[0] + i);
    for (int j = 0; j < 3; ++j) {
      Widen(total[j], units.energy * units.input[j], stresses->right[j] + i);
      Widen(total[3 + j], units.energy * units.input[j], stresses->left[j] + i + 1);
    }
  }
}

// Adds to `result`.
void PaperPullBack(const PackedPaper& net, const Units& units, const Triples& strains,
                   const Sides& weights, Triples* result, float* scratch) {
  Dual* features = reinterpret_cast<Dual*>(scratch);
  for (size_t i = 0; i + 1 < strains.size(); i += kLanes) {
    Dual z[6];
    V total[6];
    for (int k = 0; k < 6; ++k) {
      const int j = k % 3;
      const double* weight = k < 3 ? weights.right[j] + i : weights.left[j] + i + 1;
      z[k] = {{Narrow(strains[j] + i + k / 3, units.origin[j], units.input[j]),
               Narrow(weight, 0, units.input[j])}};
      total[k] = hn::Zero(d);
    }
    for (const Mirror& mirror : kMirrors) {
      for (int k = 0; k < 6; ++k) features[k] = mirror.sign[k] * z[mirror.source[k]];
      Dual gradient[6];
      Differentiate(net, features, gradient);
      for (int k = 0; k < 6; ++k) {
        V& sum = total[mirror.source[k]];
        sum = hn::MulAdd(hn::Set(d, mirror.sign[k]), gradient[k].part[1], sum);
      }
    }
    for (int k = 0; k < 6; ++k) {
      Widen<true>(total[k], units.energy * units.input[k % 3], (*result)[k % 3] + i + k / 3);
    }
  }
}

}  // namespace
}  // namespace slinky::esnn::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::esnn {
namespace {

HWY_EXPORT(PaperStress);
HWY_EXPORT(PaperPullBack);

class PaperKernel final : public Elasticity {
 public:
  PaperKernel(const Network& network, double modulus_ratio)
      : net_(network),
        units_(network, modulus_ratio),
        scratch_(kNumberFloats * (6 + (2 * net_.depth + 1) * net_.width)) {}

  void Stress(const Triples& strains, Stresses* stresses) override {
    HWY_DYNAMIC_DISPATCH(PaperStress)(net_, units_, strains, stresses, scratch_.data());
  }

  void PullBack(const Triples& strains, const Sides& weights, Triples* gradient) override {
    gradient->Clear();
    HWY_DYNAMIC_DISPATCH(PaperPullBack)(net_, units_, strains, weights, gradient, scratch_.data());
  }

 private:
  PackedPaper net_;
  Units units_;
  AlignedVector<float> scratch_;
};

}  // namespace

std::unique_ptr<Elasticity> MakePaperKernel(const Network& network, double modulus_ratio) {
  return std::make_unique<PaperKernel>(network, modulus_ratio);
}

}  // namespace slinky::esnn
#endif
