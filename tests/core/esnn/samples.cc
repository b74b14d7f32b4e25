#include "tests/core/esnn/samples.h"

#include <cmath>
#include <random>
#include <utility>

#include "core/scenario/properties.h"

namespace slinky::testing {

std::vector<double> RandomValues(size_t count, uint32_t seed) {
  std::mt19937 random(seed);
  std::vector<double> values(count);
  for (double& value : values) value = std::uniform_real_distribution<double>(-1, 1)(random);
  return values;
}

Network RandomNetwork(Architecture architecture, int width, int depth, uint32_t seed) {
  Network network{.architecture = architecture,
                  .width = width,
                  .depth = depth,
                  .rest_stretch = architecture == Architecture::kBond ? 7e-4 : 0,
                  .input_scale = {100, 2000, 10},
                  .energy_scale = 1e-4};
  const std::vector<double> values = RandomValues(WeightCount(network), seed);
  for (const Layer& layer : LayersOf(network)) {
    for (size_t i = layer.offset; i < layer.end(); ++i) {
      network.weights.push_back(static_cast<float>(values[i] / std::sqrt(layer.inputs)));
    }
  }
  return network;
}

std::vector<double> RandomChain(int bars, uint32_t seed) {
  std::vector<double> poses = RandomValues(3 * static_cast<size_t>(bars), seed);
  for (size_t i = 3; i < poses.size(); i += 3) {
    const double stretch = 0.007 + 0.006 * poses[i], shear = 5e-4 * poses[i + 1];
    poses[i + 2] = poses[i - 1] + 0.1 * poses[i + 2];
    const double angle = (poses[i - 1] + poses[i + 2]) / 2;
    poses[i] = poses[i - 3] + std::cos(angle) * stretch - std::sin(angle) * shear;
    poses[i + 1] = poses[i - 2] + std::sin(angle) * stretch + std::cos(angle) * shear;
  }
  return poses;
}

std::shared_ptr<const EsnnModel> PaperSpringModel(const Scenario& scenario, int width, int depth) {
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  ModelData data = LinearSpringModel(scenario)->data();
  Network& network = data.network = RandomNetwork(Architecture::kPaper, width, depth, 1);
  network.rest_stretch = turn.pitch;
  const std::vector<Layer> layers = LayersOf(network);
  for (const Layer& layer : {layers.front(), layers.back()}) {
    for (size_t i = layer.offset; i < layer.end(); ++i) network.weights[i] = 0;
  }
  // Of the four copies, two see the bond behind in their first three inputs, and two the bond
  // ahead.
  const double springs[] = {turn.axial_stiffness, turn.shear_stiffness, turn.bending_stiffness};
  for (int j = 0; j < 3; ++j) {
    network.weights[layers.front().weight(j, j)] = 1;
    network.weights[layers.back().weight(0, j)] = static_cast<float>(
        springs[j] / 4 / (network.energy_scale * std::pow(network.input_scale[j], 2)));
  }
  return *EsnnModel::Create(std::move(data));
}

std::shared_ptr<const EsnnModel> NonlinearSpringModel(const Scenario& scenario) {
  ModelData data = LinearSpringModel(scenario)->data();
  Network& network = data.network;
  const Network random = RandomNetwork(Architecture::kBond, network.width, network.depth, 1);
  const Layer last = LayersOf(network).back();
  for (size_t i = 0; i < last.bias(0); ++i) {
    network.weights[i] = random.weights[i] * (i < last.offset ? 1.0f : 0.1f);
  }
  return *EsnnModel::Create(std::move(data));
}

}  // namespace slinky::testing
