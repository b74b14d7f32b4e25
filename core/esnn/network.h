// The Euclidean-symmetric networks as plain data.
//
// The two planar ones see a chain of bars through the strains (ξ, η, θ) of its bonds. Between bars
// i and i + 1, (ξ, η) is the difference of their centres rotated by minus their mean angle, and θ
// the difference of their angles.
#ifndef SLINKY_CORE_ESNN_NETWORK_H_
#define SLINKY_CORE_ESNN_NETWORK_H_

#include <array>
#include <cstddef>
#include <vector>

namespace slinky {

enum class Architecture {
  // One energy for each bond, and forces that are minus the gradient of their sum:
  //   z = ((ξ - rest_stretch, η, θ) × input_scale),  u = z²,
  //   energy = energy_scale × Σⱼ exp(netⱼ(u)) uⱼ.
  // The net has `depth` tanh layers of `width`, then a linear layer of 3 whose biases are the
  // springs' log stiffnesses. The exponent is held within ±kMaxExponent.
  kBond,
  // One energy for each bar, from the bonds behind (1) and ahead (2) of it:
  //   z = (ξ₁ - rest_stretch, η₁, θ₁, ξ₂ - rest_stretch, η₂, θ₂) × input_scale,
  //   energy = energy_scale × (f(z) + f(Rx z) + f(Ry z) + f(Rx Ry z)),
  //   Rx z = (-z₀, z₁, -z₂, -z₃, z₄, -z₅),  Ry z = (z₃, -z₄, z₅, z₀, -z₁, z₂).
  // f is a linear layer of `width`; `depth` Softplus layers of `width`, each of which reads all
  // features so far and appends its own; a square; and a linear layer of 1. A bar's force is minus
  // the derivative of its own energy by its own pose. Beyond each end lies a ghost bar, which makes
  // a bond with ξ = η = θ = 0 and is held still in that derivative. The paper's rest_stretch is 0.
  kPaper,
  // One energy for each bond between rings in 3D, for any coil: core/esnn/ring_network.h states it.
  // It has three networks, whose weights follow one another, and no use for the scales below.
  kRing,
};

// "bond", "paper" or "ring".
const char* NameOf(Architecture architecture);

inline constexpr int kMaxWidth = 256;
inline constexpr int kMaxDepth = 16;
inline constexpr double kMaxExponent = 60;
inline constexpr double kSoftplusBeta = 10;

struct Network {
  Architecture architecture = Architecture::kBond;
  int width = 16;
  int depth = 2;
  double rest_stretch = 0;                     // m.
  std::array<double, 3> input_scale{1, 1, 1};  // 1/m, 1/m, 1/rad.
  double energy_scale = 1;                     // J.
  // Layer after layer from the input, each as torch.nn.Linear keeps it: the matrix
  // [outputs][inputs] row by row, then the biases.
  std::vector<float> weights;
  // For rings at depth 0: four linear springs instead of the closed form, as a yardstick.
  bool linear_springs = false;

  bool operator==(const Network&) const = default;
};

// Where one layer lies in Network::weights.
struct Layer {
  int inputs;
  int outputs;
  size_t offset;

  size_t weight(int output, int input) const { return offset + output * inputs + input; }
  size_t bias(int output) const { return offset + outputs * inputs + output; }
  size_t end() const { return bias(outputs); }
};

// These two read only the architecture, width and depth.
std::vector<Layer> LayersOf(const Network& network);
size_t WeightCount(const Network& network);

}  // namespace slinky

#endif  // SLINKY_CORE_ESNN_NETWORK_H_
