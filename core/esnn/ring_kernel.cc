// ring_reference.cc has the same energy in plain form.
#include "core/esnn/ring_kernel.h"

#include <numbers>
#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/esnn/ring_kernel.cc"
#include "hwy/foreach_target.h"
// These must follow foreach_target.h.
#include "core/esnn/layers-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace slinky::esnn::HWY_NAMESPACE {
namespace {

using chain::Sixes;
using Workspace = RingKernel::Workspace;
using chain::ring::kStretch, chain::ring::kShearY, chain::ring::kShearZ;
using chain::ring::kTwist, chain::ring::kBendY, chain::ring::kBendZ;

constexpr float kTurn = 2 * std::numbers::pi_v<float>;

// √(1 - x²). No wire is steeper than upright; the bound keeps a solver's trial states finite.
struct Cosine {
  static HWY_INLINE Jet At(V sine) {
    const V square = hn::Max(hn::NegMulAdd(sine, sine, hn::Set(d, 1)), hn::Set(d, 1e-4f));
    const V cosine = hn::Sqrt(square);
    const V inverse = Reciprocal(cosine);
    return {cosine, hn::Neg(sine * inverse), hn::Neg(inverse * inverse * inverse)};
  }
};

struct Inverse {
  static HWY_INLINE Jet At(V x) {
    const V inverse = Reciprocal(x), square = inverse * inverse;
    return {inverse, hn::Neg(square), (inverse + inverse) * square};
  }
};

// (√x - kTrustedStrain)² where that root is the greater, and else 0.
struct SquaredExcess {
  static HWY_INLINE Jet At(V square) {
    const V trusted = hn::Set(d, static_cast<float>(kTrustedStrain));
    const auto beyond = square > trusted * trusted;
    const V length = hn::Sqrt(hn::Max(square, trusted * trusted));
    const V inverse = Reciprocal(length), excess = hn::IfThenElseZero(beyond, length - trusted);
    return {excess * excess, excess * inverse,
            hn::IfThenElseZero(beyond, hn::Set(d, 0.5f) * trusted * inverse * inverse * inverse)};
  }
};

// The coils of one vector of bonds.
class Coils {
 public:
  HWY_INLINE Coils(const BondBatch& batch, size_t first)
      : tile_(batch.coils[batch.coils.size() == 1 ? 0 : first / kMaxLanes]),
        lane_(first % kMaxLanes) {}

  HWY_INLINE V operator[](int row) const { return hn::Load(d, tile_.rows[row] + lane_); }

 private:
  const CoilTile& tile_;
  size_t lane_;
};

// Both networks turn z into z + B z, and overwrite `by_z` with the gradient of half its square.
template <class N>
HWY_INLINE void CorrectInner(Layers<N>& net, const Coils& coils, N (&z)[6], N (&by_z)[6]) {
  constexpr auto kGain = static_cast<float>(kInputGain);
  constexpr int kInputs = StrainInputs(BondKind::kInner);
  const N inputs[] = {kGain * z[0],
                      kGain * z[1],
                      (kGain * kGain) * (z[2] * z[2] + z[3] * z[3]),
                      (kGain * kGain) * (z[4] * z[4] + z[5] * z[5]),
                      (kGain * kGain) * (z[2] * z[4] + z[3] * z[5]),
                      Constant<N>(coils[CoilTile::kFeatures]),
                      Constant<N>(coils[CoilTile::kFeatures + 1]),
                      Constant<N>(coils[CoilTile::kFeatures + 2])};
  N b[Outputs(BondKind::kInner)];
  net.Forward(inputs, b);
  const N y[] = {z[0] + b[0] * z[0],
                 z[1] + b[1] * z[1],
                 z[2] + b[2] * z[2] + b[4] * z[4],
                 z[3] + b[2] * z[3] + b[4] * z[5],
                 z[4] + b[3] * z[4],
                 z[5] + b[3] * z[5]};
  const N by_b[] = {y[0] * z[0], y[1] * z[1], y[2] * z[2] + y[3] * z[3], y[4] * z[4] + y[5] * z[5],
                    y[2] * z[4] + y[3] * z[5]};
  N by_input[kInputs];
  net.Backward(inputs, by_b, by_input);
  const N by_shear = (2 * kGain * kGain) * by_input[2], by_bend = (2 * kGain * kGain) * by_input[3];
  const N by_both = (kGain * kGain) * by_input[4];
  for (int j = 0; j < 2; ++j) {
    by_z[j] = y[j] + b[j] * y[j] + kGain * by_input[j];
    by_z[2 + j] = y[2 + j] + b[2] * y[2 + j] + by_shear * z[2 + j] + by_both * z[4 + j];
    by_z[4 + j] =
        y[4 + j] + b[3] * y[4 + j] + b[4] * y[2 + j] + by_bend * z[4 + j] + by_both * z[2 + j];
  }
  for (int j = 0; j < 6; ++j) z[j] = y[j];
}

template <class N>
HWY_INLINE void CorrectEnd(Layers<N>& net, const Coils& coils, N (&z)[6], N (&by_z)[6]) {
  constexpr auto kGain = static_cast<float>(kInputGain);
  N inputs[6 + kCoilFeatures], b[Outputs(BondKind::kFree)], by_b[Outputs(BondKind::kFree)], y[6];
  for (int j = 0; j < 6; ++j) inputs[j] = kGain * z[j];
  for (int j = 0; j < kCoilFeatures; ++j)
    inputs[6 + j] = Constant<N>(coils[CoilTile::kFeatures + j]);
  net.Forward(inputs, b);
  for (int i = 0, row = 0; i < 6; row += ++i) {
    y[i] = z[i];
    for (int j = 0; j <= i; ++j) y[i] = y[i] + b[row + j] * z[j];
    by_z[i] = y[i];
    for (int j = 0; j <= i; ++j) {
      by_b[row + j] = y[i] * z[j];
      by_z[j] = by_z[j] + b[row + j] * y[i];
    }
  }
  N by_input[6];
  net.Backward(inputs, by_b, by_input);
  for (int j = 0; j < 6; ++j) {
    by_z[j] = by_z[j] + kGain * by_input[j];
    z[j] = y[j];
  }
}

// Gives the energy of the strains `e`, and overwrites `by_e` with its gradient.
template <class N>
HWY_INLINE N Differentiate(const Workspace& work, Layers<N>& net, const Coils& coils,
                           float pretension, const N (&e)[6], N (&by_e)[6]) {
  const N twist = e[kTwist];
  const N rest_sine = Constant<N>(coils[CoilTile::kSine]);
  const N opening = coils[CoilTile::kInverseLength] * e[kStretch];
  N sine = rest_sine + opening, cosine, by_sine_of_cosine;
  Activate<Cosine>(sine, &cosine, &by_sine_of_cosine);
  // c₀ - c, in a form that does not cancel.
  N inverse, unused;
  Activate<Inverse>(cosine + Constant<N>(coils[CoilTile::kCosine]), &inverse, &unused);
  N narrowing = opening * (sine + rest_sine) * inverse;
  N angle = Constant<N>(kTurn) + twist;
  if (work.linear_springs) {
    sine = narrowing = by_sine_of_cosine = Constant<N>(0);
    cosine = Constant<N>(1);
    angle = Constant<N>(kTurn);
  }
  N z[] = {twist * sine + kTurn * opening,
           twist * cosine - kTurn * narrowing,
           e[kShearY],
           e[kShearZ],
           e[kBendY],
           e[kBendZ]};

  const bool learned = work.net.depth > 0;
  const bool clamped = learned && work.kind == BondKind::kClamped;
  N mismatch = Constant<N>(0), half_length = mismatch;
  if (clamped) {
    const N grip = Constant<N>(coils[CoilTile::kGripSine]);
    mismatch = sine - grip;
    half_length = Constant<N>(hn::Set(d, 0.5f) / coils[CoilTile::kInverseLength]);
    z[2] = z[2] + 0.5f * (mismatch * (sine + grip)) + (1 / kTurn) * twist;
    z[3] = z[3] + half_length * sine * mismatch;
    z[4] = z[4] - mismatch;
  }

  constexpr int kScaleOf[] = {0, 1, 2, 2, 3, 3};
  N by_z[6];
  for (int j = 0; j < 6; ++j) by_z[j] = z[j] = coils[CoilTile::kScales + kScaleOf[j]] * z[j];
  N square = Constant<N>(0), by_excess[4];
  for (int j = 2; j < 6; j += 2) {
    const N length_squared = z[j] * z[j] + z[j + 1] * z[j + 1];
    N excess = Constant<N>(0), slope = excess;
    const V limit = hn::Set(d, static_cast<float>(kTrustedStrain * kTrustedStrain));
    if (learned && !hn::AllFalse(d, length_squared.part[0] > limit)) {
      Activate<SquaredExcess>(length_squared, &excess, &slope);
    }
    square = square + excess;
    for (const int k : {j, j + 1}) by_excess[k - 2] = slope * z[k];
  }
  if (learned && work.kind == BondKind::kInner) {
    CorrectInner(net, coils, z, by_z);
  } else if (learned) {
    CorrectEnd(net, coils, z, by_z);
  }
  for (int j = 2; j < 6; ++j) by_z[j] = by_z[j] + by_excess[j - 2];
  for (int j = 0; j < 6; ++j) {
    square = square + z[j] * z[j];
    by_z[j] = coils[CoilTile::kScales + kScaleOf[j]] * by_z[j];
  }

  N by_sine = angle * (by_z[0] + by_sine_of_cosine * by_z[1]);
  N by_twist = sine * by_z[0] + cosine * by_z[1];
  if (clamped) {
    by_sine = by_sine + sine * by_z[2] + half_length * (sine + mismatch) * by_z[3] - by_z[4];
    by_twist = by_twist + (1 / kTurn) * by_z[2];
  }
  const N tension = Constant<N>(pretension) + (pretension / kTurn) * twist;
  by_e[kStretch] = coils[CoilTile::kInverseLength] * by_sine + tension;
  by_e[kTwist] = by_twist + (pretension / kTurn) * e[kStretch];
  by_e[kShearY] = by_z[2];
  by_e[kShearZ] = by_z[3];
  by_e[kBendY] = by_z[4];
  by_e[kBendZ] = by_z[5];
  return 0.5f * square + tension * e[kStretch];
}

void RingStress(Workspace& work, const BondBatch& batch, Sixes* stresses,
                chain::Columns<1>* energies) {
  using N = Number<1>;
  const RingUnits& units = batch.units;
  Layers<N> net(work.net, work.scratch.data());
  for (size_t b = 0; b < batch.count; b += kLanes) {
    N e[6], by_e[6];
    for (int j = 0; j < 6; ++j)
      e[j] = {Narrow(batch.strains[j] + b, units.origin[j], units.scale[j])};
    const N energy =
        Differentiate(work, net, Coils(batch, b), static_cast<float>(units.pretension), e, by_e);
    Widen(energy.part[0], units.energy, (*energies)[0] + b);
    for (int j = 0; j < 6; ++j)
      Widen(by_e[j].part[0], units.energy * units.scale[j], (*stresses)[j] + b);
  }
}

void RingStressRates(Workspace& work, const BondBatch& batch, const Sixes& rates,
                     Sixes* stress_rates, bool learn) {
  const RingUnits& units = batch.units;
  Layers<Dual> net(work.net, work.scratch.data());
  if (learn) net.Learn(work.by_weights.data(), static_cast<float>(units.energy));
  for (size_t b = 0; b < batch.count; b += kLanes) {
    // The lanes past the last bond must add nothing to the weights' gradient.
    const auto real = hn::FirstN(d, std::min(batch.count - b, kLanes));
    Dual e[6], by_e[6];
    for (int j = 0; j < 6; ++j) {
      e[j] = {
          {hn::IfThenElseZero(real, Narrow(batch.strains[j] + b, units.origin[j], units.scale[j])),
           hn::IfThenElseZero(real, Narrow(rates[j] + b, 0, units.scale[j]))}};
    }
    Differentiate(work, net, Coils(batch, b), static_cast<float>(units.pretension), e, by_e);
    for (int j = 0; j < 6; ++j) {
      Widen(by_e[j].part[1], units.energy * units.scale[j], (*stress_rates)[j] + b);
    }
  }
}

}  // namespace
}  // namespace slinky::esnn::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace slinky::esnn {

HWY_EXPORT(RingStress);
HWY_EXPORT(RingStressRates);

void CoilTile::Set(size_t lane, const Coil& coil, double grip_pitch) {
  const auto set = [&](int row, double value) { rows[row][lane] = static_cast<float>(value); };
  const double length = coil.Length();
  set(kInverseLength, 1 / length);
  set(kSine, coil.pitch / length);
  set(kCosine, 2 * std::numbers::pi / length);
  set(kGripSine, grip_pitch / length);
  for (int row = kScales; const double scale : coil.Scales()) set(row++, scale);
  for (int row = kFeatures; const double feature : coil.Features()) set(row++, feature);
}

CoilTile CoilTile::Of(const Coil& coil) {
  CoilTile tile;
  tile.Set(0, coil);
  for (auto& row : tile.rows) std::ranges::fill(row, row[0]);
  return tile;
}

RingKernel::RingKernel(const Network& network, BondKind kind)
    : work_{kind, network.linear_springs, PackedLayers(network, LayersOf(network, kind))} {
  work_.scratch.resize(work_.net.ScratchFloats());
}

void RingKernel::Stress(const BondBatch& batch, chain::Sixes* stresses,
                        chain::Columns<1>* energies) {
  HWY_DYNAMIC_DISPATCH(RingStress)(work_, batch, stresses, energies);
}

void RingKernel::StressRates(const BondBatch& batch, const chain::Sixes& rates,
                             chain::Sixes* stress_rates, bool learn) {
  const std::vector<Layer>& layers = work_.net.layers;
  learn = learn && !layers.empty();
  if (learn) work_.by_weights.resize(chain::kMaxLanes * (layers.back().end() - layers[0].offset));
  HWY_DYNAMIC_DISPATCH(RingStressRates)(work_, batch, rates, stress_rates, learn);
}

void RingKernel::AddWeightGradient(std::span<double> gradient) const {
  for (size_t i = 0; i < work_.by_weights.size(); i += chain::kMaxLanes) {
    const float* lanes = &work_.by_weights[i];
    gradient[work_.net.layers[0].offset + i / chain::kMaxLanes] +=
        std::reduce(lanes, lanes + chain::kMaxLanes);
  }
}

}  // namespace slinky::esnn
#endif
