// The choice of steps by their error, and the energy ledger.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/rod/der_engine.h"
#include "core/scenario/properties.h"
#include "core/scenario/vectors.h"
#include "tests/core/rod/run.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

using std::numbers::pi;

// Plucked at t = 0.05 s, after it has been tuned to 330 Hz.
Scenario GuitarString() {
  constexpr double kLength = 0.648, kRadius = 0.127e-3, kTension = 72.1;
  Scenario string = PlasticRod(Line({-kLength / 40, 0, 0}, {kLength * 41 / 40, 0, 0}, 42), kRadius);
  string.material = {.youngs_modulus = 207e9, .density = 7850};
  const double stretch = kTension * kLength / WireOf(string.section, string.material).stretching;
  string.ends[kFirstEnd].clamp = Clamp{};
  string.ends[kLastEnd].clamp = {.keyframes = {{0.02, {{stretch, 0, 0}}}}};
  string.loads = {{.at = 0.5, .force = {0, 0.2, 0}, .from = 0.03, .until = 0.05}};
  return string;
}

TEST(Steps, AStringRingsOnHoweverFarApartTheFramesAre) {
  const auto swing = [](Engine& engine, double from) {
    double squares = 0;
    for (int k = 0; k < 100; ++k)
      squares += std::pow(FrameAt(engine, from + k / 3300.0).nodes[21][1], 2);
    return std::sqrt(squares);
  };
  const auto engine = StartDer(GuitarString());
  const double early = swing(*engine, 0.05);
  EXPECT_NEAR(swing(*engine, 0.15) / early, 1, 0.04);
  EXPECT_THAT(engine->summary().warnings, ::testing::IsEmpty());
}

// At resonance a mode swings by its share × the base's amplitude × ω / damping. The third has the
// root 7.8548, and the share 4σ / root at the tip.
TEST(Steps, AShakenCantileverResonatesAtItsThirdMode) {
  Scenario beam = UnitBeam(150);
  const double omega = 7.8548 * 7.8548;
  beam.damping = 2;
  beam.ends[kFirstEnd].clamp->sine =
      Sine{.translation = {0, 1e-5, 0}, .frequency = omega / (2 * pi)};
  const auto engine = StartDer(beam);
  double swing = 0;
  for (int k = 0; k < 30; ++k)
    swing = std::max(swing, std::abs(FrameAt(*engine, 6 + k * 0.004).nodes.back()[1]));
  EXPECT_NEAR(swing / (0.5089 * 1e-5 * omega / beam.damping), 1, 0.03);
}

TEST(Steps, ASlowPressTakesFewSteps) {
  Scenario spring = SteelSpring(13, 0.002, 0.002, 0.4e-3);
  spring.ends[kLastEnd].clamp = {.keyframes = {{1, {{-0.008, 0, 0}}}}};
  const auto engine = StartDer(spring);
  const Frame frame = FrameAt(*engine, 1);
  EXPECT_NEAR(-frame.reactions[kLastEnd]->force[0] / (0.008 * HandbookRate(spring)), 1, 0.04);
  EXPECT_LT(engine->summary().steps, 200);
  EXPECT_NEAR(frame.ledger.work / frame.energies.elastic, 1, 2e-3);
}

// Steps have grown long by then, and one of them would settle the spring without a swing.
TEST(Steps, ASuddenLoadOvershootsToTwiceItsStaticStretch) {
  Scenario spring = SteelSpring(6, 0.002, 0.002, 0.4e-3);
  spring.ends[kLastEnd].mass = 0.01;
  spring.loads = {{.force = {0.1, 0, 0}, .from = 10}};
  const auto engine = StartDer(spring);
  FrameAt(*engine, 10);
  const Frame frame = FrameAt(*engine, 10.1);
  EXPECT_LT(std::abs(frame.ledger.numerical), 0.02 * 0.1 * 0.1 / HandbookRate(spring));
  EXPECT_GT(engine->summary().steps, 100);
}

TEST(Steps, TheErrorFollowsTheTolerance) {
  const auto length = [](double tolerance) {
    Scenario scenario = Hanging(10);
    scenario.der.tolerance = tolerance;
    return Length(FrameAt(*StartDer(scenario), 0.4));
  };
  const double converged = length(1e-7);
  EXPECT_NEAR(length(1e-5) / converged, 1, 0.01);
  EXPECT_GT(std::abs(length(1e-3) - converged), 5 * std::abs(length(1e-5) - converged));
}

// The integrator's entry is what the others leave, so its being small checks them all.
TEST(Ledger, WorkAndDampingExplainTheEnergy) {
  Scenario scenario = Sagging(12, 0.1);
  scenario.damping = 3;
  scenario.der = {.nodes_per_cycle = 8, .tolerance = 1e-7};
  scenario.ends[kLastEnd].clamp->keyframes = {{0.3, {{0.02, 0.01, 0.03}, {1, 0.2, 0.3}}}};
  scenario.ends[kFirstEnd].clamp->sine = Sine{.translation = {0, 0.004, 0}, .frequency = 4};
  scenario.loads = {{.at = 0.5, .force = {0, 0, 0.1}, .torque = {0, 0.002, 0}, .from = 0.1}};
  const auto engine = StartDer(scenario);
  const double start = FrameAt(*engine, 0).energies.total();
  const Frame end = FrameAt(*engine, 0.6);
  EXPECT_NEAR(end.energies.total(), start + end.ledger.work - end.ledger.losses(), 1e-12);
  EXPECT_LT(std::abs(end.ledger.numerical), 0.01 * std::min(end.ledger.work, end.ledger.damping));
}

TEST(Ledger, ALargeNumericalLossIsAWarningWithItsRemedy) {
  Scenario scenario = Hanging(10);
  scenario.duration = 1;
  EXPECT_THAT(RunDer(scenario).summary.warnings, ::testing::IsEmpty());
  scenario.der.time_step = 0.01;
  EXPECT_THAT(RunDer(scenario).summary.warnings,
              ::testing::ElementsAre(::testing::HasSubstr("shorten der.time_step")));
}

TEST(Ledger, ABodyAtRestGetsNoWarning) {
  for (const bool loaded : {false, true}) {
    for (Scenario scenario : {Hanging(6), UnitBeam(20)}) {
      scenario.gravity = {0, loaded ? -1.0 : 0.0, 0};
      scenario.start.equilibrium = loaded;
      scenario.duration = 0.2;
      EXPECT_THAT(RunDer(scenario).summary.warnings, ::testing::IsEmpty());
    }
  }
}

}  // namespace
}  // namespace slinky::testing
