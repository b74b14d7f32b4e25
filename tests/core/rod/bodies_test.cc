// Supports, kinds of bodies, given starts and stresses, against closed forms.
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

constexpr Support kPin = Support::kPin;

TEST(Supports, APinnedBeamAndTubeSagAsTheHandbookSays) {
  for (const double wall : {0.004, 0.001}) {
    Scenario beam = PlasticRod(Line({}, {0.2, 0, 0}, 60), 0.004);
    if (wall < 0.004)
      beam.section = {.shape = Shape::kTube, .width = 0.008, .thickness = 0.008, .wall = wall};
    beam.gravity = {0, -9.8, 0};
    for (End& end : beam.ends) end.clamp = Clamp{.support = kPin};
    const double hole = 0.004 - wall, area = pi * (0.004 * 0.004 - hole * hole);
    const double bending = 1e9 * pi / 4 * (std::pow(0.004, 4) - std::pow(hole, 4)),
                 weight = 9800 * area;
    const Frame frame = Equilibrium(beam);
    EXPECT_NEAR(-frame.nodes[30][1] / (5 * weight * std::pow(0.2, 4) / (384 * bending)), 1, 2e-3);
    EXPECT_NEAR(frame.reactions[kFirstEnd]->force[1] / (0.1 * weight), 1, 1e-4);
    EXPECT_NEAR(frame.wire_moments[30][2] / (weight * 0.2 * 0.2 / 8), 1, 2e-3);
    EXPECT_NEAR(frame.wire_forces[15][1] / (-weight * 0.05), 1, 2e-3);
  }
}

TEST(Supports, APinnedSlinkyHangsByItsCentreAndTakesNoTorque) {
  Scenario scenario = Hanging(8);
  scenario.gravity = {6, 0, 8};
  scenario.ends[kFirstEnd].clamp->support = kPin;
  const Frame frame = Equilibrium(scenario);
  const double mass = 8 * TurnOf(*scenario.helix(), scenario.section, scenario.material).mass;
  EXPECT_NEAR(frame.reactions[kFirstEnd]->force[2] / (-8 * mass), 1, 1e-3);
  EXPECT_LT(vec::Norm(frame.reactions[kFirstEnd]->torque), 1e-9);
  EXPECT_NEAR(frame.rings.back().position[2] / frame.rings.back().position[0], 8.0 / 6, 0.1);
}

// The stress of the handbooks is 8 F D / π d³.
TEST(Supports, APlacedSpringOfPartTurnsFollowsItsRateOnASliderAndThenGoesSolid) {
  for (const bool left_handed : {false, true}) {
    Scenario spring = SteelSpring(7, 0.008, 0.003, 0.002);
    const Vec3 axis{0.6, 0, 0.8};
    *spring.helix() = {7, 0.008, 0.003, 0, 6.5, {1, 2, 3}, axis, left_handed};
    spring.der.nodes_per_cycle = 32;
    spring.ends[kLastEnd].clamp = Clamp{.support = Support::kSlider, .axis = axis};
    const auto pressed = [&](double force) {
      spring.loads = {{.force = vec::Times(-force, axis)}};
      const Frame frame = Equilibrium(spring);
      return 5.5 * 0.003 - vec::Dot(vec::Minus(frame.rings.back().position, {1, 2, 3}), axis);
    };
    EXPECT_NEAR(pressed(10) * HandbookRate(spring) / 10, 1, 0.03);
    spring.start.equilibrium = true;
    EXPECT_NEAR(StartDer(spring)->summary().peak_stress->shear / (8 * 10 * 0.016 / (pi * 8e-9)), 1,
                0.1);
    EXPECT_NEAR(Equilibrium(spring).stress[100] / (std::sqrt(3) * 8 * 10 * 0.016 / (pi * 8e-9)), 1,
                0.1);
    EXPECT_NEAR(pressed(4 * 5.5 * 0.001 * HandbookRate(spring)), 5.5 * 0.001, 1.2e-3);
  }
}

TEST(Supports, AReleasedEndIsGrippedAgainWhereItLies) {
  const auto engine = StartDer(Hanging(6));
  const Frame before = FrameAt(*engine, 0.03);
  engine->drive().Grip(kLastEnd, 0.03);
  const Frame after = FrameAt(*engine, 0.1);
  EXPECT_LT(vec::Distance(after.nodes.back(), before.nodes.back()), 1e-12);
  EXPECT_TRUE(after.reactions[kLastEnd]);
}

TEST(Bodies, ALeftHandedCoilIsTheMirrorImage) {
  Scenario scenario = Sagging(8, 0.03);
  scenario.contact = true;
  scenario.der.time_step = 1e-3;
  const Frame right = FrameAt(*StartDer(scenario), 0.1);
  scenario.helix()->left_handed = true;
  const Frame left = FrameAt(*StartDer(scenario), 0.1);
  for (size_t i = 0; i < right.nodes.size(); ++i) {
    EXPECT_LT(
        vec::Distance(left.nodes[i], {right.nodes[i][0], right.nodes[i][1], -right.nodes[i][2]}),
        1e-7);
  }
}

// A thin ring that is pulled along a diameter lengthens by (π/4 - 2/π) F R³ / EI.
TEST(Bodies, AClosedRingStretchesAsTheHandbookSays) {
  Polyline circle{.closed = true};
  for (int i = 0; i < 120; ++i)
    circle.points.push_back({0.1 * std::sin(i * pi / 60), 0.1 - 0.1 * std::cos(i * pi / 60), 0});
  Scenario ring = PlasticRod(circle, 0.002);
  ring.ends[kFirstEnd].clamp = Clamp{.support = kPin};
  ring.loads = {{.at = 0.5, .force = {0, 0.005, 0}}};
  const Frame frame = Equilibrium(ring);
  ASSERT_EQ(frame.nodes.size(), 120);
  const double bending = WireOf(ring.section, ring.material).bending_in_width;
  EXPECT_NEAR((frame.nodes[60][1] - 0.2) / ((pi / 4 - 2 / pi) * 0.005 * 1e-3 / bending), 1, 0.01);
}

TEST(Starts, AStraightRodCanStartBent) {
  Scenario rod = PlasticRod(Line({}, {pi * 0.1, 0, 0}, 100), 0.001);
  const double radius = pi * 0.001 / (2 * std::sin(pi / 200));
  for (int i = 0; i <= 100; ++i)
    rod.start.nodes.push_back(
        {0, radius * std::cos(i * pi / 100), radius * std::sin(i * pi / 100)});
  const Frame frame = FrameAt(*StartDer(rod), 0);
  EXPECT_LT(vec::Distance(frame.nodes[50], rod.start.nodes[50]), 1e-12);
  const double bending = WireOf(rod.section, rod.material).bending_in_width;
  EXPECT_NEAR(frame.energies.elastic / (0.99 * bending * pi / (2 * 0.1)), 1, 1e-3);
}

TEST(Starts, ARunGoesOnFromItsOwnRingsOrNodes) {
  Scenario scenario = Hanging(16);
  scenario.gravity = {9, 2, 1};
  const auto engine = StartDer(scenario);
  const Frame taken = FrameAt(*engine, 0.1);
  const Frame later = FrameAt(*engine, 0.2);
  scenario.start.rings = taken.rings;
  const Frame resumed = FrameAt(*StartDer(scenario), 0.1);
  EXPECT_LT(vec::Distance(resumed.rings.back().position, later.rings.back().position),
            0.03 * Length(later));
  // The twist settles, also in the clamp, so the energy can only be less.
  scenario.start = {.nodes = taken.nodes};
  EXPECT_NEAR(FrameAt(*StartDer(scenario), 0).energies.elastic / taken.energies.elastic, 0.98,
              0.02);
}

TEST(Starts, AnOverlapIsRefusedWithItsPlace) {
  Scenario scenario = Hanging(6);
  scenario.contact = true;
  for (const double x : {0.0, 0.01, 0.02, 0.0202, 0.03, 0.04})
    scenario.start.rings.push_back({.position = {x, 0, 0}});
  ASSERT_OK_AND_ASSIGN(const auto engine, CreateDerEngine(scenario));
  EXPECT_THAT(engine->Start(NeverStop),
              FailsWith(absl::StatusCode::kInvalidArgument, "where turn 2."));
}

}  // namespace
}  // namespace slinky::testing
