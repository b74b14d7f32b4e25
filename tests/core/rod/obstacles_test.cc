// Obstacles without friction.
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

TEST(Obstacles, AClosedSlinkyStandsOnALevelAndOnATiltedFloor) {
  for (const double tilt : {0.0, 0.2}) {
    Scenario scenario = PaperSlinky(12);
    const Vec3 up{std::sin(tilt), std::cos(tilt), 0};
    scenario.helix()->axis = up;
    scenario.helix()->origin = vec::Times(scenario.section.thickness, up);
    scenario.gravity = {0, -9.8, 0};
    scenario.contact = true;
    scenario.friction = 0.4;
    scenario.obstacles = {{Plane{.normal = up}, 0.5}};
    const Frame frame = Equilibrium(scenario);
    const double weight =
        9.8 * 12 * TurnOf(*scenario.helix(), scenario.section, scenario.material).mass;
    EXPECT_LT(vec::Distance(frame.obstacle_forces[0], {0, -weight, 0}), 1e-3 * weight);
    EXPECT_LT(vec::Norm(frame.rings.back().position), 13 * scenario.section.thickness);
  }
}

TEST(Obstacles, TheSurfaceRestsOnThemAndNotTheCentreLine) {
  for (const auto& [section, height] : {std::pair{Section{Shape::kCircle, 0.004, 0.004}, 0.002},
                                        {Section{Shape::kRectangle, 0.006, 0.002}, 0.001}}) {
    Scenario rod = PlasticRod(Line({0, 0.003, 0}, {0.1, 0.003, 0}, 10), 0);
    rod.section = section;
    rod.gravity = {0, -9.8, 0};
    rod.obstacles = {{Plane{}}};
    EXPECT_NEAR(Equilibrium(rod).nodes[5][1], height, 0.03 * height);
  }
}

// Each solid is far thinner than an edge is long, and lies between two nodes.
TEST(Obstacles, NothingTunnelsAtTenMetresASecond) {
  for (const Obstacle& obstacle :
       std::vector<Obstacle>{{Box{.size = {0.002, 0.001, 1}}},
                             {Sphere{.radius = 0.001}, 0.5},
                             {Cylinder{.axis = {0, 0, 1}, .radius = 0.0005}},
                             {Stairs{.rise = 1, .run = 1, .steps = 1}}}) {
    Scenario rod = PlasticRod(Line({-0.05, 0.02, 0}, {0.05, 0.02, 0}, 5), 0.002);
    rod.material.youngs_modulus = 2e11;
    rod.start.velocity = {0, -10, 0};
    rod.der.time_step = 0.003;
    rod.obstacles = {obstacle};
    const auto engine = StartDer(rod);
    const Frame frame = FrameAt(*engine, 0.003);
    EXPECT_GT(frame.nodes[2][1] + frame.nodes[3][1], 0) << obstacle.shape.index();
    EXPECT_GT(*engine->summary().min_gap, 0);
  }
}

TEST(Obstacles, ASpringBetweenAPlateAndAFloorFollowsItsRateAndThenGoesSolid) {
  Scenario spring = SteelSpring(8, 0.01, 0.003, 0.0015);
  for (End& end : spring.ends) end.clamp = Clamp{.support = Support::kSlider, .axis = {1, 0, 0}};
  const double bottom = -0.0015 - 0.00076, top = 0.0225 + 0.00076,
               solid = 7 * 0.0015 + 0.003 + 0.00152;
  spring.obstacles = {{Plane{{bottom, 0, 0}, {1, 0, 0}}, 0.5},
                      {Plane{{top, 0, 0}, {-1, 0, 0}}, 0.5, {{1, {{bottom + solid - top, 0, 0}}}}}};
  spring.damping = 1000;
  const auto engine = StartDer(spring);
  const auto force = [&](double time) { return FrameAt(*engine, time).obstacle_forces[1][0]; };
  const double speed = top - bottom - solid;
  const double early = force(0.4), later = force(0.6);
  EXPECT_NEAR((later - early) / (0.2 * speed) / HandbookRate(spring), 1, 0.03);
  const double nearly = force(0.99);
  engine->drive().MoveObstacle(1, 0.99, {1.1, {{-speed - 3e-4, 0, 0}}});
  const Frame end = FrameAt(*engine, 1.1);
  EXPECT_GT((end.obstacle_forces[1][0] - nearly) / (3e-4 + 0.01 * speed), 5 * HandbookRate(spring));
  EXPECT_NEAR(end.obstacle_forces[0][0] / end.obstacle_forces[1][0], -1, 0.01);
  EXPECT_LT(std::abs(end.ledger.numerical), 0.03 * end.ledger.work);
}

// A garage door's spring. Its wire bends by the angle, so the torque is EI × angle / length.
TEST(Obstacles, ASpringThatIsWoundOnAShaftDoesNotBuckle) {
  constexpr double kRadius = 0.028575, kDiameter = 0.00635;
  Scenario spring = SteelSpring(101, kRadius, kDiameter, kDiameter);
  spring.ends[kLastEnd].clamp = {.keyframes = {{1, {{0.057625, 0, 0}, {15 * pi, 0, 0}}}}};
  spring.obstacles = {{Cylinder{.radius = 0.0225}}};
  spring.damping = 20;  // Its drag adds 2.6% for as long as the clamp turns.
  const double bending = WireOf(spring.section, spring.material).bending_in_width;
  EXPECT_NEAR(FrameAt(*StartDer(spring), 1.3).reactions[kLastEnd]->torque[0] /
                  (bending * 7.5 / (100 * kRadius)),
              1, 0.03);
}

TEST(Obstacles, AStartInsideOneIsRefusedByName) {
  Scenario rod = PlasticRod(Line({}, {1, 0, 0}, 10), 0.002);
  rod.contact = false;
  rod.obstacles = {{Plane{.point = {0, -1, 0}}}, {Sphere{{0.35, 0, 0}, 0.01}}};
  ASSERT_OK_AND_ASSIGN(const auto engine, CreateDerEngine(rod));
  EXPECT_THAT(
      engine->Start(NeverStop),
      FailsWith(absl::StatusCode::kInvalidArgument,
                "obstacles[1]: the wire starts 0.012 m inside it, at the edge after point 3"));
}

// A walking Slinky takes √(mass / spring constant) for each step.
TEST(Obstacles, ASlinkyWalksDownStairsAndItsEnergyNeverRises) {
  Scenario scenario = FilmedDrop();
  *scenario.helix() = {.cycles = 86,
                       .radius = 0.034,
                       .pretension = 0.05,
                       .origin = {0, 0.0008, 0},
                       .axis = {0, 1, 0}};
  scenario.gravity = {0, -9.8, 0};
  scenario.obstacles = {{Stairs{.edge = {0.05, 0, 0}, .rise = 0.15, .run = 0.13, .steps = 8}, 0.3}};
  scenario.friction = 0.3;
  scenario.start = {};
  scenario.ends = {End{}, End{Clamp{.release_at = 0.4}}};
  for (int k = 1; k <= 20; ++k) {
    const double share = k / 20.0, arc = (1 - std::cos(pi * share)) / 2;
    scenario.ends[kLastEnd].clamp->keyframes.push_back(
        {0.4 * share,
         {{0.12 * arc, 0.05 * (std::sin(pi * share) - arc * arc), 0}, {0, 0, -pi * share}}});
  }
  const auto engine = StartDer(scenario);
  double energy = FrameAt(*engine, 0.4).energies.total();
  std::vector<double> landings;
  for (double time = 0.42; time < 2.05; time += 0.02) {
    const Frame frame = FrameAt(*engine, time);
    EXPECT_LE(frame.energies.total(), energy) << time;
    energy = frame.energies.total();
    const Ring& lead = landings.size() % 2 == 0 ? frame.rings.back() : frame.rings.front();
    if (lead.position[1] < 0.025 - 0.15 * static_cast<double>(landings.size() + 1))
      landings.push_back(time);
  }
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  ASSERT_EQ(landings.size(), 3);
  EXPECT_NEAR((landings[2] - landings[0]) / 2 / (86 * std::sqrt(turn.mass / turn.axial_stiffness)),
              1, 0.1);
  EXPECT_THAT(engine->summary().warnings, ::testing::IsEmpty());
}

}  // namespace
}  // namespace slinky::testing
