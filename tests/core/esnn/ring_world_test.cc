// The ring engine among obstacles, with friction, and against its own distant turns.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "core/esnn/ring_fit.h"
#include "tests/core/esnn/ring_run.h"
#include "tests/core/esnn/run.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

using ::testing::IsEmpty;

std::unique_ptr<Engine> Rings(const Scenario& scenario) {
  return Started(scenario, esnn::ClosedFormModel());
}

// It starts just above the floor, under a gravity that is tilted by the `slope`.
Scenario OnAFloor(int cycles, double friction, double slope = 0) {
  Scenario scenario = SteelSlinky(cycles);
  scenario.helix()->origin[1] = scenario.section.thickness / 2 + 1e-6;
  scenario.obstacles = {{.shape = Plane{}, .friction = friction}};
  scenario.friction = 1;
  scenario.gravity = vec::Times(9.8, vec::Unit({slope, -1, 0}));
  return scenario;
}

TEST(RingWorld, ClosedSlinkyStandsOnALevelOrTiltedFloorWithItsWeight) {
  for (const double slope : {0.0, 0.2}) {
    for (const bool equilibrium : {false, true}) {
      Scenario scenario = OnAFloor(40, 0.5, slope);
      scenario.start.equilibrium = equilibrium;
      const auto engine = Rings(scenario);
      const Frame frame = FrameAt(*engine, equilibrium ? 0 : 0.5);
      const Vec3 weight = vec::Times(40 * TurnIn(scenario).mass, scenario.gravity);
      EXPECT_LT(vec::Distance(frame.obstacle_forces[0], weight), 1e-3 * vec::Norm(weight));
      EXPECT_NEAR(frame.rings[0].position[1], scenario.section.thickness / 2,
                  BarrierOf(scenario).reach);
      EXPECT_LT(RingDistance(FrameAt(*engine, 2), frame), 1e-6);
      EXPECT_GT(*engine->summary().min_gap, 0);
      EXPECT_THAT(engine->summary().warnings, IsEmpty());
    }
  }
}

TEST(RingWorld, SlidesAsCoulombSaysAtAnyStep) {
  for (const double step : {1e-3, 1e-4}) {
    const auto travel = [&](double slope, double speed) {
      Scenario scenario = OnAFloor(8, 0.4, slope);
      scenario.start.velocity = {0.6 * speed, 0, 0.8 * speed};
      scenario.esnn.time_step = step;
      const auto engine = Rings(scenario);
      const Frame frame = FrameAt(*engine, 1);
      if (speed > 0) {
        const double kinetic = 4 * TurnIn(scenario).mass * speed * speed;
        EXPECT_NEAR(frame.ledger.friction, kinetic, 0.01 * kinetic);
      }
      return std::hypot(MeanCentre(frame)[0], MeanCentre(frame)[2]);
    };
    EXPECT_NEAR(travel(0, 1), 1 / (2 * 0.4 * 9.8), 0.01 / (2 * 0.4 * 9.8));
    // It slips a little as it settles into the barrier, before the floor carries its weight.
    EXPECT_LT(travel(0.9 * 0.4, 0), 1e-4);
    const double slip = 9.8 * 0.3 * 0.4 * std::cos(std::atan(1.3 * 0.4)) / 2;
    EXPECT_NEAR(travel(1.3 * 0.4, 0), slip, 0.01 * slip);
  }
}

// A thin hoop rolls down a slope with half the acceleration of one that slides.
TEST(RingWorld, CoilOnItsSideRollsAsAHoop) {
  Scenario scenario = OnAFloor(10, 0.5, 0.2);
  scenario.helix()->axis = {0, 0, 1};
  const double outer = 0.034 + scenario.section.width / 2;
  scenario.helix()->origin[1] = outer;
  const Frame frame = FrameAt(*Rings(scenario), 1);
  const double want = scenario.gravity[0] / (1 + std::pow(0.034 / outer, 2)) / 2;
  EXPECT_NEAR(MeanCentre(frame)[0], want, 0.005 * want);
  EXPECT_NEAR(frame.rings[4].angular_velocity[2], -2 * want / outer, 0.01 * want / outer);
}

// Between turns that are pressed together by N, friction holds a sideways force of μN and a torque
// of μNR. Beyond that the wire's elasticity takes the rest.
TEST(RingWorld, FrictionBetweenTurnsHoldsUpToItsLimit) {
  Scenario scenario = SteelSpring(2, 0.034, 0.001, 0.001);
  scenario.helix()->pretension = 0.1;
  scenario.friction = 0.3;
  scenario.damping = 500;
  const auto moved = [&](const Wrench& wrench) {
    scenario.loads = {{.force = wrench.force, .torque = wrench.torque, .from = 0.1}};
    return FrameAt(*Rings(scenario), 0.6).rings.back();
  };
  const double shear = TurnIn(scenario).shear_stiffness;
  EXPECT_NEAR(moved({.force = {0, 0, 0.027}}).position[2], 0, 0.02 * 0.027 / shear);
  EXPECT_NEAR(moved({.force = {0, 0, 0.05}}).position[2], 0.02 / shear, 0.03 * 0.02 / shear);
  const double twist = shear * 0.034 * 0.034 / 2, over = 0.02 * 0.034 / twist;
  EXPECT_NEAR(2 * moved({.torque = {0.027 * 0.034, 0, 0}}).quaternion[1], 0, 0.05 * over);
  EXPECT_NEAR(2 * moved({.torque = {0.05 * 0.034, 0, 0}}).quaternion[1], over, 0.05 * over);
}

TEST(RingWorld, SpringUnderAPlateFollowsItsRateAndThenGoesSolid) {
  Scenario scenario = SteelSpring(6, 0.008, 0.004, 0.002);
  scenario.ends[kFirstEnd].clamp.reset();
  scenario.damping = 500;
  scenario.obstacles = {{.shape = Plane{{-0.001, 0, 0}, {1, 0, 0}}, .friction = 0.2},
                        {.shape = Plane{{0.021, 0, 0}, {-1, 0, 0}},
                         .friction = 0.2,
                         .keyframes = {{0.105, {.translation = {-0.0105, 0, 0}}}}}};
  const auto engine = Rings(scenario);
  const double rate = TurnIn(scenario).axial_stiffness / 5;
  const Frame pressed = FrameAt(*engine, 0.06);
  EXPECT_NEAR(pressed.obstacle_forces[1][0], 0.006 * rate, 0.03 * 0.006 * rate);
  EXPECT_NEAR(pressed.obstacle_forces[0][0], -pressed.obstacle_forces[1][0], 0.01 * 0.006 * rate);
  EXPECT_NEAR(pressed.ledger.work, pressed.energies.total(), 0.01 * pressed.ledger.work);
  EXPECT_GT(FrameAt(*engine, 0.11).obstacle_forces[1][0], 2 * 0.0105 * rate);
}

TEST(RingWorld, NothingTunnelsAtTenMetresASecond) {
  const std::vector<Obstacle> obstacles = {
      {.shape = Plane{}},
      {.shape = Box{.size = {1, 1e-4, 1}}},
      {.shape = Sphere{.centre = {0, -0.04, 0}, .radius = 0.04}},
      {.shape = Cylinder{.axis = {1, 0, 0.3}, .radius = 5e-4}},
      {.shape = Stairs{.edge = {0.03, 0, 0}, .rise = 0.1, .run = 0.1, .steps = 2}}};
  for (size_t n = 0; n < obstacles.size(); ++n) {
    SCOPED_TRACE(n);
    Scenario scenario = SteelSlinky(10);
    scenario.helix()->origin[1] = 0.033;
    scenario.obstacles = {obstacles[n]};
    scenario.obstacles[0].friction = 0.3;
    scenario.start.velocity = {0, -10, 0};
    scenario.esnn.time_step = 0.1;
    const auto engine = Rings(scenario);
    const double before = FrameAt(*engine, 0).energies.total();
    const Frame after = FrameAt(*engine, 0.008);
    EXPECT_GT(MeanCentre(after)[1], -0.025);
    EXPECT_LT(after.energies.total(), before / 2);
    EXPECT_GT(*engine->summary().min_gap, 0);
  }
}

TEST(RingWorld, LosesNearlyAllOfAnImpactAtAnyStep) {
  for (const double step : {1.0, 1e-4, 1e-5}) {
    Scenario scenario = OnAFloor(10, 0);
    scenario.gravity = {};
    scenario.start.velocity = {0, -1, 0};
    scenario.esnn.time_step = step;
    const double before = 5 * TurnIn(scenario).mass;
    EXPECT_LT(FrameAt(*Rings(scenario), 0.02).energies.kinetic, 0.05 * before) << step;
  }
}

TEST(RingWorld, PassesCloseByAnEdgeWithoutTouchingIt) {
  Scenario scenario = SteelSlinky(10);
  scenario.gravity = {};
  scenario.helix()->origin = {0.034 + scenario.section.width / 2 + 0.001, 0.02, 0};
  scenario.obstacles = {{.shape = Stairs{.rise = 1, .run = 1, .steps = 1}}};
  scenario.start.velocity = {0, -10, 0};
  EXPECT_LT(vec::Distance(FrameAt(*Rings(scenario), 0.01).rings[0].velocity, {0, -10, 0}), 0.01);
}

TEST(RingWorld, ShaftOrBoreKeepsASlenderSpringFromBuckling) {
  Scenario scenario = SteelSpring(21, 0.005, 0.004, 0.001);
  scenario.damping = 200;
  scenario.ends[kLastEnd].clamp = Clamp{.keyframes = {{0.05, {.translation = {-0.04, 0, 0}}}}};
  const double straight = 0.04 * TurnIn(scenario).axial_stiffness / 20;
  for (const Cylinder& guide :
       {Cylinder{.radius = 0.0043}, Cylinder{.radius = 0.0057, .bore = true}}) {
    scenario.obstacles = {{.shape = guide}};
    const Frame frame = FrameAt(*Rings(scenario), 0.06);
    EXPECT_NEAR(-frame.reactions[kLastEnd]->force[0], straight, 0.04 * straight);
    EXPECT_GT(vec::Norm(frame.obstacle_forces[0]), 0);
  }
}

// Winding by θ bends the wire of length L with the moment EI θ / L.
TEST(RingWorld, SpringWoundOnAShaftTakesItsTorqueAndWarnsIfItWouldBind) {
  Scenario scenario = SteelSpring(41, 0.028575, 0.00635, 0.00635);
  const double angle = 6 * std::numbers::pi;
  scenario.damping = 20;
  scenario.ends[kLastEnd].clamp = Clamp{.keyframes = {{0.5, {{0.023, 0, 0}, {angle, 0, 0}}}}};
  const double torque = WireOf(scenario.section, scenario.material).bending_in_width * angle /
                        (40 * 2 * std::numbers::pi * 0.028575);
  for (const double shaft : {0.023, 0.025}) {
    scenario.obstacles = {{.shape = Cylinder{.radius = shaft}}};
    const auto engine = Rings(scenario);
    EXPECT_NEAR(FrameAt(*engine, 0.5).reactions[kLastEnd]->torque[0], torque, 0.03 * torque);
    EXPECT_EQ(engine->summary().warnings.size(), shaft > 0.024 ? 1u : 0u);
  }
}

TEST(RingWorld, RefusesAStartInsideAnObstacleAndAnIntegratorThatCannotTouchIt) {
  Scenario scenario = OnAFloor(10, 0);
  scenario.obstacles.push_back({.shape = Sphere{.centre = {0.034, 0.004, 0}, .radius = 0.001}});
  EXPECT_THAT(Unstarted(scenario, esnn::ClosedFormModel())->Start(NeverStop),
              FailsWith(absl::StatusCode::kInvalidArgument, "obstacles[1] and turn 5 overlap"));
  scenario.esnn.integrator = EsnnIntegrator::kDormandPrince;
  EXPECT_THAT(CreateEsnnEngine(scenario, esnn::ClosedFormModel()).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "esnn.integrator"));
}

TEST(RingWorld, SaysSoIfNothingStopsTheBody) {
  Scenario scenario = OnAFloor(3, 0.1, 0.5);
  scenario.start.equilibrium = true;
  EXPECT_THAT(Unstarted(scenario, esnn::ClosedFormModel())->Start(NeverStop),
              FailsWith(absl::StatusCode::kAborted, "start.equilibrium"));
}

// The clamps bring the two arms of a hanging loop together, which bars would pass through each
// other.
TEST(RingWorld, DistantTurnsCollide) {
  Scenario scenario = Sagging(60, 0.3);
  scenario.contact = true;
  scenario.damping = 2;
  scenario.ends[kFirstEnd].clamp->keyframes = {{1, {.rotation = {0, 0, -1.5}}}};
  scenario.ends[kLastEnd].clamp->keyframes = {{1, {.rotation = {0, 0, 1.5}}},
                                              {3, {{-0.225, 0, 0}, {0, 0, 1.5}}}};
  scenario.loads = {{.at = 0.2, .force = {0.3, 0, 0}, .from = 3},
                    {.at = 0.8, .force = {-0.3, 0, 0}, .from = 3}};
  const auto engine = Rings(scenario);
  const Frame frame = FrameAt(*engine, 5);
  EXPECT_GT(*engine->summary().min_gap, 0);
  EXPECT_GT(frame.rings[47].position[0] - frame.rings[12].position[0], 0.03);
  scenario.contact = false;
  const Frame through = FrameAt(*Rings(scenario), 5);
  EXPECT_LT(through.rings[47].position[0] - through.rings[12].position[0], 0);
}

TEST(RingWorld, SplitWalkEqualsUnsplitWalkBitForBit) {
  const auto whole = Rings(OnStairs());
  for (int k = 1; k <= 8; ++k) {
    const auto part = Unstarted(OnStairs(), esnn::ClosedFormModel());
    ASSERT_OK(part->Restore(whole->Save()));
    ASSERT_EQ(FrameAt(*part, 0.15 * k), FrameAt(*whole, 0.15 * k)) << k;
  }
}

TEST(RingWorld, SlinkyWalksDownStairsAtItsPaceAndNeverGainsEnergy) {
  // The free end strikes an edge in most steps, and with much friction there the outcome is
  // chaotic.
  Scenario scenario = OnStairs();
  scenario.obstacles[0].friction = 0.3;
  const auto engine = Rings(scenario);
  Landings landings(std::get<Stairs>(scenario.obstacles[0].shape));
  double energy = FrameAt(*engine, 0.42).energies.total();
  for (int k = 22; k <= 250; ++k) {
    const Frame frame = FrameAt(*engine, 0.02 * k);
    landings.Watch(frame);
    // A step down gives 0.3 J. Verlet's energy wavers by under 1% of that, and does not drift.
    EXPECT_LT(frame.energies.total(), energy + 3e-3) << frame.time;
    energy = std::min(energy, frame.energies.total());
  }
  ASSERT_EQ(landings.times().size(), 8u);
  const TurnProperties turn = TurnIn(scenario);
  const double pace = 86 * std::sqrt(turn.mass / turn.axial_stiffness);
  EXPECT_NEAR((landings.times().back() - landings.times().front()) / 7, pace, 0.05 * pace);
  EXPECT_GT(*engine->summary().min_gap, 0);
  EXPECT_THAT(engine->summary().warnings, IsEmpty());
}

TEST(RingWorld, RandomThrowsKeepTheirGapsOpenAndGainNoEnergy) {
  std::mt19937 random(3);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(random);
  };
  const auto any = [&](double size) {
    return Vec3{between(-size, size), between(-size, size), between(-size, size)};
  };
  for (int trial = 0; trial < 24; ++trial) {
    SCOPED_TRACE(trial);
    Scenario scenario = SteelSlinky(static_cast<int>(between(3, 50)));
    if (trial % 3 == 0)
      scenario.section = {.shape = Shape::kCircle, .width = 1e-3, .thickness = 1e-3};
    scenario.helix()->origin = {0, 0.2, 0};
    scenario.helix()->axis = any(1);
    scenario.helix()->left_handed = trial % 2 == 0;
    scenario.friction = trial % 4 == 0 ? 0 : between(0, 1);
    scenario.start.velocity = any(0.5);
    scenario.obstacles = {
        {.shape =
             Stairs{.edge = {between(-0.05, 0.05), 0, 0}, .rise = 0.1, .run = 0.1, .steps = 3}},
        {.shape = Sphere{.centre = any(0.03), .radius = between(0.01, 0.05)}},
        {.shape = Box{.centre = any(0.03), .size = {0.03, 0.05, 0.08}, .rotation = any(2)}}};
    for (Obstacle& obstacle : scenario.obstacles) obstacle.friction = between(0, 1);
    const auto engine = Rings(scenario);
    const double before = FrameAt(*engine, 0).energies.total();
    const Frame after = FrameAt(*engine, 1);
    EXPECT_LT(after.energies.total(), before);
    EXPECT_GT(after.ledger.numerical, -0.05 * (before - after.energies.total()));
    EXPECT_GT(*engine->summary().min_gap, 0);
  }
}

}  // namespace
}  // namespace slinky::testing
