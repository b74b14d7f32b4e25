// Each architecture's weights, arranged for its SIMD kernel.
#ifndef SLINKY_CORE_ESNN_PACKED_H_
#define SLINKY_CORE_ESNN_PACKED_H_

#include <vector>

#include "core/esnn/network.h"
#include "core/esnn/panel.h"

namespace slinky {

// Both pad the width to whole strips, with features that nothing reads.

struct PackedBond {
  explicit PackedBond(const Network& network);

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

}  // namespace slinky

#endif  // SLINKY_CORE_ESNN_PACKED_H_
