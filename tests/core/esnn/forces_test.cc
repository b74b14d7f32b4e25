#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <numeric>
#include <ostream>
#include <vector>

#include "core/chain/elastic_chain.h"
#include "core/esnn/chain_forces.h"
#include "core/esnn/kernels.h"
#include "core/scenario/properties.h"
#include "tests/core/esnn/kit.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

using Values = std::vector<double>;
constexpr ForceOptions kReference = {.kernel = Kernel::kReference};

Values ForcesOf(ChainForces& chain, const Values& poses) {
  Values forces(poses.size());
  chain.Forces(poses, forces);
  return forces;
}

Values PullBackOf(ChainForces& chain, const Values& poses, const Values& weights) {
  Values gradient(poses.size());
  chain.PullBack(poses, weights, gradient);
  return gradient;
}

template <typename Function>
Values Differences(Function function, Values poses) {
  Values gradient(poses.size());
  for (size_t i = 0; i < poses.size(); ++i) {
    const double step = i % 3 == 2 ? 1e-6 : 1e-8, middle = poses[i];
    poses[i] = middle + step;
    const double above = function(poses);
    poses[i] = middle - step;
    gradient[i] = (above - function(poses)) / (2 * step);
    poses[i] = middle;
  }
  return gradient;
}

struct NetworkShape {
  Architecture architecture;
  int width;
  int depth;
};

void PrintTo(const NetworkShape& shape, std::ostream* out) {
  *out << NameOf(shape.architecture) << " " << shape.width << "x" << shape.depth;
}

class NetworkTest : public ::testing::TestWithParam<NetworkShape> {
 protected:
  const Network network_ =
      RandomNetwork(GetParam().architecture, GetParam().width, GetParam().depth, 7);
};

INSTANTIATE_TEST_SUITE_P(Shapes, NetworkTest,
                         ::testing::Values(NetworkShape{Architecture::kBond, 16, 2},
                                           NetworkShape{Architecture::kBond, 5, 1},
                                           NetworkShape{Architecture::kBond, 19, 3},
                                           NetworkShape{Architecture::kPaper, 32, 5},
                                           NetworkShape{Architecture::kPaper, 3, 1},
                                           NetworkShape{Architecture::kPaper, 10, 2}));

TEST_P(NetworkTest, KernelEqualsReferenceOnEveryTarget) {
  for (const int bars : {2, 3, 7, 8, 9, 15, 16, 17, 33}) {
    SCOPED_TRACE(bars);
    const Values poses = RandomChain(bars, bars), weights = RandomValues(poses.size(), 1);
    ChainForces reference(network_, bars, {0.5, 0.01, Kernel::kReference});
    const double energy = reference.Energy(poses);
    const Values forces = ForcesOf(reference, poses);
    const Values gradient = PullBackOf(reference, poses, weights);
    ForEachSimdTarget([&] {
      ChainForces kernel(network_, bars, {0.5, 0.01, Kernel::kSimd});
      EXPECT_NEAR(kernel.Energy(poses), energy, 2e-5 * std::abs(energy));
      ExpectClose(ForcesOf(kernel, poses), forces, 2e-5);
      ExpectClose(PullBackOf(kernel, poses, weights), gradient, 1e-4);
    });
  }
}

TEST_P(NetworkTest, IsEuclideanSymmetric) {
  const auto check = [&](const ForceOptions& options, double tolerance) {
    ChainForces chain(network_, 19, options);
    const ChainFunction function = [&](const Values& poses) {
      return EnergyAndForces{chain.Energy(poses), ForcesOf(chain, poses)};
    };
    for (uint32_t seed = 0; seed < 3; ++seed) {
      ExpectSymmetric(function, network_.architecture, 19, seed, tolerance);
    }
  };
  check(kReference, 1e-9);
  ForEachSimdTarget([&] { check({}, 2e-5); });
}

TEST_P(NetworkTest, PullBackMatchesFiniteDifferences) {
  const Values poses = RandomChain(5, 3), weights = RandomValues(poses.size(), 4);
  ChainForces chain(network_, 5, {.pretension = 0.01, .kernel = Kernel::kReference});
  const auto weighted = [&](const Values& at) {
    return std::inner_product(weights.begin(), weights.end(), ForcesOf(chain, at).begin(), 0.0);
  };
  ExpectClose(PullBackOf(chain, poses, weights), Differences(weighted, poses), 1e-6);
}

TEST_P(NetworkTest, StiffnessMatchesFiniteDifferences) {
  constexpr int kBars = 7;
  const Values poses = RandomChain(kBars, 5), direction = RandomValues(poses.size(), 6);
  Values blocks(chain::kBlockValuesPerBody<3> * kBars), product(poses.size());
  ChainForces(network_, kBars).Stiffness(poses, blocks);
  for (size_t n = 0; n < blocks.size(); ++n) {
    const size_t row = n / 27 * 3 + n % 9 / 3, column = n / 27 * 3 + n % 27 / 9 * 3 + n % 3 - 3;
    if (column < poses.size()) {
      product[row] += blocks[n] * direction[column];
    } else {
      EXPECT_EQ(blocks[n], 0);
    }
  }

  ChainForces reference(network_, kBars, kReference);
  Values above = poses, below = poses;
  for (size_t i = 0; i < poses.size(); ++i) {
    above[i] += 1e-8 * direction[i];
    below[i] -= 1e-8 * direction[i];
  }
  Values change = ForcesOf(reference, below);
  const Values forces = ForcesOf(reference, above);
  for (size_t i = 0; i < poses.size(); ++i) change[i] = (change[i] - forces[i]) / 2e-8;
  ExpectClose(product, change, 1e-4);
}

TEST_P(NetworkTest, DoesNotHideWhatIsNotFinite) {
  ForEachSimdTarget([&] {
    ChainForces chain(network_, 4);
    const Values good = RandomChain(4, 1), before = ForcesOf(chain, good);
    for (const double bad : {std::numeric_limits<double>::quiet_NaN(), 1e300}) {
      Values poses = good;
      poses[9] = bad;
      EXPECT_FALSE(std::isfinite(ForcesOf(chain, poses)[9]));
      EXPECT_FALSE(std::isfinite(chain.Energy(poses)));
      EXPECT_EQ(ForcesOf(chain, good), before);
    }
  });
}

TEST(BondForces, AreMinusTheGradientOfTheEnergy) {
  ChainForces chain(RandomNetwork(Architecture::kBond, 16, 2, 1), 6,
                    {.pretension = 0.01, .kernel = Kernel::kReference});
  const Values poses = RandomChain(6, 2);
  ExpectClose(ForcesOf(chain, poses),
              Differences([&](const Values& at) { return -chain.Energy(at); }, poses), 1e-6);
}

TEST(BondForces, HoldTheirExponentWithinBounds) {
  Network network = RandomNetwork(Architecture::kBond, 8, 1, 1);
  network.weights[LayersOf(network).back().bias(0)] = 500;
  const Values poses = RandomChain(4, 1);
  ChainForces kernel(network, 4), reference(network, 4, kReference);
  ExpectClose(ForcesOf(kernel, poses), ForcesOf(reference, poses), 1e-4);
}

TEST(PaperForces, AreMinusTheGradientOfTheBarsOwnEnergy) {
  const Network network = RandomNetwork(Architecture::kPaper, 8, 2, 1);
  const Values poses = RandomChain(3, 2);
  const auto own_energy = [&](const Values& at) {
    chain::Triples triplet(3);
    triplet.ReadRows(at);
    const auto law = esnn::MakeReference(network, 1);
    chain::ElasticChain chain(law.get(), 3, 0);
    chain.Evaluate(triplet);
    return -2 * chain.stresses().energy[0][1];
  };
  ChainForces chain(network, 3, kReference);
  const Values forces = ForcesOf(chain, poses), gradient = Differences(own_energy, poses);
  ExpectClose({forces[3], forces[4], forces[5]}, {gradient[3], gradient[4], gradient[5]}, 1e-5);
}

TEST(LinearSprings, HaveTheStiffnessesOfClosedFormInBothArchitectures) {
  const Scenario scenario = PaperSlinky(3);
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const double p = turn.pitch;
  for (const auto& model : {LinearSpringModel(scenario), PaperSpringModel(scenario, 8, 1)}) {
    ChainForces chain(model->data().network, 3, {.modulus_ratio = 2});
    const double tension = 2 * turn.axial_stiffness * 1e-3, shear = 2 * turn.shear_stiffness * 1e-3;
    const Values forces = ForcesOf(chain, {0, 0, 0, p, 0, 0, 2 * p + 1e-3, 1e-3, 0});
    EXPECT_NEAR(forces[3], tension, 1e-5 * tension);
    EXPECT_NEAR(forces[4], shear, 1e-5 * shear);
    const double torque = 2 * 2 * turn.bending_stiffness * 0.01;
    EXPECT_NEAR(ForcesOf(chain, {0, 0, 0.01, 0, 0, 0, 0, 0, 0.01})[5], torque, 1e-5 * torque);
  }
}

TEST(ChainForces, MeasureStrainsAgainstTheTrainingRange) {
  const auto model = LinearSpringModel(PaperSlinky(3));
  const StrainRange& range = *model->data().range;
  ChainForces chain(model->data().network, 3);
  const StrainRange met =
      chain.Strains(Values{0, 0, 0, 0.002, 0, 0, 0.007, -2 * range.max_shear, 0});
  EXPECT_NEAR(met.min_stretch, 0.002, 1e-12);
  EXPECT_NEAR(met.max_stretch, 0.005, 1e-12);
  EXPECT_NEAR(model->RangeExcess(met), 1, 1e-9);
  EXPECT_EQ(model->RangeExcess(chain.Strains(Values{0, 0, 0, 0.002, 0, 0, 0.007, 0, 0.01})), 0);
}

TEST(ChainForces, StableStepFollowsTheShearWave) {
  const Scenario scenario = PaperSlinky(3);
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const double limit = std::sqrt(turn.mass / turn.shear_stiffness);
  const double step = ChainForces::StableStep(LinearSpringModel(scenario)->data().network,
                                              {0, 0.01, 1e-4, 0.05}, turn.mass, turn.inertia);
  EXPECT_LT(step, limit);
  EXPECT_GT(step, 0.7 * limit);
}

}  // namespace
}  // namespace slinky::testing
