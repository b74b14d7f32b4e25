// From the wire to rings and bars, and back.
#include "core/chain/projection.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>
#include <vector>

#include "core/chain/reconstruction.h"
#include "core/scenario/properties.h"
#include "core/scenario/vectors.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

using std::numbers::pi;
constexpr double kRadius = 0.033;

TEST(Reconstruction, OfBarsAtRestIsTheHelix) {
  std::vector<Bar> bars;
  for (int i = 0; i < 5; ++i) bars.push_back({.x = 0.004 * i});
  std::vector<Vec3> nodes;
  Reconstruct(bars, {.radius = kRadius, .nodes_per_cycle = 12}, &nodes);
  ASSERT_EQ(nodes.size(), 61u);
  for (size_t n = 0; n < nodes.size(); ++n) {
    const double s = static_cast<double>(n) / 12;
    EXPECT_NEAR(nodes[n][0], 0.004 * (s - 0.5), 1e-15);
    EXPECT_NEAR(nodes[n][1], kRadius * std::cos(2 * pi * s), 1e-15);
    EXPECT_NEAR(nodes[n][2], kRadius * std::sin(2 * pi * s), 1e-15);
  }
}

TEST(Reconstruction, IsUndoneByItsProjection) {
  std::vector<Bar> arc;
  for (int i = 0; i < 12; ++i) {
    arc.push_back(
        {.x = 0.1 * std::sin(0.05 * i), .y = -0.1 * std::cos(0.05 * i), .alpha = 0.05 * i});
  }
  for (const Projection projection : {Projection::kRing, Projection::kVertex}) {
    std::vector<Vec3> nodes;
    Reconstruct(arc, {.radius = kRadius, .projection = projection}, &nodes);
    std::vector<Bar> bars;
    ProjectBars({nodes, std::vector<Vec3>(nodes.size()), 16}, projection, &bars);
    const double tolerance = projection == Projection::kRing ? 2e-3 : 1e-14;
    for (size_t i = 1; i + 1 < arc.size(); ++i) {
      EXPECT_LT(std::hypot(bars[i].x - arc[i].x, bars[i].y - arc[i].y), tolerance * kRadius);
      EXPECT_NEAR(bars[i].alpha, arc[i].alpha, tolerance);
    }
  }
}

class PlacedHelix : public ::testing::TestWithParam<std::tuple<double, bool>> {};
INSTANTIATE_TEST_SUITE_P(TurnsAndHands, PlacedHelix,
                         ::testing::Combine(::testing::Values(2, 2.3, 6, 6.01, 6.5),
                                            ::testing::Bool()));

TEST_P(PlacedHelix, InRigidMotionGivesItsExactRingsAndIsRebuiltFromThem) {
  const auto [turns, left_handed] = GetParam();
  const double pitch = 0.02;
  Scenario scenario = PaperSlinky(static_cast<int>(std::ceil(turns)));
  Helix& helix = *scenario.helix();
  if (turns != helix.cycles) helix.turns = turns;
  helix.pitch = pitch;
  helix.origin = {0.1, -0.2, 0.3};
  helix.axis = {1, 2, -2};
  helix.left_handed = left_handed;
  const Vec3 omega = {0.3, -2, 1};
  std::vector<Vec3> nodes(NodeCount(scenario)), velocities;
  for (size_t k = 0; k < nodes.size(); ++k) {
    nodes[k] = HelixPoint(helix, pitch, turns * k / (nodes.size() - 1.0));
    velocities.push_back(vec::Cross(omega, nodes[k]));
  }

  Frame frame;
  ProjectRings({nodes, velocities, 16, left_handed, helix.turns}, &frame.rings);
  ASSERT_EQ(std::ssize(frame.rings), helix.cycles);
  for (int i = 0; i < helix.cycles; ++i) {
    const Ring& ring = frame.rings[i];
    const double along = pitch * std::min<double>(i, turns - 1);
    const Vec3 centre = vec::Plus(helix.origin, vec::Times(along, vec::Unit(helix.axis)));
    EXPECT_LT(vec::Distance(ring.position, centre), 1e-13);
    for (int k = 0; k < 4; ++k) EXPECT_NEAR(ring.quaternion[k], PlacementOf(helix)[k], 1e-12);
    EXPECT_LT(vec::Distance(ring.velocity, vec::Cross(omega, centre)), 1e-12);
    EXPECT_LT(vec::Distance(ring.angular_velocity, omega), 1e-11);
  }

  std::vector<Vec3> rebuilt;
  RebuildWire(scenario, frame, Projection::kRing, &rebuilt);
  ASSERT_EQ(rebuilt.size(), nodes.size());
  for (size_t k = 0; k < nodes.size(); ++k) EXPECT_LT(vec::Distance(rebuilt[k], nodes[k]), 1e-11);
}

TEST(Rings, OfAPlanarArcGiveItsBarsAndItsWireInEitherHand) {
  std::vector<Bar> arc, bars;
  for (int i = 0; i < 12; ++i) {
    arc.push_back({0.1 * std::sin(0.05 * i), -0.1 * std::cos(0.05 * i), 0.05 * i, 1, 2, 3});
  }
  std::vector<Ring> rings;
  RingsOfBars(arc, &rings);
  BarsOfRings(rings, &bars);
  EXPECT_NEAR(bars[7].alpha, arc[7].alpha, 1e-15);
  EXPECT_NEAR(bars[7].omega, 3, 1e-14);
  for (const bool left_handed : {false, true}) {
    std::vector<Vec3> from_bars, from_rings;
    Reconstruct(arc, {.radius = kRadius, .left_handed = left_handed}, &from_bars);
    Reconstruct(rings, {.radius = kRadius, .left_handed = left_handed}, &from_rings);
    for (size_t k = 0; k < from_bars.size(); ++k) {
      EXPECT_LT(vec::Distance(from_bars[k], from_rings[k]), 1e-14);
    }
    ProjectBars({from_rings, from_rings, 16, left_handed}, Projection::kRing, &bars);
    EXPECT_NEAR(bars[7].alpha, arc[7].alpha, 2e-3);
  }
}

TEST(Rings, HalfTurnInAClampKeepsThePitchAtWhichItWasGripped) {
  const std::vector<Ring> rings = {{.position = {0, 0, 0}}, {.position = {0.02, 0, 0}}};
  std::vector<Vec3> nodes;
  Reconstruct(rings, {.radius = kRadius, .grip_pitches = {0.004, std::nullopt}}, &nodes);
  EXPECT_NEAR(nodes.front()[0], -0.002, 1e-15);
  EXPECT_NEAR(nodes.back()[0], 0.03, 1e-15);
}

}  // namespace
}  // namespace slinky::testing
