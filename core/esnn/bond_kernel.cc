// The bond network in SIMD. BondEnergy in reference.cc is the same in plain form.
#include <memory>

#include "core/esnn/kernels.h"
#include "core/esnn/packed.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/esnn/bond_kernel.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/esnn/simd-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::HWY_NAMESPACE {
namespace {

HWY_INLINE V Reciprocal(V x) {
  const V one = hn::Set(d, 1);
  if constexpr (kLanes < 16) return one / x;
  // AVX-512 divides slowly, and its estimate is so close that one Newton step gives every bit.
  const V estimate = hn::ApproximateReciprocal(x);
  return hn::MulAdd(hn::NegMulAdd(x, estimate, one), estimate, estimate);
}

struct Tanh {
  static HWY_INLINE Jet At(V x) {
    const V one = hn::Set(d, 1);
    const V share = Reciprocal(one + Exp2(Within(x * hn::Set(d, 2 * kLog2E), 30)));
    const V value = hn::NegMulAdd(hn::Set(d, 2), share, one);
    const V slope = hn::NegMulAdd(value, value, one);
    return {value, slope, hn::Set(d, -2) * value * slope};
  }
};

struct BoundedExp {
  static HWY_INLINE Jet At(V x) {
    const V bounded = Within(x, kMaxExponent);
    const V value = Exp2(bounded * hn::Set(d, kLog2E));
    const V slope = hn::IfThenElseZero(bounded == x, value);
    return {value, slope, slope};
  }
};

// Returns the energy. `scratch` holds 2 × depth × width numbers.
template <class N>
HWY_INLINE N Differentiate(const PackedBond& net, const N (&z)[3], N (&gradient)[3], N* scratch) {
  const int width = net.width;
  N squares[3];
  for (int j = 0; j < 3; ++j) squares[j] = Product(z[j], z[j]);

  const N* inputs = squares;
  for (int layer = 0; layer < net.depth; ++layer) {
    N* values = scratch + 2 * layer * width;
    N* slopes = values + width;
    for (int row = 0; row < width; row += N::kRows) {
      N sums[N::kRows];
      Affine(net.forward[layer], row, inputs, sums);
      for (int r = 0; r < N::kRows; ++r)
        Activate<Tanh>(sums[r], values + row + r, slopes + row + r);
    }
    inputs = values;
  }

  N exponents[3], stiffness[3], by_exponent[3];
  Affine(net.forward.back(), 0, inputs, exponents);
  N energy = Constant<N>(0);
  for (int j = 0; j < 3; ++j) {
    Activate<BoundedExp>(exponents[j], &stiffness[j], &by_exponent[j]);
    by_exponent[j] = Product(by_exponent[j], squares[j]);
    energy = Sum(energy, Product(stiffness[j], squares[j]));
  }

  // A layer's slopes become the energy's derivatives by its sums.
  inputs = by_exponent;
  for (int layer = net.depth - 1; layer >= 0; --layer) {
    N* slopes = scratch + (2 * layer + 1) * width;
    for (int row = 0; row < width; row += N::kRows) {
      N sums[N::kRows];
      Affine(net.backward[layer + 1], row, inputs, sums);
      for (int r = 0; r < N::kRows; ++r) slopes[row + r] = Product(slopes[row + r], sums[r]);
    }
    inputs = slopes;
  }

  N by_square[3];
  Affine(net.backward.front(), 0, inputs, by_square);
  for (int j = 0; j < 3; ++j) {
    gradient[j] = Product(Sum(z[j], z[j]), Sum(stiffness[j], by_square[j]));
  }
  return energy;
}

template <class N>
HWY_INLINE void StressTile(const PackedBond& net, const Units& units, const Triples& strains,
                           size_t first, Stresses* stresses, float* scratch) {
  N z[3], gradient[3];
  for (int p = 0; p < N::kParts; ++p) {
    for (int j = 0; j < 3; ++j) {
      z[j].part[p] = Narrow(strains[j] + first + p * kLanes, units.origin[j], units.input[j]);
    }
  }
  const N energy = Differentiate(net, z, gradient, reinterpret_cast<N*>(scratch));
  for (int p = 0; p < N::kParts; ++p) {
    const size_t b = first + p * kLanes;
    Widen(energy.part[p], units.energy, stresses->energy[0] + b);
    for (int j = 0; j < 3; ++j) {
      const double unit = units.energy * units.input[j];
      Widen(gradient[j].part[p], unit, stresses->left[j] + b);
      Widen(gradient[j].part[p], unit, stresses->right[j] + b);
    }
  }
}

// So small a network is one long chain of latencies, which two vectors at a time fill better.
void BondStress(const PackedBond& net, const Units& units, const Triples& strains,
                Stresses* stresses, float* scratch) {
  const size_t count = strains.size() - 1;
  size_t b = 0;
  for (; b + kLanes < count; b += 2 * kLanes) {
    StressTile<Number<2>>(net, units, strains, b, stresses, scratch);
  }
  if (b < count) StressTile<Number<1>>(net, units, strains, b, stresses, scratch);
}

void BondPullBack(const PackedBond& net, const Units& units, const Triples& strains,
                  const Sides& weights, Triples* result, float* scratch) {
  for (size_t b = 0; b + 1 < strains.size(); b += kLanes) {
    Dual z[3], gradient[3];
    for (int j = 0; j < 3; ++j) {
      z[j] = {{Narrow(strains[j] + b, units.origin[j], units.input[j]),
               Narrow(weights.left[j] + b, 0, units.input[j]) +
                   Narrow(weights.right[j] + b, 0, units.input[j])}};
    }
    Differentiate(net, z, gradient, reinterpret_cast<Dual*>(scratch));
    for (int j = 0; j < 3; ++j) {
      Widen(gradient[j].part[1], units.energy * units.input[j], (*result)[j] + b);
    }
  }
}

}  // namespace
}  // namespace slinky::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky {
namespace {

HWY_EXPORT(BondStress);
HWY_EXPORT(BondPullBack);

class BondKernel final : public Elasticity {
 public:
  BondKernel(const Network& network, double modulus_ratio)
      : net_(network),
        units_(network, modulus_ratio),
        scratch_(kNumberFloats * 2 * net_.depth * net_.width) {}

  void Stress(const Triples& strains, Stresses* stresses) override {
    HWY_DYNAMIC_DISPATCH(BondStress)(net_, units_, strains, stresses, scratch_.data());
    // This architecture has no use for the ghosts.
    stresses->energy[0][0] = 0;
    for (int j = 0; j < 3; ++j) stresses->right[j][0] = stresses->left[j][strains.size() - 1] = 0;
  }

  void PullBack(const Triples& strains, const Sides& weights, Triples* gradient) override {
    HWY_DYNAMIC_DISPATCH(BondPullBack)(net_, units_, strains, weights, gradient, scratch_.data());
  }

 private:
  PackedBond net_;
  Units units_;
  AlignedVector<float> scratch_;
};

}  // namespace

std::unique_ptr<Elasticity> MakeBondKernel(const Network& network, double modulus_ratio) {
  return std::make_unique<BondKernel>(network, modulus_ratio);
}

}  // namespace slinky
#endif
