// Contact and statics of the ESNN engine.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "core/esnn/ring_fit.h"
#include "core/rod/der_engine.h"
#include "tests/core/esnn/run.h"
#include "tests/core/esnn/samples.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::Not;

// Clamped at its foot.
Scenario Standing(int cycles) {
  Scenario scenario = Hanging(cycles);
  scenario.gravity = {-9.8, 0, 0};
  scenario.contact = true;
  return scenario;
}

TEST(Statics, HangingLengthAndReactionMatchClosedForm) {
  for (const int cycles : {2, 40, 300}) {
    Scenario scenario = Hanging(cycles);
    scenario.start.equilibrium = true;
    scenario.ends[kLastEnd].mass = 0.02;
    scenario.loads = {{.force = {0.1, 0, 0}}, {.force = {5, 0, 0}, .from = 1}};
    const TurnProperties turn = TurnIn(scenario);
    const auto engine = Started(scenario);
    const Frame frame = FrameAt(*engine, 0);
    const double mean_tension = 9.8 * (turn.mass * cycles / 2 + 0.02) + 0.1;
    const double length = (cycles - 1) * (turn.pitch + mean_tension / turn.axial_stiffness);
    EXPECT_NEAR(Length(frame), length, 1e-5 * length);
    const double weight = 9.8 * (turn.mass * cycles + 0.02) + 0.1;
    EXPECT_NEAR(frame.reactions[kFirstEnd]->force[0], -weight, 1e-5 * weight);
    EXPECT_LT(Distance(FrameAt(*engine, 0.5), frame), 1e-5 * length);
  }
}

TEST(Statics, ClampCarriesTheWeightAndMomentOfAStackThatFlopsOver) {
  Scenario scenario = Hanging(60);
  scenario.gravity = {0, -9.8, 0};
  scenario.contact = true;
  scenario.start.equilibrium = true;
  const auto engine = Started(scenario, NonlinearSpringModel(scenario));
  const Frame frame = FrameAt(*engine, 0);
  const double weight = 9.8 * TurnIn(scenario).mass;
  double moment = 0;
  for (const Bar& bar : frame.bars) moment += weight * bar.x;
  const Wrench& reaction = *frame.reactions[kFirstEnd];
  EXPECT_NEAR(reaction.force[0], 0, 1e-4 * weight * 60);
  EXPECT_NEAR(reaction.force[1], weight * 60, 1e-4 * weight * 60);
  EXPECT_NEAR(reaction.torque[2], moment, 1e-4 * moment);
  EXPECT_NEAR(frame.bars.back().alpha, -std::numbers::pi / 2, 0.05);
  EXPECT_GT(frame.energies.contact, 0);
  EXPECT_LT(Distance(FrameAt(*engine, 0.5), frame), 1e-4);
}

TEST(Statics, IsWhereADampedRunEnds) {
  Scenario scenario = Sagging(30, 0.06);
  scenario.contact = true;
  scenario.damping = 8;
  scenario.helix()->pretension = 0.05;
  scenario.ends[kLastEnd].mass = 0.1;
  const Frame rested = FrameAt(*Started(scenario), 6);
  scenario.start.equilibrium = true;
  const Frame settled = FrameAt(*Started(scenario), 0);
  EXPECT_GT(settled.energies.contact, 0);
  EXPECT_LT(Distance(rested, settled), 1e-5);
  EXPECT_LT(rested.energies.kinetic, 1e-10);
  EXPECT_NEAR(rested.reactions[0]->force[1] + rested.reactions[1]->force[1],
              9.8 * (30 * TurnIn(scenario).mass + 0.1), 1e-3);
}

// Each bar weighs less than a thousandth of the tension.
TEST(Statics, LongChainSagsUntilItsClampsCarryItsWeight) {
  Scenario scenario = Sagging(4000, 16);
  scenario.gravity = {0, -0.02, 0};
  scenario.contact = true;
  scenario.start.equilibrium = true;
  const Frame frame = FrameAt(*Started(scenario), 0);
  const double half_weight = 2000 * 0.02 * TurnIn(scenario).mass;
  EXPECT_NEAR(frame.reactions[kFirstEnd]->force[1], half_weight, 1e-3 * half_weight);
}

TEST(Statics, SwappingWidthAndThicknessChangesShearStiffnessAsTheorySays) {
  for (const auto& [width, thickness] : {std::pair{2e-3, 1e-3}, {1e-3, 2e-3}}) {
    Scenario scenario = Sagging(2, thickness);
    scenario.section.width = width;
    scenario.section.thickness = thickness;
    scenario.gravity = {};
    scenario.ends[kLastEnd].clamp->keyframes = {{0.01, {.translation = {0, 1e-5, 0}}}};
    const double want =
        69e9 * thickness * std::pow(width, 3) / (12 * std::numbers::pi * std::pow(0.033, 3));
    EXPECT_NEAR(FrameAt(*Started(scenario), 0.02).reactions[kLastEnd]->force[1] / 1e-5, want,
                1e-4 * want);
  }
}

TEST(Statics, StopsWhenAsked) {
  Scenario scenario = Hanging(10);
  scenario.start.equilibrium = true;
  EXPECT_EQ(Unstarted(scenario)->Start([] { return true; }).code(), absl::StatusCode::kCancelled);
}

TEST(Contact, PretensionIsTheForceThatOpensTheStack) {
  Scenario scenario = Standing(10);
  scenario.gravity = {};
  scenario.helix()->pretension = 0.2;
  scenario.start.equilibrium = true;
  const TurnProperties turn = TurnIn(scenario);
  const auto stretch = [&](double force) {
    scenario.loads = {{.force = {force, 0, 0}}};
    return Length(FrameAt(*Started(scenario), 0)) / 9 - turn.pitch;
  };
  EXPECT_NEAR(stretch(0.19), 0, BarrierOf(scenario).reach / 10);
  EXPECT_NEAR(stretch(0.21), 0.01 / turn.axial_stiffness, 1e-7);
}

TEST(Contact, RestingStackHasTheSameHeightAtATenthOfTheStepAndHalfTheReach) {
  Scenario scenario = Standing(40);
  scenario.damping = 20;
  const double reach = BarrierOf(scenario).reach;
  const Frame usual = FrameAt(*Started(scenario), 1);
  EXPECT_NEAR(Length(usual), 39 * (scenario.section.thickness - reach / 2), 39 * reach / 2);
  EXPECT_NEAR(usual.reactions[kFirstEnd]->force[0], 40 * 9.8 * TurnIn(scenario).mass, 1e-3);
  EXPECT_LT(usual.energies.kinetic, 1e-12);
  scenario.esnn.time_step = 2e-4;
  EXPECT_NEAR(Length(FrameAt(*Started(scenario), 1)), Length(usual), 0.01 * reach);
  scenario.barrier.activation_distance = reach / 2;
  EXPECT_NEAR(Length(FrameAt(*Started(scenario), 1)), Length(usual), 39 * reach / 4);
}

TEST(Contact, SnapShutLosesTheSameEnergyAtAnyStepAndSaysThatLittleIsLeft) {
  Scenario scenario = Hanging(30);
  scenario.gravity = {};
  scenario.contact = true;
  scenario.start.span = 0.3;
  for (const auto& model : {LinearSpringModel(scenario), esnn::ClosedFormModel()}) {
    for (const double step : {1.0, 3e-4, 3e-5}) {
      scenario.esnn.time_step = step;
      const auto engine = Started(scenario, model);
      const double stored = FrameAt(*engine, 0).energies.total();
      const Ledger ledger = FrameAt(*engine, 0.4).ledger;
      EXPECT_NEAR(ledger.contact, stored, 0.05 * stored);
      EXPECT_NEAR(ledger.numerical, 0, 0.002 * stored);
      EXPECT_THAT(engine->summary().warnings, Contains(HasSubstr("impacts between turns")));
    }
  }
}

TEST(Contact, ThePapersBarrierCanBeSet) {
  Scenario scenario = Standing(20);
  scenario.barrier = {.stiffness = 1e4, .activation_distance = 1e-4, .wall = 0.339e-3};
  scenario.start.equilibrium = true;
  const double spacing = Length(FrameAt(*Started(scenario), 0)) / 19;
  EXPECT_GT(spacing, 0.339e-3);
  EXPECT_LT(spacing, 0.439e-3);
}

TEST(Contact, NothingTunnelsAtTenMetresASecond) {
  for (const int cycles : {2, 76, 1000}) {
    Scenario scenario = Standing(cycles);
    scenario.start.velocity = {-10, 0, 0};
    scenario.esnn.time_step = 0.1;
    const auto engine = Started(scenario);
    const double before = FrameAt(*engine, 0).energies.total();
    EXPECT_LT(FrameAt(*engine, 0.1).energies.total(), before);
    EXPECT_GT(*engine->summary().min_gap, 0);
    EXPECT_LT(engine->summary().steps, 500);
  }
}

TEST(Contact, DormandPrinceNamesVerletWhenAnImpactIsTooHardForIt) {
  Scenario scenario = Standing(3);
  scenario.start.velocity = {-10, 0, 0};
  scenario.esnn.integrator = EsnnIntegrator::kDormandPrince;
  EXPECT_THAT(Started(scenario)->AdvanceTo(0.1, NeverStop),
              FailsWith(absl::StatusCode::kAborted, "esnn.integrator: verlet"));
}

TEST(Contact, ClampMovedAndTurnedAQuarterCircleSettles) {
  Scenario scenario = Sagging(30, 0.08);
  scenario.contact = true;
  scenario.damping = 6;
  scenario.ends[kLastEnd].clamp->keyframes = {{0.5, {{0.01, 0, 0}, {0, 0, std::numbers::pi / 2}}}};
  const auto engine = Started(scenario);
  EXPECT_LT(FrameAt(*engine, 6).energies.kinetic, 1e-9);
  EXPECT_GT(*engine->summary().min_gap, 0);
}

TEST(Contact, ClampsThatCrushTheStackEndInAnErrorWithTheTime) {
  Scenario scenario = Sagging(10, 0.01);
  scenario.contact = true;
  scenario.gravity = {};
  scenario.ends[kLastEnd].clamp->keyframes = {{1, {.translation = {-0.01, 0, 0}}}};
  EXPECT_THAT(Started(scenario)->AdvanceTo(1, NeverStop),
              FailsWith(absl::StatusCode::kAborted, "at t = 0.45"));
}

TEST(Contact, WarnsWhenDistantBarsCross) {
  Scenario scenario = Sagging(60, 0.3);
  scenario.contact = true;
  scenario.damping = 2;
  scenario.ends[kFirstEnd].clamp->keyframes = {{1, {.rotation = {0, 0, -1.5}}}};
  scenario.ends[kLastEnd].clamp->keyframes = {{1, {.rotation = {0, 0, 1.5}}},
                                              {3, {{-0.28, 0, 0}, {0, 0, 1.5}}}};
  const auto engine = Started(scenario);
  FrameAt(*engine, 1.5);
  EXPECT_THAT(engine->summary().warnings, Not(Contains(HasSubstr("cross"))));
  FrameAt(*engine, 3);
  EXPECT_THAT(engine->summary().warnings, Contains(HasSubstr("cross at t = 2.")));
}

TEST(Contact, CannotContinueFromOverlappingCoils) {
  Scenario scenario = Standing(10);
  scenario.contact = false;
  const auto first = Started(scenario);
  FrameAt(*first, 0.05);
  EXPECT_THAT(Unstarted(Standing(10))->Continue(first->Save()),
              FailsWith(absl::StatusCode::kInvalidArgument, "contact"));
}

TEST(Contact, RandomThrowsKeepTheirGapsOpenAndGainNoEnergy) {
  std::mt19937 random(5);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(random);
  };
  for (int trial = 0; trial < 60; ++trial) {
    SCOPED_TRACE(trial);
    const int cycles = static_cast<int>(between(3, 90));
    Scenario scenario = Sagging(cycles, cycles * between(7e-4, 8e-3));
    scenario.contact = true;
    scenario.helix()->pretension = trial % 3 == 0 ? between(0, 0.3) : 0;
    if (trial % 2 == 0) scenario.ends[kLastEnd].clamp.reset();
    scenario.gravity = {between(-10, 10), between(-10, 10), 0};
    scenario.start.velocity = {between(-2, 2), between(-0.5, 0.5), 0};
    scenario.start.equilibrium = trial % 4 < 2;
    const auto engine = Started(scenario);
    const Energies before = FrameAt(*engine, 0).energies;
    const Energies after = FrameAt(*engine, 1).energies;
    EXPECT_LT(after.total() - before.total(), 0.01 * (before.kinetic + after.kinetic));
    EXPECT_GT(*engine->summary().min_gap, 0);
  }
}

// Cross and Wheatland filmed the bottom hanging still until the top reached it, after 0.27 s.
TEST(Contact, DroppedSlinkysBottomWaitsForTheCollapse) {
  const auto engine = Started(FilmedDrop());
  const Frame start = FrameAt(*engine, 0);
  EXPECT_NEAR(Length(start), 1.26, 0.05 * 1.26);
  EXPECT_NEAR(FrameAt(*engine, 0.25).bars.back().x, start.bars.back().x, 1e-3);
  const Frame after = FrameAt(*engine, 0.3);
  EXPECT_GT(after.bars.back().x, start.bars.back().x + 0.04);
  EXPECT_LT(Length(after), 0.1);
  EXPECT_NEAR(Momenta(after, 0.034)[0] / 86, 9.8 * 0.3, 1e-6);
  EXPECT_THAT(engine->summary().warnings, Not(Contains(HasSubstr("impacts"))));
}

TEST(AgainstDer, LinearSpringsGiveItsBarsNodesAndEnergies) {
  Scenario scenario = Hanging(50);
  scenario.contact = true;
  scenario.helix()->pretension = 0.1;
  scenario.gravity = {9.8, -1, 0};
  scenario.ends[kLastEnd].mass = 0.005;
  scenario.start.equilibrium = true;
  ASSERT_OK_AND_ASSIGN(const auto der, CreateDerEngine(scenario));
  ASSERT_OK(der->Start(NeverStop));
  Frame want, got;
  der->Observe({.nodes = true}, &want);
  Started(scenario)->Observe({.nodes = true}, &got);
  EXPECT_LT(Distance(got, want), 0.03 * Length(want));
  ASSERT_EQ(got.nodes.size(), want.nodes.size());
  for (size_t n = 0; n < got.nodes.size(); ++n) {
    for (int k = 0; k < 3; ++k) ASSERT_NEAR(got.nodes[n][k], want.nodes[n][k], 0.05 * Length(want));
  }
  EXPECT_NEAR(got.energies.elastic, want.energies.elastic, 0.05 * want.energies.elastic);
  EXPECT_NEAR(got.energies.gravitational, want.energies.gravitational,
              0.05 * std::abs(want.energies.gravitational));
}

}  // namespace
}  // namespace slinky::testing
