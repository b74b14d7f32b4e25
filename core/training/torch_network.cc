// Keep this file valid C++17: clang-tidy cannot read LibTorch's headers as C++20.
#include "core/training/torch_network.h"

#include <ATen/core/Tensor.h>
#include <ATen/ops/cat.h>
#include <ATen/ops/from_blob.h>
#include <ATen/ops/linear.h>
#include <ATen/ops/softplus.h>
#include <ATen/ops/stack.h>
#include <torch/csrc/autograd/autograd.h>

#include <cstdint>

namespace slinky::training {
namespace {

using at::Tensor;

at::ScalarType TypeOf(Precision precision) {
  return precision == Precision::kFloat ? at::kFloat : at::kDouble;
}

template <typename T>
Tensor Copy(const T* values, at::IntArrayRef shape, at::ScalarType type) {
  const Tensor view =
      at::from_blob(const_cast<T*>(values), shape, c10::CppTypeToScalarType<T>::value);
  return view.to(type, /*non_blocking=*/false, /*copy=*/true);
}

Tensor Rows(const std::vector<double>& values, int64_t columns, at::ScalarType type) {
  return Copy(values.data(), {static_cast<int64_t>(values.size()) / columns, columns}, type);
}

void Append(const Tensor& tensor, std::vector<double>& values) {
  const Tensor flat = tensor.to(at::kDouble).contiguous();
  values.insert(values.end(), flat.data_ptr<double>(), flat.data_ptr<double>() + flat.numel());
}

class TorchNetwork {
 public:
  TorchNetwork(const Network& network, at::ScalarType type) : network_(network) {
    const float* weights = network.weights.data();
    for (const Layer& layer : LayersOf(network)) {
      parameters_.push_back(Copy(weights + layer.offset, {layer.outputs, layer.inputs}, type));
      parameters_.push_back(Copy(weights + layer.bias(0), {layer.outputs}, type));
    }
    const std::array<double, 3> rest = {network.rest_stretch, 0, 0};
    rest_ = Copy(rest.data(), {3}, type);
    scale_ = Copy(network.input_scale.data(), {3}, type);
  }

  // Each layer's matrix and then its biases.
  const std::vector<Tensor>& parameters() const { return parameters_; }

  // Summed over the rows of `strains`.
  Tensor Energy(const Tensor& strains) const {
    const Tensor z = strains.view({-1, 3}).sub(rest_).mul(scale_);
    const bool bond = network_.architecture == Architecture::kBond;
    return (bond ? BondEnergy(z) : TripletEnergy(z.view({-1, 6}))).mul(network_.energy_scale);
  }

 private:
  Tensor Linear(size_t layer, const Tensor& input) const {
    return at::linear(input, parameters_[2 * layer], parameters_[2 * layer + 1]);
  }

  Tensor BondEnergy(const Tensor& z) const {
    const Tensor u = z.mul(z);
    Tensor hidden = u;
    for (int layer = 0; layer < network_.depth; ++layer) hidden = Linear(layer, hidden).tanh();
    return Linear(network_.depth, hidden).clamp(-kMaxExponent, kMaxExponent).exp().mul(u).sum();
  }

  Tensor TripletEnergy(const Tensor& z) const {
    const Tensor flip_x = Rows({-1, 1, -1, -1, 1, -1}, 6, z.scalar_type());
    const Tensor mirrored = z.roll(3, 1).mul(Rows({1, -1, 1, 1, -1, 1}, 6, z.scalar_type()));
    Tensor features = Linear(0, at::cat({z, z.mul(flip_x), mirrored, mirrored.mul(flip_x)}));
    for (int layer = 1; layer <= network_.depth; ++layer) {
      features = at::cat({features, at::softplus(Linear(layer, features), kSoftplusBeta)}, 1);
    }
    return Linear(network_.depth + 1, features.square()).sum();
  }

  const Network& network_;
  std::vector<Tensor> parameters_;
  Tensor rest_;
  Tensor scale_;
};

Tensor Strains(const Tensor& back, const Tensor& front) {
  const std::vector<Tensor> difference = front.sub(back).unbind(1);
  const Tensor angle = front.select(1, 2).add(back.select(1, 2)).div(2);
  const Tensor cos = angle.cos();
  const Tensor sin = angle.sin();
  return at::stack({cos.mul(difference[0]).add(sin.mul(difference[1])),
                    cos.mul(difference[1]).sub(sin.mul(difference[0])), difference[2]},
                   1);
}

}  // namespace

std::vector<double> TorchPowerGradient(const Network& network, const std::vector<double>& strains,
                                       const std::vector<double>& rates, Precision precision) {
  const at::ScalarType type = TypeOf(precision);
  const TorchNetwork net(network, type);
  for (const Tensor& parameter : net.parameters()) parameter.requires_grad_();
  const Tensor input = Rows(strains, 3, type).requires_grad_();
  const Tensor stresses =
      torch::autograd::grad({net.Energy(input)}, {input}, {}, true, /*create_graph=*/true)[0];
  const std::vector<Tensor> gradients = torch::autograd::grad(
      {stresses}, net.parameters(), {Rows(rates, 3, type)}, false, false, /*allow_unused=*/true);
  std::vector<double> flat;
  for (const Tensor& gradient : gradients) {
    if (gradient.defined()) Append(gradient, flat);
  }
  flat.resize(network.weights.size());  // The paper's last bias moves no force.
  return flat;
}

std::vector<double> TorchForces(const Network& network, const std::vector<double>& poses,
                                Precision precision) {
  const Tensor fixed = Rows(poses, 3, TypeOf(precision));
  const Tensor moving = fixed.clone().requires_grad_();
  const int64_t bonds = fixed.size(0) - 1;
  Tensor strains;
  if (network.architecture == Architecture::kBond) {
    strains = Strains(moving.narrow(0, 0, bonds), moving.narrow(0, 1, bonds));
  } else {
    const Tensor behind = at::cat({fixed.narrow(0, 0, 1), fixed.narrow(0, 0, bonds)});
    const Tensor ahead = at::cat({fixed.narrow(0, 1, bonds), fixed.narrow(0, bonds, 1)});
    strains = at::cat({Strains(behind, moving), Strains(moving, ahead)}, 1);
  }
  const Tensor energy = TorchNetwork(network, TypeOf(precision)).Energy(strains);
  std::vector<double> forces;
  Append(torch::autograd::grad({energy}, {moving})[0].neg(), forces);
  return forces;
}

}  // namespace slinky::training
