// The terms of a chain, and its state as a value.
#include "core/chain/terms.h"

#include <gtest/gtest.h>

#include <cmath>
#include <memory>
#include <vector>

#include "core/chain/spaces.h"
#include "core/chain/verlet_stepper.h"
#include "core/esnn/kernels.h"
#include "core/esnn/ring_law.h"
#include "tests/core/chain/term_geometry.h"
#include "tests/core/esnn/kit.h"
#include "tests/core/esnn/ring_samples.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"
#include "tests/support/term_kit.h"

namespace slinky::testing {
namespace {

using chain::Bars;
using chain::Triples;
using BarCase = TermCase<chain::TermSpace<Bars>>;
constexpr int kBars = 11;

Triples RandomPoses(uint32_t seed) {
  Triples poses(kBars);
  poses.ReadRows(RandomChain(kBars, seed));
  return poses;
}

// A barrier that reaches across every gap of a random chain.
chain::Model<Bars> ModelWithWideBarrier() {
  Scenario scenario = PaperSlinky(kBars);
  scenario.helix()->pretension = 0.1;
  scenario.barrier = {.stiffness = 10, .activation_distance = 0.03, .wall = -0.01};
  return chain::Model<Bars>(scenario);
}

TEST(BarTerms, WirePassesTheKit) {
  const chain::Model<Bars> model = ModelWithWideBarrier();
  const Network network = RandomNetwork(Architecture::kBond, 8, 2, 1);
  const auto make = [&] {
    return std::make_unique<chain::BondTerm<Bars>>(model, esnn::MakeReference(network, 1));
  };
  TermGeometry<Bars> geometry(1e-6, model.radius);
  ExpectSoundTerm(BarCase{make, {}, RandomPoses(2), RandomPoses(3)}, geometry);
}

TEST(BarTerms, NeighboursPassTheKit) {
  const chain::Model<Bars> model = ModelWithWideBarrier();
  const auto make = [&] { return std::make_unique<chain::NeighbourTerm<Bars>>(model); };
  TermGeometry<Bars> geometry(1e-6, model.radius);
  ForEachSimdTarget([&] {
    ExpectSoundTerm(BarCase{make, {}, RandomPoses(2), RandomPoses(3)}, geometry);
  });
}

TEST(RingTerms, WireAndNeighboursPassTheKitInEitherHand) {
  using chain::Rings;
  using RingCase = TermCase<chain::TermSpace<Rings>>;
  for (const bool left_handed : {false, true}) {
    Scenario scenario = PaperSlinky(kBars);
    scenario.helix()->left_handed = left_handed;
    scenario.barrier = {.stiffness = 10, .activation_distance = 0.1, .wall = -0.05};
    const chain::Model<Rings> model(scenario);
    TermGeometry<Rings> geometry(1e-6, model.radius);
    const auto wire = [&] {
      return std::make_unique<chain::BondTerm<Rings>>(
          model, esnn::MakeRingReference(RandomRingNetwork(8, 2, 1), scenario));
    };
    const auto neighbours = [&] { return std::make_unique<chain::NeighbourTerm<Rings>>(model); };
    ExpectSoundTerm(RingCase{wire, {}, RandomRings(kBars, 2), RandomRings(kBars, 3)}, geometry);
    ExpectSoundTerm(RingCase{neighbours, {}, RandomRings(kBars, 2), RandomRings(kBars, 3)},
                    geometry);
  }
}

TEST(BarTerms, GapsAreThoseOfTheTips) {
  const Triples poses = RandomPoses(3);
  const double *x = poses[chain::kX], *y = poses[chain::kY], *alpha = poses[chain::kAlpha];
  const double radius = 0.033, wall = 0.001, angle = (alpha[0] + alpha[1]) / 2;
  const double dx = x[1] - x[0] - radius * (std::sin(alpha[1]) - std::sin(alpha[0]));
  const double dy = y[1] - y[0] + radius * (std::cos(alpha[1]) - std::cos(alpha[0]));
  ForEachSimdTarget([&] {
    chain::Bonds bonds(kBars);
    MeasureStrains(poses, &bonds);
    MeasureGaps(radius, wall, &bonds);
    EXPECT_NEAR(bonds.gap[chain::kTop][1], std::cos(angle) * dx + std::sin(angle) * dy - wall,
                1e-12);
  });
}

TEST(ChainState, CopyGoesOnBitForBitInAnotherChainOfTheSameModel) {
  Scenario scenario = Hanging(kBars);
  scenario.contact = true;
  scenario.gravity = {-9.8, -3, 0};
  const auto model = std::make_shared<const chain::Model<Bars>>(scenario);
  const Network network = LinearSpringModel(scenario)->data().network;
  chain::Forcing<Bars> forcing(kBars);
  model->ForcingAt(Drive(scenario), 1, &forcing);

  chain::Chain<Bars> first(model, esnn::MakeKernel(network, 1)),
      second(model, esnn::MakeKernel(network, 1));
  chain::VerletStepper<Bars> first_stepper(&first, chain::StepLimitsOf(scenario), std::nullopt);
  chain::VerletStepper<Bars> second_stepper(&second, chain::StepLimitsOf(scenario), std::nullopt);
  for (size_t i = 0; i < kBars; ++i) Bars::Lay(i, {.stretch = 1e-3}, &first.state.poses);
  first.Evaluate(first.state.poses);
  first_stepper.Begin();
  ASSERT_OK(first_stepper.Advance(forcing, 0.1, NeverStop));
  ASSERT_GT(first.ContactEnergy(), 0);

  second.state = first.state;
  second.Evaluate(second.state.poses);
  ASSERT_OK(first_stepper.Advance(forcing, 0.2, NeverStop));
  ASSERT_OK(second_stepper.Advance(forcing, 0.2, NeverStop));
  EXPECT_EQ(second.state.poses, first.state.poses);
  EXPECT_EQ(second.state.velocities, first.state.velocities);
}

}  // namespace
}  // namespace slinky::testing
