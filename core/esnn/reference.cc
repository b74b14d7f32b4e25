// Both networks as network.h states them, one bond or bar at a time, in double precision.
#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "core/esnn/kernels.h"

namespace slinky::esnn {
namespace {

using Values = std::vector<double>;

struct Evaluation {
  double energy = 0;
  Values gradient;
};

Values Forward(const Network& network, const Layer& layer, const Values& inputs) {
  Values outputs(layer.outputs);
  for (int o = 0; o < layer.outputs; ++o) {
    outputs[o] = network.weights[layer.bias(o)];
    for (int i = 0; i < layer.inputs; ++i) {
      outputs[o] += network.weights[layer.weight(o, i)] * inputs[i];
    }
  }
  return outputs;
}

// From derivatives by a layer's outputs to those by its inputs.
Values Backward(const Network& network, const Layer& layer, const Values& by_output) {
  Values by_input(layer.inputs);
  for (int o = 0; o < layer.outputs; ++o) {
    for (int i = 0; i < layer.inputs; ++i) {
      by_input[i] += network.weights[layer.weight(o, i)] * by_output[o];
    }
  }
  return by_input;
}

Evaluation BondEnergy(const Network& network, const std::vector<Layer>& layers, const Values& z) {
  const Values u = {z[0] * z[0], z[1] * z[1], z[2] * z[2]};
  std::vector<Values> features = {u};
  for (int l = 0; l < network.depth; ++l) {
    features.push_back(Forward(network, layers[l], features.back()));
    for (double& feature : features.back()) feature = std::tanh(feature);
  }
  const Values exponents = Forward(network, layers.back(), features.back());

  Evaluation result;
  Values stiffness(3), by(3);
  for (int j = 0; j < 3; ++j) {
    stiffness[j] = std::exp(std::clamp(exponents[j], -kMaxExponent, kMaxExponent));
    result.energy += stiffness[j] * u[j];
    by[j] = std::abs(exponents[j]) <= kMaxExponent ? stiffness[j] * u[j] : 0;
  }
  for (int l = network.depth; l > 0; --l) {
    by = Backward(network, layers[l], by);
    for (int i = 0; i < network.width; ++i) by[i] *= 1 - features[l][i] * features[l][i];
  }
  by = Backward(network, layers[0], by);
  for (int j = 0; j < 3; ++j) result.gradient.push_back(2 * z[j] * (stiffness[j] + by[j]));
  return result;
}

Evaluation DenseNet(const Network& network, const std::vector<Layer>& layers, const Values& z) {
  Values features = Forward(network, layers[0], z);
  Values slopes(features.size(), 1);
  for (int l = 1; l <= network.depth; ++l) {
    for (const double sum : Forward(network, layers[l], features)) {
      const double x = kSoftplusBeta * sum;
      features.push_back((std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x)))) / kSoftplusBeta);
      slopes.push_back(1 / (1 + std::exp(-x)));
    }
  }
  Values squares = features;
  for (double& square : squares) square *= square;

  Values by = Backward(network, layers.back(), {1});
  for (size_t i = 0; i < by.size(); ++i) by[i] *= 2 * features[i];
  for (int l = network.depth; l >= 1; --l) {
    const int first = layers[l].inputs;
    Values by_sum(network.width);
    for (int i = 0; i < network.width; ++i) by_sum[i] = by[first + i] * slopes[first + i];
    const Values through = Backward(network, layers[l], by_sum);
    for (int i = 0; i < first; ++i) by[i] += through[i];
  }
  return {Forward(network, layers.back(), squares)[0], Backward(network, layers[0], by)};
}

Evaluation TripletEnergy(const Network& network, const std::vector<Layer>& layers,
                         const Values& z) {
  Evaluation result{.gradient = Values(6)};
  for (const Mirror& mirror : kMirrors) {
    Values copy(6);
    for (int k = 0; k < 6; ++k) copy[k] = mirror.sign[k] * z[mirror.source[k]];
    const Evaluation f = DenseNet(network, layers, copy);
    result.energy += f.energy;
    for (int k = 0; k < 6; ++k) result.gradient[mirror.source[k]] += mirror.sign[k] * f.gradient[k];
  }
  return result;
}

// A site is what has one energy: a bond, or a bar with the two bonds from its own index on.
class Reference final : public Elasticity {
 public:
  Reference(const Network& network, double modulus_ratio)
      : network_(network),
        layers_(LayersOf(network)),
        scale_(network.energy_scale * modulus_ratio),
        bond_(network.architecture == Architecture::kBond) {}

  void Stress(const Triples& strains, Stresses* stresses) override {
    for (size_t site = bond_ ? 1 : 0; site + 1 < strains.size(); ++site) {
      const Evaluation at = Evaluate(Inputs(strains, site));
      stresses->energy[0][site] = scale_ * at.energy / (bond_ ? 1 : 2);
      for (int j = 0; j < 3; ++j) {
        stresses->right[j][site] = Unit(j) * at.gradient[j];
        stresses->left[j][bond_ ? site : site + 1] = Unit(j) * at.gradient[bond_ ? j : 3 + j];
      }
    }
  }

  // By central differences, which are good to about ten digits here.
  void PullBack(const Triples& strains, const Sides& weights, Triples* gradient) override {
    gradient->Clear();
    for (size_t site = bond_ ? 1 : 0; site + 1 < strains.size(); ++site) {
      Values above = Inputs(strains, site), below = above, direction(above.size());
      double length = 0;
      for (int j = 0; j < 3; ++j) {
        const double scale = network_.input_scale[j];
        direction[j] = scale * weights.right[j][site];
        direction[bond_ ? j : 3 + j] += scale * weights.left[j][bond_ ? site : site + 1];
      }
      for (const double component : direction) length = std::hypot(length, component);
      if (length == 0) continue;
      const double step = 1e-5 / length;
      for (size_t k = 0; k < above.size(); ++k) {
        above[k] += step * direction[k];
        below[k] -= step * direction[k];
      }
      const Values high = Evaluate(above).gradient, low = Evaluate(below).gradient;
      for (int k = 0; k < static_cast<int>(high.size()); ++k) {
        (*gradient)[k % 3][site + k / 3] += Unit(k % 3) * (high[k] - low[k]) / (2 * step);
      }
    }
  }

 private:
  Values Inputs(const Triples& strains, size_t site) const {
    Values z(bond_ ? 3 : 6);
    for (int k = 0; k < static_cast<int>(z.size()); ++k) {
      const double origin = k % 3 == chain::kStretch ? network_.rest_stretch : 0;
      z[k] = (strains[k % 3][site + k / 3] - origin) * network_.input_scale[k % 3];
    }
    return z;
  }

  Evaluation Evaluate(const Values& z) const {
    return bond_ ? BondEnergy(network_, layers_, z) : TripletEnergy(network_, layers_, z);
  }

  double Unit(int strain) const { return scale_ * network_.input_scale[strain]; }

  Network network_;
  std::vector<Layer> layers_;
  double scale_;
  bool bond_;
};

}  // namespace

std::unique_ptr<Elasticity> MakeReference(const Network& network, double modulus_ratio) {
  return std::make_unique<Reference>(network, modulus_ratio);
}

}  // namespace slinky::esnn
