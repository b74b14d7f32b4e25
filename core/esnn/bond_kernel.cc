// The bond network in SIMD. BondEnergy in reference.cc is the same in plain form.
#include <memory>

#include "core/esnn/kernels.h"
#include "core/esnn/packed.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/esnn/bond_kernel.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/esnn/layers-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::esnn::HWY_NAMESPACE {
namespace {

struct BoundedExp {
  static HWY_INLINE Jet At(V x) {
    const V bounded = Within(x, kMaxExponent);
    const V value = Exp2(bounded * hn::Set(d, kLog2E));
    const V slope = hn::IfThenElseZero(bounded == x, value);
    return {value, slope, slope};
  }
};

// Returns the energy.
template <class N>
HWY_INLINE N Differentiate(Layers<N> net, const N (&z)[3], N (&gradient)[3]) {
  N squares[3], exponents[3], stiffness[3], by_exponent[3], by_square[3];
  for (int j = 0; j < 3; ++j) squares[j] = z[j] * z[j];
  net.Forward(squares, exponents);
  N energy = Constant<N>(0);
  for (int j = 0; j < 3; ++j) {
    Activate<BoundedExp>(exponents[j], &stiffness[j], &by_exponent[j]);
    by_exponent[j] = by_exponent[j] * squares[j];
    energy = energy + stiffness[j] * squares[j];
  }
  net.Backward(squares, by_exponent, by_square);
  for (int j = 0; j < 3; ++j) gradient[j] = (z[j] + z[j]) * (stiffness[j] + by_square[j]);
  return energy;
}

template <class N>
HWY_INLINE void StressTile(const PackedLayers& net, const Units& units, const Triples& strains,
                           size_t first, Stresses* stresses, float* scratch) {
  N z[3], gradient[3];
  for (int p = 0; p < N::kParts; ++p) {
    for (int j = 0; j < 3; ++j) {
      z[j].part[p] = Narrow(strains[j] + first + p * kLanes, units.origin[j], units.input[j]);
    }
  }
  const N energy = Differentiate(Layers<N>(net, scratch), z, gradient);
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

// In so small a network each operation waits for the one before. Working on two vectors at a time
// keeps the processor busy meanwhile.
void BondStress(const PackedLayers& net, const Units& units, const Triples& strains,
                Stresses* stresses, float* scratch) {
  const size_t count = strains.size() - 1;
  size_t b = 0;
  for (; b + kLanes < count; b += 2 * kLanes) {
    StressTile<Number<2>>(net, units, strains, b, stresses, scratch);
  }
  if (b < count) StressTile<Number<1>>(net, units, strains, b, stresses, scratch);
}

void BondPullBack(const PackedLayers& net, const Units& units, const Triples& strains,
                  const Sides& weights, Triples* result, float* scratch) {
  for (size_t b = 0; b + 1 < strains.size(); b += kLanes) {
    Dual z[3], gradient[3];
    for (int j = 0; j < 3; ++j) {
      z[j] = {{Narrow(strains[j] + b, units.origin[j], units.input[j]),
               Narrow(weights.left[j] + b, 0, units.input[j]) +
                   Narrow(weights.right[j] + b, 0, units.input[j])}};
    }
    Differentiate(Layers<Dual>(net, scratch), z, gradient);
    for (int j = 0; j < 3; ++j) {
      Widen(gradient[j].part[1], units.energy * units.input[j], (*result)[j] + b);
    }
  }
}

}  // namespace
}  // namespace slinky::esnn::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::esnn {
namespace {

HWY_EXPORT(BondStress);
HWY_EXPORT(BondPullBack);

class BondKernel final : public Elasticity {
 public:
  BondKernel(const Network& network, double modulus_ratio)
      : net_(network, LayersOf(network)),
        units_(network, modulus_ratio),
        scratch_(net_.ScratchFloats()) {}

  void Stress(const Triples& strains, Stresses* stresses) override {
    HWY_DYNAMIC_DISPATCH(BondStress)(net_, units_, strains, stresses, scratch_.data());
    // Ghost bonds store no energy in this architecture.
    stresses->energy[0][0] = 0;
    for (int j = 0; j < 3; ++j) stresses->right[j][0] = stresses->left[j][strains.size() - 1] = 0;
  }

  void PullBack(const Triples& strains, const Sides& weights, Triples* gradient) override {
    HWY_DYNAMIC_DISPATCH(BondPullBack)(net_, units_, strains, weights, gradient, scratch_.data());
  }

 private:
  PackedLayers net_;
  Units units_;
  AlignedVector<float> scratch_;
};

}  // namespace

std::unique_ptr<Elasticity> MakeBondKernel(const Network& network, double modulus_ratio) {
  return std::make_unique<BondKernel>(network, modulus_ratio);
}

}  // namespace slinky::esnn
#endif
