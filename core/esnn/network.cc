#include "core/esnn/network.h"

#include "core/esnn/ring_network.h"

namespace slinky {

const char* NameOf(Architecture architecture) {
  if (architecture == Architecture::kRing) return "ring";
  return architecture == Architecture::kBond ? "bond" : "paper";
}

std::vector<Layer> LayersOf(const Network& network) {
  std::vector<Layer> layers;
  const auto add = [&](int inputs, int outputs) {
    layers.push_back({inputs, outputs, layers.empty() ? 0 : layers.back().end()});
  };
  const int width = network.width;
  const auto add_stack = [&](int inputs, int hidden, int outputs) {
    for (int k = 0; k < network.depth; ++k) add(k == 0 ? inputs : hidden, hidden);
    add(hidden, outputs);
  };
  if (network.architecture == Architecture::kBond) {
    add_stack(3, width, 3);
  } else if (network.architecture == Architecture::kRing) {
    if (network.depth == 0) return {};
    for (const esnn::BondKind kind : esnn::kBondKinds) {
      add_stack(StrainInputs(kind) + esnn::kCoilFeatures, HiddenWidth(kind, width), Outputs(kind));
    }
  } else {
    add(6, width);
    for (int k = 1; k <= network.depth; ++k) add(k * width, width);
    add((network.depth + 1) * width, 1);
  }
  return layers;
}

size_t WeightCount(const Network& network) {
  const std::vector<Layer> layers = LayersOf(network);
  return layers.empty() ? 0 : layers.back().end();
}

}  // namespace slinky
