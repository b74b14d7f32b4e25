// The native kernels against LibTorch's autograd, on every instruction set that this machine has.
#include <gtest/gtest.h>

#include <span>
#include <vector>

#include "core/esnn/chain_forces.h"
#include "core/training/paper_adjoint.h"
#include "core/training/torch_network.h"
#include "core/training/trainable_forces.h"
#include "tests/core/esnn/kit.h"

namespace slinky::training {
namespace {

using Vector = std::vector<double>;

// The usual sizes, and some that fill no vector.
std::vector<Network> Networks(Architecture architecture) {
  const bool bond = architecture == Architecture::kBond;
  return {testing::RandomNetwork(architecture, bond ? 8 : 32, bond ? 2 : 5, 1),
          testing::RandomNetwork(architecture, 5, 1, 2),
          testing::RandomNetwork(architecture, 37, 3, 3)};
}

TEST(Autograd, GivesTheKernelsForces) {
  for (const Architecture architecture : {Architecture::kBond, Architecture::kPaper}) {
    for (const Network& network : Networks(architecture)) {
      for (const int bars : {2, 17, 76}) {
        SCOPED_TRACE(::testing::Message() << NameOf(architecture) << network.width << "/" << bars);
        const Vector poses = testing::RandomChain(bars, bars);
        const Vector wanted = TorchForces(network, poses, Precision::kDouble);
        Vector forces(poses.size());
        ChainForces(network, bars, {.kernel = Kernel::kReference}).Forces(poses, forces);
        testing::ExpectClose(forces, wanted, 1e-7);
        testing::ForEachSimdTarget([&] {
          ChainForces(network, bars).Forces(poses, forces);
          testing::ExpectClose(forces, wanted, 5e-5);
        });
      }
    }
  }
}

TEST(Autograd, GivesThePaperAdjointsWeightGradient) {
  std::vector<Triplet> triplets(11);
  for (const Network& network : Networks(Architecture::kPaper)) {
    Vector strains = testing::RandomValues(6 * triplets.size(), 4);
    Vector rates = testing::RandomValues(strains.size(), 5);
    for (size_t i = 0; i < strains.size(); ++i) {
      triplets[i / 6].strain[i / 3 % 2][i % 3] = strains[i] /= network.input_scale[i % 3];
      triplets[i / 6].rate[i / 3 % 2][i % 3] = rates[i] /= network.input_scale[i % 3];
    }
    Vector wanted = TorchPowerGradient(network, strains, rates, Precision::kDouble);
    wanted.resize(3 * (wanted.size() / 3 + 1));  // ExpectClose takes threes.
    testing::ForEachSimdTarget([&] {
      PaperAdjoint adjoint(network);
      adjoint.Sweep(std::span(triplets).first(6));
      adjoint.Sweep(std::span(triplets).subspan(6));
      Vector gradient = adjoint.WeightGradient();
      gradient.resize(wanted.size());
      testing::ExpectClose(gradient, wanted, 2e-5);
    });
  }
}

TEST(PaperAdjoint, GivesTheReferencePoseGradient) {
  const Vector poses = testing::RandomChain(9, 6);
  const Vector by_forces = testing::RandomValues(poses.size(), 7);
  for (const Network& network : Networks(Architecture::kPaper)) {
    Vector wanted(poses.size());
    ChainForces(network, 9, {0.6, 0.3, Kernel::kReference}).PullBack(poses, by_forces, wanted);
    testing::ForEachSimdTarget([&] {
      Vector gradient(poses.size());
      TrainableForces(network, 9, {0.6, 0.3}).PullBack(poses, by_forces, gradient);
      testing::ExpectClose(gradient, wanted, 5e-5);
    });
  }
}

}  // namespace
}  // namespace slinky::training
