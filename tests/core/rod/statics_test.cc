// Equilibria against closed forms.
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "core/scenario/properties.h"
#include "tests/core/rod/run.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

using std::numbers::pi;

Scenario Weightless(int cycles) {
  Scenario scenario = Hanging(cycles);
  scenario.gravity = {};
  return scenario;
}

TEST(Statics, AxialStiffnessIsGjOverTwoPiRCubed) {
  for (const int nodes : {8, 16, 48}) {
    Scenario scenario = Weightless(12);
    scenario.der.nodes_per_cycle = nodes;
    scenario.loads = {{.force = {1e-3, 0, 0}}};
    const Frame frame = Equilibrium(scenario);
    const double b = scenario.section.width, h = scenario.section.thickness;
    const double gj = 69e9 / 3 * b * h * (b * b + h * h) / 12;
    const double stretch = frame.bars[6].x - frame.bars[5].x - h;
    EXPECT_NEAR(1e-3 / stretch / (gj / (2 * pi * std::pow(0.033, 3))), 1, 2e-3) << nodes;
  }
}

TEST(Statics, ShearStiffnessFollowsTheWidthCubed) {
  for (const auto& [b, h] : {std::pair{2e-3, 0.7e-3}, {0.7e-3, 2e-3}}) {
    Scenario scenario = Weightless(8);
    scenario.section = {.width = b, .thickness = h};
    // Opposite forces a few turns apart, with the torque that leaves no bending between them.
    scenario.loads = {{.force = {0, 1e-3, 0}, .torque = {0, 0, -1e-3 * 3.5 * h}}};
    const Frame frame = Equilibrium(scenario);
    const Bar &a = frame.bars[3], &c = frame.bars[4];
    const double shear = c.y - a.y - h * (a.alpha + c.alpha) / 2;
    EXPECT_NEAR(1e-3 / shear / (69e9 * h * b * b * b / (12 * pi * std::pow(0.033, 3))), 1, 0.02);
  }
}

TEST(Statics, TheClampsCarryTheWeight) {
  Scenario hanging = Hanging(20);
  hanging.ends[kLastEnd].mass = 0.01;
  const double weight = 9.8 * 20 * TurnOf(*hanging.helix(), hanging.section, hanging.material).mass;
  EXPECT_NEAR(Equilibrium(hanging).reactions[kFirstEnd]->force[0], -weight - 0.098, 1e-5);

  Scenario sagging = Sagging(20, 0.1);
  sagging.contact = true;
  const Frame frame = Equilibrium(sagging);
  const Wrench &first = *frame.reactions[kFirstEnd], &last = *frame.reactions[kLastEnd];
  EXPECT_NEAR(first.force[1] + last.force[1], weight, 1e-5);
  EXPECT_NEAR(first.force[0], -last.force[0], 1e-5);
  EXPECT_LT(first.force[0], -0.1);
}

// The elastica's equation θ'' = γ (1 - s) cos θ, shot from the tip with small steps.
double ElasticaDropOverReach(double gamma) {
  double low = 0, high = pi / 2, ratio = 0;
  for (int halving = 0; halving < 40; ++halving) {
    constexpr int kSteps = 4000;
    double angle = (low + high) / 2, slope = 0, drop = 0, reach = 0;
    for (int i = 0; i < kSteps; ++i) {
      const double middle = angle + slope / kSteps / 2;
      slope -= gamma * (i + 0.5) / kSteps * std::cos(middle) / kSteps;
      angle = middle + slope / kSteps / 2;
      drop += std::sin(middle);
      reach += std::cos(middle);
      if (angle < -1) break;
    }
    (angle > 0 ? high : low) = (low + high) / 2;
    ratio = drop / reach;
  }
  return ratio;
}

TEST(Statics, AHeavyCantileverFollowsTheElastica) {
  for (const double gamma : {0.5, 8.0, 80.0}) {
    Scenario beam = UnitBeam(200);
    beam.gravity = {0, -gamma, 0};
    const Frame frame = Equilibrium(beam);
    EXPECT_NEAR(-frame.nodes.back()[1] / frame.nodes.back()[0] / ElasticaDropOverReach(gamma), 1,
                2e-3);
  }
}

TEST(Statics, ATorqueRollsABeamIntoAnArc) {
  Scenario beam = UnitBeam(200);
  beam.loads = {{.torque = {0, 0, pi}}};
  const Frame frame = Equilibrium(beam);
  EXPECT_NEAR(frame.nodes.back()[0], 0, 1e-3);
  EXPECT_NEAR(frame.nodes.back()[1], 2 / pi, 1e-3);
  EXPECT_NEAR(frame.reactions[kFirstEnd]->torque[2], -pi, 1e-4);
}

// Each leg bends by F L³ / 3EI, and the first twists under the second's lever.
TEST(Statics, ACorneredRodBendsAndTwists) {
  Scenario frame = UnitBeam(100);
  auto& points = std::get<Polyline>(frame.body).points;
  for (int i = 1; i <= 100; ++i) points.push_back({1, 0, i / 100.0});
  frame.loads = {{.force = {0, 1e-3, 0}}};
  EXPECT_NEAR(Equilibrium(frame).nodes.back()[1] / (1e-3 * (2.0 / 3 + 1.3)), 1, 0.01);
}

TEST(Statics, PretensionKeepsTheStackClosed) {
  Scenario scenario = Weightless(10);
  scenario.contact = true;
  scenario.helix()->pretension = 0.2;
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const auto opening = [&](double force) {
    scenario.loads = {{.force = {force, 0, 0}}};
    const Frame frame = Equilibrium(scenario);
    return frame.bars[5].x - frame.bars[4].x - turn.pitch;
  };
  EXPECT_NEAR(opening(0.15), 0, 1e-5);
  EXPECT_NEAR(opening(0.25) * turn.axial_stiffness, 0.05, 1e-3);
}

// Love's theory of a helix under an axial force (Treatise on Elasticity, §271), turn by turn.
double HangingLengthByLove(const Scenario& scenario) {
  const WireProperties wire = WireOf(scenario.section, scenario.material);
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const double circumference = 2 * pi * scenario.helix()->radius;
  const double rest_angle = std::asin(turn.free_pitch / circumference);
  const double rest_curvature = std::cos(rest_angle) / scenario.helix()->radius;
  double length = 0;
  for (int below = 1; below < scenario.helix()->cycles; ++below) {
    double angle = 0, radius = scenario.helix()->radius;
    for (int i = 0; i < 20; ++i) {
      const double moment = 9.8 * turn.mass * below * radius;
      const double twist =
          rest_curvature * std::tan(rest_angle) + moment * std::cos(angle) / wire.twisting;
      const double curvature = rest_curvature - moment * std::sin(angle) / wire.bending_in_width;
      angle = std::atan2(twist, curvature);
      radius = std::pow(std::cos(angle), 2) / curvature;
    }
    length += std::max(turn.pitch, circumference * std::sin(angle));
  }
  return length;
}

TEST(Statics, ASteelSlinkyHangsAsLovesTheorySays) {
  EXPECT_NEAR(Length(Equilibrium(FilmedDrop())) / HangingLengthByLove(FilmedDrop()), 1, 3e-3);
}

// The benchmark of Bergou et al. (2008), after van der Heijden and Thompson (2000).
double BucklingAngle(int edges) {
  constexpr double kLength = 9.29, kSide = 0.002;  // Thin, as the theory allows no stretching.
  Scenario rod = UnitBeam(2);
  Polyline line;
  for (int i = 0; i <= edges; ++i) {
    const double x = kLength * (i - 0.5) / (edges - 1);
    line.points.push_back({x, 0, 0});
  }
  rod.body = line;
  rod.section = {.width = kSide, .thickness = kSide};
  rod.material = {.youngs_modulus = 1.345 * 12 / std::pow(kSide, 4),
                  .density = 1 / (kSide * kSide)};
  rod.material.poisson_ratio = 1.3 * WireOf(rod.section, rod.material).twisting / 0.789 - 1;
  const Vec3 turns = {27 * 2 * pi, 0, 0};
  rod.ends[kLastEnd].clamp = {
      .keyframes = {{2, {.rotation = turns}},
                    {12, {.translation = {-0.3, 0, 0}, .rotation = turns}}}};
  rod.loads = {{.at = 0.5, .force = {0, 1, 0}, .until = 4}};  // Picks the place.
  rod.damping = 5;
  rod.der = {.time_step = 0.02, .integrator = DerIntegrator::kImplicitEuler};
  const Frame frame = FrameAt(*StartDer(rod), 25);
  double largest = 0;
  for (int i = 0; i < edges; ++i) {
    const Vec3 &a = frame.nodes[i], &b = frame.nodes[i + 1];
    largest = std::max(largest, std::atan2(std::hypot(b[1] - a[1], b[2] - a[2]), b[0] - a[0]));
  }
  return largest;
}

TEST(Statics, LocalizedHelicalBucklingConverges) {
  const double coarse = BucklingAngle(600);
  const double fine = BucklingAngle(1200);
  EXPECT_NEAR(fine, 0.919, 0.008);
  // The error is of second order, so this is the limit.
  EXPECT_NEAR(fine + (fine - coarse) / 3, 0.919, 0.002) << coarse << " " << fine;
}

}  // namespace
}  // namespace slinky::testing
