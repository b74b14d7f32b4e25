#include "core/esnn/network.h"

namespace slinky {

const char* NameOf(Architecture architecture) {
  return architecture == Architecture::kBond ? "bond" : "paper";
}

std::vector<Layer> LayersOf(const Network& network) {
  std::vector<Layer> layers;
  const auto add = [&](int inputs, int outputs) {
    layers.push_back({inputs, outputs, layers.empty() ? 0 : layers.back().end()});
  };
  const int width = network.width;
  if (network.architecture == Architecture::kBond) {
    for (int k = 0; k < network.depth; ++k) add(k == 0 ? 3 : width, width);
    add(width, 3);
  } else {
    add(6, width);
    for (int k = 1; k <= network.depth; ++k) add(k * width, width);
    add((network.depth + 1) * width, 1);
  }
  return layers;
}

size_t WeightCount(const Network& network) { return LayersOf(network).back().end(); }

}  // namespace slinky
