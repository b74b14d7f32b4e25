// Weights and scales in the form that the SIMD kernels read.
#ifndef SLINKY_CORE_ESNN_PANEL_H_
#define SLINKY_CORE_ESNN_PANEL_H_

#include <array>
#include <cstddef>
#include <vector>

#include "core/chain/columns.h"
#include "core/esnn/network.h"

namespace slinky::esnn {

using chain::AlignedVector;
using chain::kMaxLanes;

using chain::AlignedVector;
using chain::kMaxLanes;

// Floats of scratch memory that hold one of a kernel's numbers on any instruction set.
inline constexpr size_t kNumberFloats = 2 * kMaxLanes;

// An affine map, zero at first. Its outputs come in strips, whose weights lie input by input, so a
// kernel reads them in order while it holds a strip's sums in registers.
class Panel {
 public:
  static constexpr int kStrip = 8;
  static constexpr int Padded(int count) { return (count + kStrip - 1) / kStrip * kStrip; }

  Panel(int inputs, int outputs)
      : inputs_(inputs), weights_(Padded(outputs) * inputs), biases_(Padded(outputs)) {}

  int inputs() const { return inputs_; }
  const float* weights(int output) const { return weights_.data() + Index(output, 0); }
  const float* biases(int output) const { return &biases_[output]; }

  void SetWeight(int output, int input, double value) {
    weights_[Index(output, input)] = static_cast<float>(value);
  }
  void SetBias(int output, double value) { biases_[output] = static_cast<float>(value); }

 private:
  size_t Index(int output, int input) const {
    return (output / kStrip * inputs_ + input) * kStrip + output % kStrip;
  }

  int inputs_;
  std::vector<float> weights_;
  std::vector<float> biases_;
};

// Between SI units in double and a network's own in float.
struct Units {
  Units(const Network& network, double modulus_ratio)
      : origin{network.rest_stretch, 0, 0},
        input(network.input_scale),
        energy(network.energy_scale * modulus_ratio) {}

  std::array<double, 3> origin;
  std::array<double, 3> input;
  double energy;
};

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_PANEL_H_
