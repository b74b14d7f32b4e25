// Coulomb friction against closed forms and published values.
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

// On a floor with a coefficient of 0.4.
Scenario Stick(double slope) {
  Scenario stick = PlasticRod(Line({0, 0.00201, 0}, {0.2, 0.00201, 0}, 10), 0.002);
  stick.gravity = {9.8 * std::sin(std::atan(slope)), -9.8 * std::cos(std::atan(slope)), 0};
  stick.obstacles = {{Plane{}, 0.4}};
  return stick;
}

TEST(Friction, AStickStopsWhereCoulombSaysAtAnyStep) {
  for (const std::optional<double> step : {std::optional<double>(), {1e-3}, {1e-4}}) {
    Scenario stick = Stick(0);
    stick.start.velocity = {1, 0, 0};
    stick.der.time_step = step;
    const auto engine = StartDer(stick);
    const double kinetic = FrameAt(*engine, 0).energies.kinetic;
    const Frame end = FrameAt(*engine, 0.4);
    EXPECT_NEAR(end.nodes[0][0] * 2 * 0.4 * 9.8, 1, 0.01);
    EXPECT_NEAR(end.ledger.friction / kinetic, 1, 0.02);
  }
}

TEST(Friction, AStickHoldsOnASlopeWithoutCreepingAndSlipsOnASteeperOne) {
  const auto engine = StartDer(Stick(0.38));
  const double settled = FrameAt(*engine, 1).nodes[0][0];
  EXPECT_NEAR(FrameAt(*engine, 1000).nodes[0][0], settled, 1e-6);
  EXPECT_LT(std::abs(Equilibrium(Stick(0.38)).nodes[0][0]), 1e-4);
  EXPECT_NEAR(
      FrameAt(*StartDer(Stick(0.5)), 1).nodes[0][0] / (9.8 * 0.1 * std::cos(std::atan(0.5)) / 2), 1,
      0.01);
}

// A cylinder rolls with two thirds of the acceleration of sliding.
TEST(Friction, ARoundRodRolls) {
  Scenario stick = Stick(0);
  stick.gravity = {0, -9.8, 1};
  EXPECT_NEAR(FrameAt(*StartDer(stick), 0.3).nodes[5][2] / (0.3 * 0.3 / 3), 1, 0.01);
}

TEST(Friction, AMovingFloorDoesWork) {
  Scenario stick = Stick(0);
  stick.obstacles[0].keyframes = {{1, {{0.5, 0, 0}}}};
  const Frame end = FrameAt(*StartDer(stick), 0.5);
  EXPECT_NEAR(end.node_velocities[5][0], 0.5, 1e-3);
  EXPECT_NEAR(end.ledger.work / end.energies.kinetic, 2, 0.03);
}

// The floor's force ends at once. However long the steps before were, only gravity is left.
TEST(Friction, AStickFallsFreelyWhenItsFloorDropsAway) {
  Scenario stick = Stick(0);
  stick.obstacles[0].keyframes = {{1, {}}, {2, {{0, -10, 0}}}};
  const auto engine = StartDer(stick);
  ASSERT_NEAR(FrameAt(*engine, 1).node_velocities[5][1], 0, 1e-6);
  for (const double time : {1e-5, 1e-3, 0.1}) {
    EXPECT_NEAR(FrameAt(*engine, 1 + time).node_velocities[5][1], -9.8 * time, 1e-3);
  }
}

// It flies for √(2h/g), loses μ times its vertical speed in the impact, and slides to rest.
TEST(Friction, ADroppedRodTravelsAsItsImpulsesSay) {
  Scenario rod = PlasticRod(Line({0, 0.055, 0}, {1, 0.055, 0}, 100), 0.005);
  rod.material.youngs_modulus = 1e7;
  rod.gravity = {0, -9.8, 0};
  rod.start.velocity = {1, 0, 0};
  rod.obstacles = {{Plane{}, 0.4}};
  const double flight = std::sqrt(2 * 0.05 / 9.8), speed = 1 - 0.4 * 9.8 * flight;
  const Frame end = FrameAt(*StartDer(rod), 0.5);
  EXPECT_NEAR((end.nodes[50][0] - 0.5) / (flight + speed * speed / (2 * 0.4 * 9.8)), 1, 0.02);
}

// The test of Romero et al. (2021), with the coefficients that the clamped-pinned elastica needs.
TEST(Friction, APressedRodsTipHoldsAboveTheElasticasCoefficient) {
  for (const auto& [shortening, needed] :
       {std::pair{0.05, 0.1035}, {0.1, 0.1528}, {0.2, 0.2378}, {0.3, 0.3265}}) {
    for (const double factor : {1.05, 0.95}) {
      Scenario rod = PlasticRod(Line({0, 0.1007, 0}, {0, 0.0002, 0}, 100), 1e-4);
      rod.obstacles = {{Plane{}, factor * needed}};
      rod.damping = 50;
      rod.ends[kFirstEnd].clamp = {
          .keyframes = {{0.5, {{0, -2e-4, 0}}}, {4, {{0, -1e-4 - 0.1 * shortening, 0}}}}};
      rod.loads = {{.at = 0.5, .force = {2e-6, 0, 0}, .from = 0.25, .until = 1}};
      const Vec3 tip = FrameAt(*StartDer(rod), 5).nodes.back();
      EXPECT_EQ(std::hypot(tip[0], tip[2]) < 1e-3, factor > 1) << shortening;
    }
  }
}

// A limp rope lies over half a drum. One end is loaded, and the other is pulled down slowly.
TEST(Friction, ARopeOverADrumMultipliesItsTensionAsEulerSays) {
  constexpr double kDrum = 0.05, kRope = 5e-4, kRound = kDrum + kRope + 2e-5;
  Polyline line;
  for (int i = 20; i > 0; --i) line.points.push_back({-kRound, -0.002 * i, 0});
  for (int i = 0; i <= 80; ++i)
    line.points.push_back({-kRound * std::cos(i * pi / 80), kRound * std::sin(i * pi / 80), 0});
  for (int i = 1; i <= 20; ++i) line.points.push_back({kRound, -0.002 * i, 0});
  Scenario rope = PlasticRod(line, kRope);
  rope.obstacles = {{Cylinder{.axis = {0, 0, 1}, .radius = kDrum}, 0.3}};
  rope.ends[kFirstEnd].clamp = {.keyframes = {{1, {{0, -0.01, 0}}}}, .support = Support::kPin};
  rope.material.youngs_modulus = 1e8;
  rope.loads = {{.force = {0, -0.3, 0}}};
  rope.start.equilibrium = true;
  rope.damping = 100;
  EXPECT_NEAR(
      -FrameAt(*StartDer(rope), 0.9).reactions[kFirstEnd]->force[1] / (0.3 * std::exp(0.3 * pi)), 1,
      0.02);
}

// A loose overhand knot with edges of length `edge`. The wire runs in along x, once round a loop
// and out again. Where it passes itself, its two parts wind one and a half times round each other.
std::vector<Vec3> OverhandKnot(double wire, double edge) {
  constexpr double kLoop = 0.06, kTail = 0.1;
  const double braid = 3.5 * std::sqrt(2 * wire * kLoop), half = pi * kLoop + kTail;
  std::vector<Vec3> points;
  for (int i = 0; i <= 3000; ++i) {
    const double s = half * (i / 1500.0 - 1), side = s < 0 ? -1 : 1, past = s - side * pi * kLoop;
    const double angle = std::clamp(s / kLoop, -pi, pi);
    const double phase = 1.5 * pi * std::clamp(past / braid, -1.0, 1.0);
    const double aside = side * 1.3 * wire * std::min(1.0, 2 * std::abs(s) / (pi * kLoop));
    // The loop leaves the tails' line only outside the braid.
    const double height =
        std::max(0.0, kLoop * (1 + std::cos(angle)) - braid * braid / (2 * kLoop));
    const Vec3 point{std::abs(s) < pi * kLoop ? -kLoop * std::sin(angle) : past,
                     height + aside * std::sin(phase), aside * std::cos(phase)};
    if (points.empty()) points.push_back(point);
    while (vec::Distance(point, points.back()) >= edge) {
      points.push_back(
          vec::Plus(points.back(), vec::Times(edge, vec::Unit(vec::Minus(point, points.back())))));
    }
  }
  return points;
}

struct KnotForce {
  double epsilon = 0;  // √(h / R), for a wire of radius h and a loop of radius R.
  double force = 0;    // F h² / EI.
};

// The means while the knot is drawn slowly from a loop of 53 mm to one of 47 mm.
KnotForce PullKnot(double wire, double friction) {
  const double edge = std::max(1.5e-3, 3 * wire);
  const std::vector<Vec3> points = OverhandKnot(wire, edge);
  const int edges = static_cast<int>(points.size()) - 1;
  Scenario cable = PlasticRod(Line({}, {edge * edges, 0, 0}, edges), wire);
  cable.material.youngs_modulus = 2e11;
  cable.start.nodes = points;
  cable.friction = friction;
  // Without friction the knot drifts towards a pin, and would slip off there. This drag holds it
  // back, and is under 1% of the tension for either wire.
  cable.damping = 200 * std::pow(wire / 1.5e-4, 2);
  cable.ends[kFirstEnd].clamp = Clamp{.support = Support::kPin};
  cable.ends[kLastEnd].clamp = {.keyframes = {{20, {{0.08, 0, 0}}}}, .support = Support::kPin};
  const double bending = WireOf(cable.section, cable.material).bending_in_width;
  const auto engine = StartDer(cable);
  // The force is taken from the pin's work, since it wavers as the polygons slide over each other.
  const Frame before = FrameAt(*engine, 10), after = FrameAt(*engine, 20);
  const auto span = [](const Frame& frame) {
    return vec::Distance(frame.nodes.back(), frame.nodes.front());
  };
  const double force = (after.ledger.work - before.ledger.work) / (span(after) - span(before));
  // The loop takes up the length that the ends lack.
  const double loop = (edge * edges - (span(before) + span(after)) / 2) / (2 * pi);
  return {std::sqrt(wire / loop), force * wire * wire / bending};
}

// F h² / EI = ε⁴ / 2 + 0.492 μ ε³ (Audoly, Clauvelin and Neukirch 2007). Each part holds to first
// order in ε, so two wires give its limit.
TEST(Friction, ALooseKnotResistsAsAudolysTheorySays) {
  std::vector<double> epsilon, elastic, frictional;
  for (const double wire : {1.5e-4, 6e-4}) {
    const KnotForce smooth = PullKnot(wire, 0), rough = PullKnot(wire, 0.1);
    epsilon.push_back(smooth.epsilon);
    elastic.push_back(smooth.force / std::pow(smooth.epsilon, 4));
    frictional.push_back((rough.force - smooth.force) / (0.1 * std::pow(rough.epsilon, 3)));
  }
  const double to_zero = epsilon[0] / (epsilon[0] - epsilon[1]);
  const double bending = std::lerp(elastic[0], elastic[1], to_zero);
  const double rubbing = std::lerp(frictional[0], frictional[1], to_zero);
  RecordProperty(
      "limits", ::testing::PrintToString(std::vector{bending, rubbing, elastic[0], frictional[0]}));
  EXPECT_NEAR(bending / 0.5, 1, 0.05);
  EXPECT_NEAR(rubbing / 0.492, 1, 0.1);
}

}  // namespace
}  // namespace slinky::testing
