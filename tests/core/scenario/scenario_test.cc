#include <cmath>
#include <functional>
#include <limits>

#include "core/scenario/drive.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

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
