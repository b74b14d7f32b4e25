#include "core/obstacles/solid.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>
#include <random>
#include <vector>

namespace slinky::contact {
namespace {

using Eigen::Vector3d;

double WorldDistance(const Obstacle& obstacle, const Pose& pose, const Vector3d& point) {
  const Solid solid(obstacle);
  const Vector3d own = solid.Placement(pose).inverse() * point;
  double least = INFINITY;
  const auto [first, last] = solid.PiecesNear(own, 100);
  for (int k = first; k <= last; ++k) least = std::min(least, solid.At(k, own).distance);
  return least;
}

const Stairs kStairs{.rise = 0.4, .run = 0.3, .steps = 3};

TEST(Solid, DistancesAreThoseOfTheShapes) {
  EXPECT_NEAR(WorldDistance({Plane{{0, 1, 0}, {0, 3, 4}}}, {}, {7, 2, 1}), 1.4, 1e-12);
  EXPECT_NEAR(WorldDistance({kStairs}, {}, {0.03, 0.04, 9}), 0.05, 1e-12);
  EXPECT_NEAR(WorldDistance({kStairs}, {}, {50, -1, 0}), 0.2, 1e-12);
  EXPECT_NEAR(WorldDistance({Sphere{{1, 0, 0}, 2}}, {.translation = {0, 1, 0}}, {4, 5, 0}), 3,
              1e-12);
  const Pose upright{.rotation = {0, 0, std::numbers::pi / 2}};
  EXPECT_NEAR(WorldDistance({Box{.size = {4, 2, 2}}}, upright, {0, -3, 0}), 1, 1e-12);
  EXPECT_NEAR(WorldDistance({Cylinder{.radius = 1, .length = 2}}, {}, {-4, 0, 5}), 5, 1e-12);
  EXPECT_NEAR(WorldDistance({Cylinder{.radius = 2, .bore = true}}, {}, {9, 0, 0.5}), 1.5, 1e-12);
}

TEST(Solid, NormalsAreGradientsAndNoPlaceOfASegmentIsNearer) {
  std::mt19937 random(1);
  const auto point = [&] {
    return Vector3d(Vector3d::NullaryExpr([&] { return std::normal_distribution<>()(random); }));
  };
  for (const Obstacle& obstacle : std::vector<Obstacle>{{Plane{}},
                                                        {kStairs},
                                                        {Box{.size = {1, 2, 0.5}}},
                                                        {Sphere{.radius = 0.5}},
                                                        {Cylinder{.radius = 0.5, .length = 1}},
                                                        {Cylinder{.radius = 2, .bore = true}}}) {
    const Solid solid(obstacle);
    for (int trial = 0; trial < 30; ++trial) {
      const Vector3d from = point(), to = point(), step = 1e-7 * point();
      const auto distance = [&](const Vector3d& at) { return solid.At(0, at).distance; };
      EXPECT_NEAR(distance(from + step) - distance(from), solid.At(0, from).normal.dot(step),
                  1e-11);
      const double least = distance(from + solid.NearestOnSegment(0, from, to) * (to - from));
      for (int k = 0; k <= 10; ++k) EXPECT_LE(least, distance(from + k * (to - from) / 10) + 1e-3);
    }
  }
}

}  // namespace
}  // namespace slinky::contact
