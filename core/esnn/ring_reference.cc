// The energy as ring_network.h states it, one bond at a time, in double precision.
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "core/esnn/ring_law.h"

namespace slinky::esnn {
namespace {

using chain::Sixes;
using Strains = std::array<double, 6>;
// A tiny imaginary part carries a derivative, exactly: the complex-step method.
using Number = std::complex<double>;
using Numbers = std::vector<Number>;

constexpr double kTurn = 2 * std::numbers::pi;

Numbers Run(const Network& network, BondKind kind, Numbers features) {
  const std::vector<Layer> layers = LayersOf(network, kind);
  for (const Layer& layer : layers) {
    Numbers sums(layer.outputs);
    for (int o = 0; o < layer.outputs; ++o) {
      sums[o] = network.weights[layer.bias(o)];
      for (int i = 0; i < layer.inputs; ++i) {
        sums[o] += double{network.weights[layer.weight(o, i)]} * features[i];
      }
      if (&layer != &layers.back()) sums[o] = std::tanh(sums[o]);
    }
    features = sums;
  }
  return features;
}

// z + B z.
Numbers Corrected(const Network& network, BondKind kind, const Coil& coil, const Numbers& z) {
  Numbers x = z;
  for (Number& input : x) input *= kInputGain;
  if (kind == BondKind::kInner) {
    x = {x[0], x[1], x[2] * x[2] + x[3] * x[3], x[4] * x[4] + x[5] * x[5],
         x[2] * x[4] + x[3] * x[5]};
  }
  for (const double feature : coil.Features()) x.emplace_back(feature);
  const Numbers b = Run(network, kind, x);
  Numbers y = z;
  if (kind == BondKind::kInner) {
    for (int j = 0; j < 2; ++j) {
      y[j] += b[j] * z[j];
      y[2 + j] += b[2] * z[2 + j] + b[4] * z[4 + j];
      y[4 + j] += b[3] * z[4 + j];
    }
  } else {
    for (int i = 0, entry = 0; i < 6; ++i) {
      for (int j = 0; j <= i; ++j) y[i] += b[entry++] * z[j];
    }
  }
  return y;
}

class RingReference final : public chain::RingElasticity {
 public:
  RingReference(const Network& network, const Scenario& scenario)
      : network_(network), coil_(Coil::Of(scenario)), units_(RingUnits::Of(scenario)) {}

  double Stress(const Sixes& strains, const chain::RingEnds& ends, Sixes* stresses) override {
    double energy = 0;
    for (size_t b = 1; b + 1 < strains.size(); ++b) {
      const Bond bond = BondAt(strains, ends, b);
      const Strains gradient = Gradient(bond, bond.strains);
      for (int k = 0; k < 6; ++k) (*stresses)[k][b] = units_.energy * bond.scale[k] * gradient[k];
      energy += units_.energy * Energy(bond, {bond.strains.begin(), bond.strains.end()}).real();
    }
    return energy;
  }

  // By central differences, which are good to about ten digits here.
  void StressRates(const Sixes& strains, const chain::RingEnds& ends, const Sixes& rates,
                   Sixes* stress_rates) override {
    for (size_t b = 1; b + 1 < strains.size(); ++b) {
      const Bond bond = BondAt(strains, ends, b);
      double length = 0;
      for (int k = 0; k < 6; ++k) length = std::hypot(length, bond.scale[k] * rates[k][b]);
      const double step = 1e-6 / (length > 0 ? length : 1);
      Strains above = bond.strains, below = above;
      for (int k = 0; k < 6; ++k) {
        above[k] += step * bond.scale[k] * rates[k][b];
        below[k] -= step * bond.scale[k] * rates[k][b];
      }
      const Strains high = Gradient(bond, above), low = Gradient(bond, below);
      for (int k = 0; k < 6; ++k) {
        (*stress_rates)[k][b] = units_.energy * bond.scale[k] * (high[k] - low[k]) / (2 * step);
      }
    }
  }

 private:
  // In the networks' units.
  struct Bond {
    BondKind kind = BondKind::kInner;
    double grip_pitch = 0;
    Strains scale;
    Strains strains;
  };

  Bond BondAt(const Sixes& strains, const chain::RingEnds& ends, size_t b) const {
    Bond bond = {.scale = units_.scale};
    const bool first = b == 1, last = b + 2 == strains.size();
    if (first != last && network_.depth > 0) {
      const chain::RingEnd& end = ends[first ? kFirstEnd : kLastEnd];
      bond.kind = end.clamped ? BondKind::kClamped : BondKind::kFree;
      bond.grip_pitch = end.grip_pitch * units_.scale[0];
      for (int k = 0; last && k < 6; ++k) bond.scale[k] *= kReversal[k];
    }
    for (int k = 0; k < 6; ++k)
      bond.strains[k] = (strains[k][b] - units_.origin[k]) * bond.scale[k];
    return bond;
  }

  Number Energy(const Bond& bond, const Numbers& e) const {
    const double length = coil_.Length();
    const Number stretch = coil_.pitch + e[0], twist = e[3];
    const Number sine = stretch / length, cosine = std::sqrt(1.0 - sine * sine);
    Numbers z = {(kTurn + twist) * sine - kTurn * coil_.pitch / length,
                 (kTurn + twist) * cosine - kTurn * kTurn / length,
                 e[1],
                 e[2],
                 e[4],
                 e[5]};
    if (network_.linear_springs) {
      z[0] = kTurn * e[0] / length;
      z[1] = twist;
    }
    if (bond.kind == BondKind::kClamped) {
      const double grip = bond.grip_pitch / length;
      z[2] += (sine - grip) * (sine + grip) / 2.0 + twist / kTurn;
      z[3] += stretch * (sine - grip) / 2.0;
      z[4] -= sine - grip;
    }
    for (int j = 0; j < 6; ++j) z[j] *= coil_.Scales()[j < 2 ? j : j / 2 + 1];
    if (network_.depth > 0) {
      const Number lengths[] = {std::sqrt(z[2] * z[2] + z[3] * z[3]),
                                std::sqrt(z[4] * z[4] + z[5] * z[5])};
      z = Corrected(network_, bond.kind, coil_, z);
      for (const Number& size : lengths) {
        if (size.real() > kTrustedStrain) z.push_back(size - kTrustedStrain);
      }
    }
    // A flat turn's axial stiffness is 1 / 2π, which gives the energy that winding put in.
    const double tension = units_.pretension;
    Number energy = tension * e[0] * (1.0 + twist / kTurn) + kTurn * tension * tension / 2;
    for (const Number& part : z) energy += part * part / 2.0;
    return energy;
  }

  Strains Gradient(const Bond& bond, const Strains& at) const {
    constexpr double kStep = 1e-30;
    Strains gradient;
    for (int k = 0; k < 6; ++k) {
      Numbers e(at.begin(), at.end());
      e[k].imag(kStep);
      gradient[k] = Energy(bond, e).imag() / kStep;
    }
    return gradient;
  }

  Network network_;
  Coil coil_;
  RingUnits units_;
};

}  // namespace

std::unique_ptr<chain::RingElasticity> MakeRingReference(const Network& network,
                                                         const Scenario& scenario) {
  return std::make_unique<RingReference>(network, scenario);
}

}  // namespace slinky::esnn
