#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "core/contact/segments.h"
#include "core/rod/der_engine.h"
#include "core/scenario/properties.h"
#include "tests/core/rod/run.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

using std::numbers::pi;

// Standing on its clamp.
Scenario Stack(int cycles) {
  Scenario scenario = Hanging(cycles);
  scenario.gravity = {-9.8, 0, 0};
  scenario.contact = true;
  return scenario;
}

// A coil of round wire 1 mm thick, given by points and standing on its clamp.
Scenario WireCoil(int turns, double pitch) {
  Polyline line;
  for (int i = 0; i <= 16 * turns; ++i) {
    line.points.push_back(
        {pitch * i / 16, 0.01 * std::cos(i * pi / 8), 0.01 * std::sin(i * pi / 8)});
  }
  Scenario scenario = Stack(2);
  scenario.body = line;
  scenario.section = {.shape = Shape::kCircle, .width = 1e-3, .thickness = 1e-3};
  return scenario;
}

double LeastDistance(const std::vector<Vec3>& nodes, size_t apart) {
  double nearest = INFINITY;
  for (size_t a = 0; a < nodes.size(); ++a) {
    for (size_t b = a + apart; b + 1 < nodes.size(); ++b) {
      if (std::abs(nodes[a][1] - nodes[b][1]) > 0.05) continue;
      SegmentPair pair;
      pair << Eigen::Matrix<double, 3, 2>(nodes[a].data()),
          Eigen::Matrix<double, 3, 2>(nodes[b].data());
      nearest = std::min(nearest, (pair * NearestPoints(pair)).norm());
    }
  }
  return nearest;
}

TEST(Contact, AStackHasItsHeightAtAnyStepAndReach) {
  const double thickness = Stack(10).section.thickness;
  for (const auto& [step, reach] : {std::pair{2e-3, 6e-5}, {2e-4, 6e-5}, {2e-3, 3e-5}}) {
    Scenario scenario = Stack(10);
    scenario.der.time_step = step;
    scenario.barrier.activation_distance = reach;
    scenario.damping = 50;
    const double height = Length(FrameAt(*StartDer(scenario), 0.2));
    EXPECT_LT(height, 9 * thickness);
    EXPECT_GT(height, 9 * (thickness - reach / 3));
  }
}

TEST(Contact, ThePapersBarrierCanBeSet) {
  Scenario scenario = Stack(30);
  scenario.barrier = {.stiffness = 1e4, .activation_distance = 1e-4, .wall = 0.339e-3};
  scenario.start.equilibrium = true;
  const Frame frame = FrameAt(*StartDer(scenario), 0);
  EXPECT_NEAR(frame.bars[10].x - frame.bars[9].x, 0.43e-3, 1e-5);
  EXPECT_GT(frame.energies.contact, 0);
}

TEST(Contact, FastCoilsAndLongStepsDoNotTunnel) {
  for (Scenario scenario : {Stack(2), Stack(10), WireCoil(2, 1.05e-3)}) {
    scenario.start.velocity = {-10, 0, 0};
    scenario.der.time_step = 0.1;
    scenario.duration = 0.3;
    scenario.frame_interval = 0.1;
    const DerRun run = RunDer(scenario);
    EXPECT_GT(*run.summary.min_gap, 0);
    EXPECT_LT(run.summary.iterations, 5000);
    const Frame& end = run.frames.back();
    EXPECT_GT(end.nodes.back()[0], end.nodes.front()[0]);
    EXPECT_LT(end.energies.total(), run.frames[0].energies.total());
  }
}

TEST(Contact, AnImpactNeverAddsEnergy) {
  std::mt19937 random(7);
  for (int trial = 0; trial < 6; ++trial) {
    Scenario scenario = trial % 2 == 0 ? Stack(6) : WireCoil(3, 1.3e-3);
    if (scenario.helix()) scenario.helix()->pitch = 2e-3;
    scenario.start.velocity = {-std::uniform_real_distribution(1.0, 5.0)(random), 0.3, 0};
    scenario.duration = 0.02;
    scenario.frame_interval = 0.002;
    const DerRun run = RunDer(scenario);
    EXPECT_GT(*run.summary.min_gap, 0);
    EXPECT_LT(*run.summary.min_gap, BarrierOf(scenario).reach);
    for (const Frame& frame : run.frames) {
      EXPECT_LE(frame.energies.total(), run.frames[0].energies.total()) << trial;
    }
  }
}

// The rod runs along x, loops up and back, and crosses 1 cm above its own first leg.
TEST(Contact, DistantPartsOfARodCollide) {
  Scenario scenario = UnitBeam(2);
  Polyline line;
  for (int i = -20; i < 10; ++i) line.points.push_back({i * 0.01, 0, 0});
  for (int i = 0; i < 45; ++i) {
    const double angle = 1.5 * pi * i / 45;
    line.points.push_back(
        {0.1 + 0.1 * std::sin(angle), 0.01 * i / 45, 0.1 - 0.1 * std::cos(angle)});
  }
  for (int i = 0; i < 20; ++i) line.points.push_back({0, 0.01, 0.1 - i * 0.01});
  scenario.body = line;
  scenario.loads = {{.at = 0.9, .force = {0, -3, 0}}};
  scenario.damping = 20;
  const auto clearance = [&](bool contact) {
    scenario.contact = contact;
    const auto engine = StartDer(scenario);
    const Frame frame = FrameAt(*engine, 1);
    EXPECT_GT(engine->summary().min_gap.value_or(1), 0);
    return frame.nodes[85][1] - frame.nodes[20][1];
  };
  EXPECT_LT(clearance(false), -0.01);
  EXPECT_NEAR(clearance(true), scenario.section.thickness, 5e-4);
}

// The clamps bend it into a U, and then loads push its two arms into each other.
TEST(Contact, DistantTurnsOfASlinkyCollide) {
  Scenario scenario = Sagging(40, 0.3);
  scenario.der.nodes_per_cycle = 8;
  scenario.contact = true;
  scenario.damping = 10;
  scenario.ends[kFirstEnd].clamp->keyframes = {{0.5, {{0.1, 0, 0}, {0, 0, -pi / 2}}}};
  scenario.ends[kLastEnd].clamp->keyframes = {{0.5, {{-0.1, 0, 0}, {0, 0, pi / 2}}}};
  scenario.loads = {{.at = 0.25, .force = {3, 0, 0.5}, .from = 0.5},
                    {.at = 0.85, .force = {-3, 0, 0}, .from = 0.5}};
  const auto engine = StartDer(scenario);
  // Flat wire that touches at a tilt is more than its thickness apart, and the tangle keeps moving.
  double nearest = INFINITY;
  for (int frame = 12; frame <= 24; ++frame)
    nearest = std::min(nearest, LeastDistance(FrameAt(*engine, 0.05 * frame).nodes, 6 * 8));
  EXPECT_GT(*engine->summary().min_gap, 0);
  EXPECT_GT(nearest, BarrierOf(scenario).wall);
  EXPECT_LT(nearest, scenario.section.thickness);
}

// Cross and Wheatland saw the bottom hang still until the collapse reached it at about 0.27 s.
TEST(Contact, ADroppedSlinkysBottomWaitsForTheTop) {
  Scenario scenario = FilmedDrop();
  scenario.der.nodes_per_cycle = 8;
  const DerRun run = RunDer(scenario);
  const auto fallen = [&](int ms) {
    return run.frames[ms].bars.back().x - run.frames[0].bars.back().x;
  };
  EXPECT_GT(*run.summary.min_gap, 0);
  EXPECT_LT(std::abs(fallen(240)), 0.01);
  EXPECT_GT(fallen(300), 0.04);
  EXPECT_LT(Length(run.frames.back()), 0.1);
}

// Winding it gives it a turn more, so a node's neighbour is no longer the one a turn's count later.
// Default steps end Newton's method early in impacts, and fixed ones do not.
TEST(Contact, ACollapseThatIsSolvedRoughlyKeepsItsPathAndLosesEnergy) {
  Scenario scenario = FilmedDrop();
  scenario.der.time_step.reset();
  const auto rough = StartDer(scenario);
  scenario.der.time_step = 0.001;
  const auto strict = StartDer(scenario);
  double energy = INFINITY;
  for (int frame = 1; frame <= 30; ++frame) {
    const Frame got = FrameAt(*rough, 0.005 * frame), want = FrameAt(*strict, 0.005 * frame);
    // A thousandth of the hanging length.
    EXPECT_NEAR(got.bars[0].x, want.bars[0].x, 1.2e-3);
    EXPECT_LT(got.energies.total(), energy);
    energy = got.energies.total();
    EXPECT_GT(*got.min_gap, 0);
  }
  EXPECT_LT(rough->summary().iterations, strict->summary().iterations);
  EXPECT_THAT(rough->summary().warnings, ::testing::IsEmpty());
}

TEST(Contact, AWoundSpringKeepsItsWireApartAndReportsTheTrueGap) {
  constexpr double kDiameter = 1e-3;
  Scenario spring = SteelSpring(5, 0.008, kDiameter, kDiameter);
  spring.ends[kLastEnd].clamp = {.keyframes = {{0.1, {{0.9 * kDiameter, 0, 0}, {2 * pi, 0, 0}}}}};
  spring.damping = 200;
  const auto engine = StartDer(spring);
  const Frame frame = FrameAt(*engine, 0.12);
  const Barrier barrier = BarrierOf(spring);
  EXPECT_GT(*engine->summary().min_gap, 0);
  EXPECT_NEAR(LeastDistance(frame.nodes, 5) - barrier.wall, *frame.min_gap, 0.15 * barrier.reach);
}

TEST(Contact, AStacksStiffnessDoesNotDependOnTheMesh) {
  const auto sinking = [](int nodes) {
    Scenario scenario = Stack(6);
    scenario.der.nodes_per_cycle = nodes;
    scenario.loads = {{.force = {-2, 0, 0}}};
    const Frame frame = Equilibrium(scenario);
    return scenario.section.thickness - (frame.bars[3].x - frame.bars[2].x);
  };
  EXPECT_NEAR(sinking(64) / sinking(16), 1, 0.02);
}

// The rebound after a collapse must not be the integrator's.
TEST(Contact, WhatAnImpactTakesDoesNotDependOnTheStep) {
  const auto left = [](double step) {
    Scenario scenario = PaperSlinky(12);
    scenario.contact = true;
    scenario.gravity = {};
    scenario.start.span = 0.12;
    scenario.der = {.nodes_per_cycle = 8, .time_step = step};
    const auto engine = StartDer(scenario);
    const double start = FrameAt(*engine, 0).energies.total();
    return FrameAt(*engine, 0.12).energies.total() / start;
  };
  EXPECT_NEAR(left(5e-4), left(1e-4), 0.03);
  EXPECT_LT(left(1e-4), 0.1);
}

TEST(Contact, ARodThatStartsInsideItselfIsRefused) {
  ASSERT_OK_AND_ASSIGN(const auto engine, CreateDerEngine(WireCoil(3, 0.5e-3)));
  EXPECT_THAT(engine->Start(NeverStop), FailsWith(absl::StatusCode::kInvalidArgument, "contact:"));
}

}  // namespace
}  // namespace slinky::testing
