#include "proto/export/scenery.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numbers>
#include <string>

#include "proto/files/scenario_file.h"
#include "tests/support/status.h"

namespace slinky::exports {
namespace {

using std::numbers::pi;

v1::Frame Between(const Vector& a, const Vector& b) {
  v1::Frame frame;
  for (const Vector& node : {a, b}) frame.mutable_nodes()->Add(node.begin(), node.end());
  return frame;
}

Scenery With(const std::string& obstacle) {
  const std::string text =
      "rod: {line: {from: [0, 9, 0], to: [1, 9, 0]}}\nsection: {circle: {radius: 0.001}}\n"
      "material: {youngs_modulus: 1e9, density: 1000}\nobstacles: [" +
      obstacle + "]";
  Scenery scenery = *Scenery::Create(files::ScenarioFile::Parse(text, "test")->scenario());
  EXPECT_TRUE(scenery.Cover(Between({0, 0, 0}, {0.5, 0, 0})));
  return scenery;
}

// By the divergence theorem. It holds only for a closed surface whose triangles face outwards.
double VolumeOf(const Mesh& mesh) {
  double volume = 0;
  for (size_t i = 0; i < mesh.indices.size(); i += 3) {
    const auto corner = [&](size_t k) {
      return mesh.positions[mesh.indices[i + k]] + Vector{1, 2, 3};
    };
    volume += Dot(corner(0), Cross(corner(1), corner(2))) / 6;
    EXPECT_GT(
        Dot(Cross(corner(1) - corner(0), corner(2) - corner(0)), mesh.normals[mesh.indices[i]]), 0);
  }
  return volume;
}

Bounds BoundsAt(const Scenery& scenery, double time) {
  Bounds bounds;
  for (const Vector& position : scenery.MeshOf(0).positions) {
    bounds.Include(scenery.PlacementAt(0, time).ToWorld(position));
  }
  return bounds;
}

auto Near(const Vector& want) { return ::testing::Pointwise(::testing::DoubleNear(1e-9), want); }

TEST(Scenery, SolidsHaveTheirVolumes) {
  EXPECT_NEAR(VolumeOf(With("{box: {size: [1, 2, 3]}}").MeshOf(0)), 6, 1e-9);
  // Flat facets cut 0.6% off a circle, and 1.6% off a sphere.
  EXPECT_NEAR(VolumeOf(With("{cylinder: {radius: 1, length: 2}}").MeshOf(0)) / (2 * pi), 1, 0.01);
  EXPECT_NEAR(VolumeOf(With("{sphere: {radius: 1}}").MeshOf(0)) / (4 * pi / 3), 1, 0.02);
}

TEST(Scenery, StairsHaveATreadForEachStep) {
  const Scenery scenery = With("{stairs: {rise: 1, run: 2, steps: 3}}");
  const auto [low, high] = BoundsAt(scenery, 0);
  EXPECT_EQ(high[1], 0);
  // Four treads of 2 m, which lie 0, 1, 2 and 3 m below the top.
  const double side = 2 * (-4 * low[1] - 6);
  EXPECT_NEAR(VolumeOf(scenery.MeshOf(0)), side * (high[2] - low[2]), 1e-9);
}

TEST(Scenery, KeyframesTurnAnObstacleAboutItsCentre) {
  const Scenery scenery = With(
      "{box: {centre: [1, 0, 0], size: [2, 4, 6]}, "
      "keyframes: [{time: 2, translation: [0, 0, 2], rotation: [0, 0, 3.141592653589793]}]}");
  EXPECT_THAT(BoundsAt(scenery, 0).low, Near({0, -2, -3}));
  EXPECT_THAT(BoundsAt(scenery, 1).low, Near({-1, -1, -2}));
}

TEST(Scenery, APlaneGrowsToLieUnderTheWire) {
  Scenery scenery = With("{plane: {point: [0, 0, -1], normal: [0, 0, 5]}}");
  EXPECT_FALSE(scenery.Cover(Between({0, 0, 0}, {0.51, 0, 0})));
  EXPECT_TRUE(scenery.Cover(Between({7, 0, 0}, {8, 0, 0})));
  const auto [low, high] = BoundsAt(scenery, 0);
  EXPECT_TRUE(low[0] < 0 && high[0] > 8);
  EXPECT_NEAR(low[2], -1, 1e-9);
  EXPECT_NEAR(high[2], -1, 1e-9);
}

}  // namespace
}  // namespace slinky::exports
