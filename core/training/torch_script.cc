// Keep this file valid C++17: clang-tidy cannot read LibTorch's headers as C++20.
#include <ATen/ops/from_blob.h>
#include <torch/csrc/jit/api/module.h>

#include <sstream>
#include <string>
#include <vector>

#include "core/esnn/ring_network.h"
#include "core/training/ring_script.h"
#include "core/training/torch_network.h"

namespace slinky::training {
namespace {

// The derivatives are written out, since a caller may have switched autograd off. The network runs
// in the precision of its weights, and the geometry in that of the poses.
constexpr char kBondGeometry[] = R"(
def strains(self, back: Tensor, front: Tensor) -> Tuple[Tensor, Tensor, Tensor]:
    angle = (back[..., 2] + front[..., 2]) / 2
    cos, sin, d = torch.cos(angle), torch.sin(angle), front - back
    stretch, shear = cos * d[..., 0] + sin * d[..., 1], cos * d[..., 1] - sin * d[..., 0]
    return torch.stack([stretch, shear, d[..., 2]], -1), cos, sin

def scaled(self, back: Tensor, front: Tensor) -> Tensor:
    strain = self.strains(back, front)[0]
    return ((strain - self.rest.type_as(strain)) * self.scale.type_as(strain)).type_as(self.bias0)

def bar_forces(self, back: Tensor, front: Tensor, slope: Tensor) -> Tuple[Tensor, Tensor]:
    strain, cos, sin = self.strains(back, front)
    stress = slope.type_as(strain) * self.scale.type_as(strain) * self.energy_scale
    along, across, moment = stress[..., 0], stress[..., 1], stress[..., 2]
    fx, fy = cos * along - sin * across, sin * along + cos * across
    couple = (across * strain[..., 0] - along * strain[..., 1]) / 2
    return torch.stack([fx, fy, couple + moment], -1), torch.stack([-fx, -fy, couple - moment], -1)
)";

constexpr char kBondNetwork[] = R"(
def evaluate(self, z: Tensor) -> Tuple[Tensor, Tensor]:
    weights, biases = self.layers()
    features = [z * z]
    for k in range(len(weights) - 1):
        features.append(torch.tanh(torch.linear(features[k], weights[k], biases[k])))
    exponent = torch.linear(features[-1], weights[-1], biases[-1])
    stiffness = torch.exp(torch.clamp(exponent, -self.max_exponent, self.max_exponent))
    energy = stiffness * features[0]
    slope = torch.matmul(energy * (torch.abs(exponent) <= self.max_exponent), weights[-1])
    for k in range(len(weights) - 1, 0, -1):
        slope = torch.matmul(slope * (1 - features[k] * features[k]), weights[k - 1])
    return energy.sum(-1), 2 * z * (slope + stiffness)

def forward(self, poses: Tensor) -> Tensor:
    back, front = poses[..., :-1, :], poses[..., 1:, :]
    on_back, on_front = self.bar_forces(back, front, self.evaluate(self.scaled(back, front))[1])
    none = torch.zeros_like(poses[..., :1, :])
    return torch.cat([on_back, none], -2) + torch.cat([none, on_front], -2)

def energy(self, poses: Tensor) -> Tensor:
    z = self.scaled(poses[..., :-1, :], poses[..., 1:, :])
    return self.evaluate(z)[0].sum(-1).type_as(poses) * self.energy_scale
)";

constexpr char kPaperNetwork[] = R"(
def mirror_x(self, z: Tensor) -> Tensor:
    return z * torch.tensor([-1.0, 1.0, -1.0, -1.0, 1.0, -1.0]).type_as(z)

def mirror_y(self, z: Tensor) -> Tensor:
    return torch.roll(z, [3], [-1]) * torch.tensor([1.0, -1.0, 1.0, 1.0, -1.0, 1.0]).type_as(z)

def neighbours(self, poses: Tensor) -> Tuple[Tensor, Tensor]:
    behind = torch.cat([poses[..., :1, :], poses[..., :-1, :]], -2)
    return behind, torch.cat([poses[..., 1:, :], poses[..., -1:, :]], -2)

def evaluate(self, poses: Tensor) -> Tuple[Tensor, Tensor]:
    weights, biases = self.layers()
    behind, ahead = self.neighbours(poses)
    z = torch.cat([self.scaled(behind, poses), self.scaled(poses, ahead)], -1)
    copies = torch.stack([z, self.mirror_x(z), self.mirror_y(z), self.mirror_x(self.mirror_y(z))])
    features = torch.linear(copies, weights[0], biases[0])
    gates: List[Tensor] = []
    for k in range(1, len(weights) - 1):
        level = torch.linear(features, weights[k], biases[k])
        gates.append(torch.sigmoid(self.beta * level))
        features = torch.cat([features, torch.softplus(level, self.beta)], -1)
    energy = torch.linear(features * features, weights[-1], biases[-1]).sum(0).sum(-1)
    slope = 2 * features * weights[-1][0]
    for k in range(len(weights) - 2, 0, -1):
        older = weights[k].size(1)
        slope = slope[..., :older] + torch.matmul(slope[..., older:] * gates[k - 1], weights[k])
    slope = torch.matmul(slope, weights[0])
    slope = slope[0] + self.mirror_x(slope[1]) + self.mirror_y(slope[2] + self.mirror_x(slope[3]))
    return energy, slope

def forward(self, poses: Tensor) -> Tensor:
    behind, ahead = self.neighbours(poses)
    slope = self.evaluate(poses)[1]
    from_behind = self.bar_forces(behind, poses, slope[..., :3])[1]
    return from_behind + self.bar_forces(poses, ahead, slope[..., 3:])[0]

def energy(self, poses: Tensor) -> Tensor:
    return self.evaluate(poses)[0].sum(-1).type_as(poses) * self.energy_scale / 2
)";

template <typename T>
at::Tensor Copy(const T* values, at::IntArrayRef shape) {
  return at::from_blob(const_cast<T*>(values), shape, c10::CppTypeToScalarType<T>::value).clone();
}

// Adds the parameters weight0, bias0, weight1, …, and a method that lists them.
void AddLayers(const Network& network, torch::jit::Module& module) {
  std::string matrices;
  std::string biases;
  int count = 0;
  for (const Layer& layer : LayersOf(network)) {
    const std::string number = std::to_string(count++);
    const float* weights = network.weights.data();
    module.register_parameter("weight" + number,
                              Copy(weights + layer.offset, {layer.outputs, layer.inputs}), false);
    module.register_parameter("bias" + number, Copy(weights + layer.bias(0), {layer.outputs}),
                              false);
    matrices += "self.weight" + number + ", ";
    biases += "self.bias" + number + ", ";
  }
  module.define("def layers(self):\n    weights: List[Tensor] = [" + matrices +
                "]\n    biases: List[Tensor] = [" + biases + "]\n    return weights, biases\n");
}

void DefineRings(const Network& network, torch::jit::Module& module) {
  module.register_attribute("depth", c10::IntType::get(), network.depth);
  module.register_attribute("linear_springs", c10::BoolType::get(), network.linear_springs);
  module.register_attribute("input_gain", c10::FloatType::get(), esnn::kInputGain);
  module.register_attribute("trusted", c10::FloatType::get(), esnn::kTrustedStrain);
  module.define(kRingScript);
}

void DefineBars(const Network& network, torch::jit::Module& module) {
  const std::array<double, 3> rest = {network.rest_stretch, 0, 0};
  module.register_buffer("rest", Copy(rest.data(), {3}));
  module.register_buffer("scale", Copy(network.input_scale.data(), {3}));
  module.register_attribute("energy_scale", c10::FloatType::get(), network.energy_scale);
  module.register_attribute("max_exponent", c10::FloatType::get(), kMaxExponent);
  module.register_attribute("beta", c10::FloatType::get(), kSoftplusBeta);
  module.define(kBondGeometry);
  module.define(network.architecture == Architecture::kBond ? kBondNetwork : kPaperNetwork);
}

}  // namespace

std::string ToTorchScript(const Network& network) {
  torch::jit::Module module("Esnn");
  module.register_attribute("training", c10::BoolType::get(), false);
  AddLayers(network, module);
  if (network.architecture == Architecture::kRing) {
    DefineRings(network, module);
  } else {
    DefineBars(network, module);
  }
  std::ostringstream file;
  module.save(file);
  return file.str();
}

}  // namespace slinky::training
