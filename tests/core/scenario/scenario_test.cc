#include <cmath>
#include <functional>
#include <limits>
#include <numbers>

#include "core/scenario/drive.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/scenario/vectors.h"
#include "core/scenario/warnings.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

absl::Status Changed(const std::function<void(Scenario&)>& change) {
  Scenario scenario = Sagging(76, 0.35);
  change(scenario);
  return Validate(scenario);
}

auto Refused(const char* words) { return FailsWith(absl::StatusCode::kInvalidArgument, words); }
auto TooLarge(const char* words) { return FailsWith(absl::StatusCode::kResourceExhausted, words); }

TEST(Validate, NamesTheFieldAndTheValue) {
  EXPECT_THAT(Changed([](auto& s) { s.helix()->cycles = -3; }), Refused("slinky.cycles: -3"));
  EXPECT_THAT(Changed([](auto& s) { s.material.density = 0; }), Refused("material.density: 0"));
  EXPECT_THAT(Changed([](auto& s) { s.material.poisson_ratio = 0.9; }), Refused("ratio: 0.9"));
  EXPECT_THAT(Changed([](auto& s) { s.gravity[1] = kNan; }), Refused("gravity[1]: nan"));
  EXPECT_THAT(Changed([](auto& s) { s.start.span = 1000; }), Refused("start.span: 1000"));
  EXPECT_THAT(Changed([](auto& s) { s.helix()->pitch = 1e-4; }), Refused("slinky.pitch"));
  EXPECT_THAT(Changed([](auto& s) { s.der.nodes_per_cycle = 9; }), Refused("nodes_per_cycle: 9"));
  EXPECT_THAT(Changed([](auto& s) { s.loads = {{.at = 2}}; }), Refused("loads[0].at: 2"));
  EXPECT_THAT(Changed([](auto& s) {
                s.ends[1].clamp->keyframes = {{.time = 2}, {.time = 1}};
              }),
              Refused("last_end.clamp.keyframes[1].time: 1"));
}

TEST(Validate, RefusesDegenerateRods) {
  const auto rod = [](const std::vector<Vec3>& points) {
    Scenario scenario = PaperSlinky(2);
    scenario.body = Polyline{.points = points};
    return Validate(scenario);
  };
  EXPECT_OK(rod({{0, 0, 0}, {1, 0, 0}, {1, 1, 0}}));
  EXPECT_THAT(rod({{0, 0, 0}, {1, 0, 0}}), Refused("rod.points: 2"));
  EXPECT_THAT(rod({{0, 0, 0}, {1, 0, 0}, {1, 0, 0}}), Refused("rod.points[2]"));
  EXPECT_THAT(rod({{0, 0, 0}, {1, 0, 0}, {0, 0, 0}}), Refused("too sharp"));
  EXPECT_THAT(rod({{0, 0, 0}, {1, kNan, 0}, {2, 0, 0}}), Refused("rod.points[1].y: nan"));
}

TEST(Validate, RefusesWhatASupportOrAnObstacleCannotDo) {
  const auto held = [](const Clamp& clamp) {
    return Changed([&](auto& s) { s.ends[1].clamp = clamp; });
  };
  const Keyframe along_x{1, {.translation = {1, 0, 0}}};
  EXPECT_OK(held({.keyframes = {along_x}, .support = Support::kSlider, .axis = {0, 2, 0}}));
  EXPECT_THAT(held({.keyframes = {along_x}, .support = Support::kSlider, .axis = {1, 1, 0}}),
              Refused("last_end.slider.keyframes[0].translation"));
  EXPECT_THAT(held({.support = Support::kSlider}), Refused("last_end.slider.axis"));
  EXPECT_THAT(held({.support = Support::kPin, .sine = Sine{.rotation = {1, 0, 0}, .frequency = 1}}),
              Refused("last_end.pin.sine.rotation"));
  EXPECT_THAT(held({.sine = Sine{}}), Refused("last_end.clamp.sine.frequency: 0"));

  const auto among = [](const Obstacle& one) {
    return Changed([&](auto& s) { s.obstacles = {one}; });
  };
  EXPECT_OK(among({Plane{}}));
  EXPECT_THAT(among({Plane{}, -1}), Refused("obstacles[0].friction: -1"));
  EXPECT_THAT(among({Plane{.normal = {}}}), Refused("obstacles[0].plane.normal"));
  EXPECT_THAT(among({Box{.size = {1, 0, 1}}}), Refused("obstacles[0].box.size[1]: 0"));
  EXPECT_THAT(among({Stairs{.forward = {1, 1, 0}, .rise = 1, .run = 1, .steps = 1}}),
              Refused("obstacles[0].stairs.forward"));
}

TEST(Validate, RefusesAStateThatDoesNotFitTheBody) {
  const auto from = [](const Start& start) { return Changed([&](auto& s) { s.start = start; }); };
  std::vector<Ring> rings(76);
  EXPECT_OK(from({.rings = rings}));
  EXPECT_THAT(from({.span = 0.3, .rings = rings}), Refused("leave out start.span"));
  rings[5].quaternion = {1, 1, 0, 0};
  EXPECT_THAT(from({.rings = rings}), Refused("start.rings[5].quaternion"));
  EXPECT_THAT(from({.rings = {{}}}), Refused("start.rings: 1"));
  EXPECT_THAT(from({.nodes = {{}}}), Refused("1217 nodes"));
}

TEST(Warnings, NameAForgottenUnit) {
  const auto warnings = [](const std::function<void(Scenario&)>& change) {
    Scenario scenario = Hanging(40);
    change(scenario);
    return WarningsOf(scenario);
  };
  const auto only = [](const char* path, const char* meant) {
    return ElementsAre(AllOf(StartsWith(path), HasSubstr(meant)));
  };
  EXPECT_THAT(warnings([](auto&) {}), IsEmpty());
  EXPECT_THAT(warnings([](auto& s) { s.material = {.youngs_modulus = 5e4, .density = 1100}; }),
              IsEmpty());
  EXPECT_THAT(warnings([](auto& s) { s.material.youngs_modulus = 69; }),
              only("material.youngs_modulus", "69 GPa"));
  EXPECT_THAT(warnings([](auto& s) { s.material.youngs_modulus = 207000; }),
              only("material.youngs_modulus", "207000 MPa"));
  EXPECT_THAT(warnings([](auto& s) { s.material.density = 7.85; }),
              only("material.density", "7.85 g/cm³"));
  EXPECT_THAT(warnings([](auto& s) { s.helix()->radius = 33; }), only("slinky.radius", "33 mm"));
  EXPECT_THAT(warnings([](auto& s) { s.gravity = {0, -9810, 0}; }), only("gravity", "9810 mm/s²"));
}

TEST(Warnings, SayWhereShearMatters) {
  Scenario scenario = Hanging(2);
  scenario.section = {.shape = Shape::kCircle, .width = 0.01, .thickness = 0.01};
  scenario.material.poisson_ratio = 0.3;
  // 3 EI / (κ G A L²) = 3 × 2.6 / (16 × 0.89 × 2.5²).
  scenario.body = Polyline{.points = {{0, 0, 0}, {0.01, 0, 0}, {0.025, 0, 0}}};
  EXPECT_THAT(WarningsOf(scenario), ElementsAre(HasSubstr("8.8%")));
  scenario.body = Polyline{.points = {{0, 0, 0}, {0.01, 0, 0}, {0.1, 0, 0}}};
  EXPECT_THAT(WarningsOf(scenario), IsEmpty());
}

TEST(Properties, ATubeIsACircleLessItsHole) {
  const Material material{.youngs_modulus = 2, .density = 3};
  const auto round = [&](Shape shape, double diameter) {
    return WireOf({.shape = shape, .width = diameter, .thickness = diameter, .wall = 0.5},
                  material);
  };
  for (const auto property :
       {&WireProperties::mass, &WireProperties::bending_in_width, &WireProperties::twisting}) {
    EXPECT_NEAR(round(Shape::kTube, 3).*property,
                round(Shape::kCircle, 3).*property - round(Shape::kCircle, 2).*property, 1e-12);
  }
}

TEST(Properties, StressMatchesTheHandbook) {
  // A force F on a coil of diameter D twists its wire with F D / 2.
  const double force = 20, coil = 0.016, d = 0.002;
  const SectionStress round = StressOf({Shape::kCircle, d, d}, {.torsion = force * coil / 2});
  EXPECT_NEAR(round.shear / (8 * force * coil / (std::numbers::pi * d * d * d)), 1, 1e-12);
  EXPECT_NEAR(round.von_mises / round.shear, std::sqrt(3), 1e-12);
  // Timoshenko and Goodier give T / (0.246 b h²) for b = 2 h.
  const Section flat{.width = 2, .thickness = 1};
  EXPECT_NEAR(StressOf(flat, {.torsion = 1}).shear * 0.246 * 2, 1, 0.05);
  EXPECT_DOUBLE_EQ(StressOf(flat, {.bending_in_thickness = 1}).von_mises, 6 / 2.0);
}

TEST(Properties, PlacementIsTheLeastRotation) {
  for (const Vec3& axis : {Vec3{2, 0, 0}, Vec3{-1, 0, 0}, Vec3{-1, 1e-9, 0}, Vec3{1, -2, 3}}) {
    const Quaternion placement = PlacementOf({.axis = axis});
    EXPECT_LT(vec::Distance(vec::Rotated(placement, {1, 0, 0}), vec::Unit(axis)), 1e-14);
    const Vec3 hinge = vec::Cross({1, 0, 0}, axis);
    EXPECT_LT(vec::Distance(vec::Rotated(placement, hinge), hinge), 1e-14);
  }
  const Helix left{.radius = 2, .origin = {0, 0, 5}, .left_handed = true};
  EXPECT_LT(vec::Distance(HelixPoint(left, 4, 0.25), {-1, 0, 3}), 1e-14);
}

TEST(Drive, VelocityIsTheRateOfThePose) {
  Scenario scenario = Hanging(4);
  scenario.ends[kFirstEnd].clamp = {
      .keyframes = {{0, {}}, {1, {.translation = {4, 0, 0}}}, {3, {}}},
      .sine = Sine{.translation = {0.5, 0, 0}, .frequency = 0.7}};
  const Drive drive(scenario);
  const auto x = [&](double time) { return drive.PoseAt(kFirstEnd, time).translation[0]; };
  for (const double time : {0.4, 1.0, 2.0, 3.0, 3.5}) {
    EXPECT_NEAR(drive.VelocityAt(kFirstEnd, time).translation[0], (x(time) - x(time - 1e-7)) / 1e-7,
                1e-5);
  }
  EXPECT_NEAR(drive.VelocityAt(kFirstEnd, 0).translation[0], x(1e-7) / 1e-7, 1e-5);
}

TEST(Drive, GripsAFreeEndAndMovesObstacles) {
  Scenario scenario = Hanging(4);
  scenario.obstacles = {{Plane{}}};
  Drive drive(scenario);
  drive.Grip(kLastEnd, 2);
  EXPECT_TRUE(drive.ForcesJump(2, 2.1));
  EXPECT_TRUE(drive.Holds(kLastEnd, 2.1));
  drive.MoveObstacle(0, 2, {4, {.translation = {0, 6, 0}}});
  EXPECT_EQ(drive.ObstaclePoseAt(0, 3).translation[1], 3);
  EXPECT_EQ(drive.ObstacleVelocityAt(0, 4).translation[1], 3);
  EXPECT_EQ(drive.NextEvent(2), 4);
}

TEST(Validate, LimitsLieAboveRealUse) {
  Scenario large = Hanging(10'000);
  large.duration = 1000;
  large.frame_interval = 0.001;
  EXPECT_OK(Validate(large));
  EXPECT_THAT(Changed([](auto& s) { s.helix()->cycles = 2'000'000'000; }), TooLarge("cycles"));
  EXPECT_THAT(Changed([](auto& s) { s.duration = 1e18; }), TooLarge("duration"));
  EXPECT_THAT(Changed([](auto& s) { s.frame_interval = 1e-12; }), TooLarge("frame_interval"));
}

// Timoshenko and Goodier, Theory of Elasticity, tabulate J / (b h³).
TEST(Properties, SaintVenantConstantMatchesTheTable) {
  const Material material{.youngs_modulus = 2, .poisson_ratio = 0, .density = 1};
  for (const auto& [aspect, factor] : {std::pair{1.0, 0.1406}, {2.0, 0.229}, {10.0, 0.312}}) {
    EXPECT_NEAR(WireOf({.width = aspect, .thickness = 1}, material).twisting / aspect, factor,
                5e-4);
  }
}

TEST(Properties, TheLastFrameFallsOnTheDuration) {
  Scenario scenario = PaperSlinky(2);
  EXPECT_EQ(FrameCount(scenario), 1);
  scenario.duration = 0.7;
  EXPECT_EQ(FrameCount(scenario), 15);
  scenario.duration = 0.12;
  ASSERT_EQ(FrameCount(scenario), 4);
  EXPECT_EQ(FrameTime(scenario, 2), 0.1);
  EXPECT_EQ(FrameTime(scenario, 3), 0.12);
}

TEST(Barrier, DerivativesMatchFiniteDifferences) {
  const Barrier barrier{.stiffness = 1e4, .reach = 1e-4, .wall = 0};
  for (const double gap : {1e-6, 3e-5, 9e-5}) {
    const double h = gap * 1e-5;
    const Barrier::Value at = barrier.At(gap);
    EXPECT_NEAR((barrier.At(gap + h).energy - barrier.At(gap - h).energy) / (2 * h) / at.slope, 1,
                1e-6);
    EXPECT_NEAR((barrier.At(gap + h).slope - barrier.At(gap - h).slope) / (2 * h) / at.curvature, 1,
                1e-6);
  }
}

TEST(Drive, FollowsKeyframesAndLetsGo) {
  Scenario scenario = Hanging(4);
  scenario.ends[kFirstEnd].clamp = {.release_at = 3,
                                    .keyframes = {{2, {.translation = {4, 0, 0}}}}};
  Drive drive(scenario);
  EXPECT_EQ(drive.PoseAt(kFirstEnd, 0.5).translation[0], 1);
  EXPECT_EQ(drive.PoseAt(kFirstEnd, 2.5).translation[0], 4);
  EXPECT_EQ(drive.NextEvent(0), 2);
  EXPECT_EQ(drive.NextEvent(2), 3);
  EXPECT_TRUE(drive.Holds(kFirstEnd, 3));
  EXPECT_FALSE(drive.Holds(kFirstEnd, 3.001));
  EXPECT_FALSE(drive.Holds(kLastEnd, 0));

  drive.MoveClamp(kFirstEnd, 1, {2, {}});
  EXPECT_EQ(drive.PoseAt(kFirstEnd, 1.5).translation[0], 1);
}

}  // namespace
}  // namespace slinky::testing
