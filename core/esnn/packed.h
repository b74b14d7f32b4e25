// Each architecture's weights, arranged for its SIMD kernel.
#ifndef SLINKY_CORE_ESNN_PACKED_H_
#define SLINKY_CORE_ESNN_PACKED_H_

#include <vector>

#include "core/esnn/network.h"
#include "core/esnn/panel.h"

namespace slinky::esnn {

// Both pad the width to whole strips, with features that nothing reads.

// Tanh layers of one width, and then a linear one.
struct PackedLayers {
  // `places` says where they lie in the network's weights. It may be empty.
  PackedLayers(const Network& network, std::vector<Layer> places);

  // For the values and slopes of all hidden features.
  size_t ScratchFloats() const { return kNumberFloats * 2 * depth * width; }

  std::vector<Layer> layers;
  int width;
  int depth;
  std::vector<Panel> forward;   // The layers.
  std::vector<Panel> backward;  // Their transposes, without biases.
};

// Block 0 is the linear first layer, and blocks 1 to `depth` are the Softplus layers. The first
// layer is folded into the later ones, which so read the 6 inputs in its place.
struct PackedPaper {
  explicit PackedPaper(const Network& network);

  int width;
  int depth;
  // For each block: from the inputs and the Softplus blocks before it.
  std::vector<Panel> forward;
  // To the inputs from all blocks, and then to each Softplus block from those after it.
  std::vector<Panel> backward;
  // The last layer's weights, block after block, and its bias.
  std::vector<float> readout;
  float readout_bias;
};

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_PACKED_H_
