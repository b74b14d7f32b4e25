// The ring engine in free space: conservation, symmetry, supports, statics and saving.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <random>
#include <string>

#include "core/esnn/ring_fit.h"
#include "core/esnn/ring_forces.h"
#include "tests/core/esnn/ring_run.h"
#include "tests/core/esnn/run.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

using std::numbers::pi;
using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

std::unique_ptr<Engine> Rings(const Scenario& scenario) {
  return Started(scenario, esnn::ClosedFormModel());
}

// Over the mass of a ring, about the origin.
std::pair<Vec3, Vec3> MomentaOf(const Frame& frame, double radius) {
  Vec3 linear{}, angular{};
  for (const Ring& ring : frame.rings) {
    const Vec3 axis = vec::Rotated(ring.quaternion, {1, 0, 0});
    const Vec3 spin =
        vec::Plus(ring.angular_velocity, vec::Times(vec::Dot(axis, ring.angular_velocity), axis));
    linear = vec::Plus(linear, ring.velocity);
    angular = vec::Plus(angular, vec::Plus(vec::Cross(ring.position, ring.velocity),
                                           vec::Times(radius * radius / 2, spin)));
  }
  return {linear, angular};
}

// Thrown, tumbling and ringing in all its degrees of freedom.
Scenario Tumbling(int cycles) {
  Scenario scenario = PaperSlinky(cycles);
  scenario.gravity = {};
  std::mt19937 random(1);
  std::uniform_real_distribution<double> noise(-1, 1);
  const Vec3 omega = {5, 2, -3};
  for (int i = 0; i < cycles; ++i) {
    Ring ring{.position = {0.006 * i, 0, 0}, .angular_velocity = omega};
    ring.velocity = vec::Cross(omega, ring.position);
    for (int k = 0; k < 3; ++k) {
      ring.velocity[k] += 0.02 * noise(random);
      ring.angular_velocity[k] += 0.5 * noise(random);
    }
    scenario.start.rings.push_back(ring);
  }
  return scenario;
}

// Something of everything that a saved state must hold.
Scenario Eventful() {
  Scenario scenario = Sagging(20, 0.04);
  scenario.contact = true;
  scenario.damping = 0.3;
  scenario.gravity = {0, -7, 7};
  Clamp& first = *scenario.ends[kFirstEnd].clamp;
  first.keyframes = {{0.13, {{0.005, 0.01, -0.01}, {0.5, 0.2, -0.3}}}};
  first.sine = Sine{.translation = {0, 0, 0.002}, .rotation = {0.05, 0, 0}, .frequency = 6};
  scenario.ends[kLastEnd].clamp->release_at = 0.22;
  scenario.loads = {
      {.at = 0.5, .force = {0, 0.05, 0.02}, .torque = {1e-3, 0, 0}, .from = 0.07, .until = 0.18}};
  return scenario;
}

class RingIntegrator : public ::testing::TestWithParam<EsnnIntegrator> {
 protected:
  Scenario With(Scenario scenario) const {
    scenario.esnn.integrator = GetParam();
    return scenario;
  }
  bool verlet() const { return GetParam() == EsnnIntegrator::kVerlet; }
};
INSTANTIATE_TEST_SUITE_P(Both, RingIntegrator,
                         ::testing::Values(EsnnIntegrator::kVerlet,
                                           EsnnIntegrator::kDormandPrince));

TEST_P(RingIntegrator, FreeFlightConservesEnergyMomentumAndAngularMomentum) {
  const auto engine = Rings(With(Tumbling(12)));
  const Frame start = FrameAt(*engine, 0);
  const auto [linear, angular] = MomentaOf(start, 0.033);
  for (int k = 1; k <= 10; ++k) {
    const Frame frame = FrameAt(*engine, 0.1 * k);
    EXPECT_NEAR(frame.energies.total(), start.energies.total(), 0.005 * start.energies.total());
    EXPECT_LT(vec::Distance(MomentaOf(frame, 0.033).first, linear), 1e-11);
    EXPECT_LT(vec::Distance(MomentaOf(frame, 0.033).second, angular), verlet() ? 1e-11 : 1e-5);
  }
}

TEST_P(RingIntegrator, SplitRunEqualsUnsplitRunBitForBit) {
  Scenario scenario = With(Eventful());
  scenario.friction = verlet() ? 0.3 : 0;
  const auto whole = Rings(scenario), unobserved = Rings(scenario);
  std::string saved = whole->Save();
  for (int k = 0; k <= 6; ++k) {
    const auto part = Unstarted(scenario, esnn::ClosedFormModel());
    ASSERT_OK(part->Restore(saved));
    ASSERT_EQ(FrameAt(*part, 0.05 * k), FrameAt(*whole, 0.05 * k)) << k;
    ASSERT_OK(unobserved->AdvanceTo(0.05 * k, NeverStop));
    saved = part->Save();
  }
  EXPECT_EQ(saved, unobserved->Save());
}

TEST_P(RingIntegrator, LedgerAccountsForClampsLoadsDampingAndImpacts) {
  Scenario scenario = With(Eventful());
  scenario.esnn.time_step = 1e-4;
  const auto engine = Rings(scenario);
  const double opening = FrameAt(*engine, 0).energies.total();
  const Frame frame = FrameAt(*engine, 0.35);
  const Ledger& ledger = frame.ledger;
  EXPECT_NEAR(frame.energies.total(), opening + ledger.work - ledger.losses(), 1e-15);
  EXPECT_GT(ledger.damping, 0);
  EXPECT_LT(std::abs(ledger.numerical),
            0.02 * std::min(std::abs(ledger.work), ledger.damping) + 0.02 * ledger.contact);
  EXPECT_EQ(ledger.contact > 1e-9, verlet());
}

TEST(RingEngine, CollisionsAndFrictionConserveMomentumAndAngularMomentum) {
  Scenario scenario = Tumbling(12);
  scenario.contact = true;
  scenario.friction = 0.4;
  const auto engine = Rings(scenario);
  const auto [linear, angular] = MomentaOf(FrameAt(*engine, 0), 0.033);
  const Frame frame = FrameAt(*engine, 1);
  EXPECT_LT(vec::Distance(MomentaOf(frame, 0.033).first, linear), 1e-9);
  EXPECT_LT(vec::Distance(MomentaOf(frame, 0.033).second, angular), 1e-9);
  EXPECT_GT(frame.ledger.contact, 0);
  EXPECT_GT(frame.ledger.friction, 0);
  EXPECT_GT(*engine->summary().min_gap, 0);
}

TEST(RingEngine, PlacedOrMirroredCoilMovesAsTheImageOfTheOriginal) {
  Scenario scenario = Eventful();
  scenario.contact = false;
  const Frame original = FrameAt(*Rings(scenario), 0.3);
  const auto expect_image = [&](Scenario image, auto vector, auto axial, const Vec3& origin) {
    image.gravity = vector(image.gravity);
    Clamp& clamp = *image.ends[kFirstEnd].clamp;
    Pose& pose = clamp.keyframes[0].pose;
    for (Vec3* v : {&pose.translation, &clamp.sine->translation, &image.loads[0].force})
      *v = vector(*v);
    for (Vec3* v : {&pose.rotation, &clamp.sine->rotation, &image.loads[0].torque}) *v = axial(*v);
    const Frame frame = FrameAt(*Rings(image), 0.3);
    for (size_t i = 0; i < frame.rings.size(); ++i) {
      const Vec3 want = vec::Plus(origin, vector(original.rings[i].position));
      EXPECT_LT(vec::Distance(frame.rings[i].position, want), 1e-6);
    }
  };
  Scenario placed = scenario;
  placed.helix()->origin = {1, 2, 3};
  placed.helix()->axis = {-1, 2, 2};
  const auto turn = [&](const Vec3& v) { return vec::Rotated(PlacementOf(*placed.helix()), v); };
  expect_image(placed, turn, turn, {1, 2, 3});

  scenario.helix()->left_handed = true;
  expect_image(
      scenario,
      [](const Vec3& v) {
        return Vec3{v[0], v[1], -v[2]};
      },
      [](const Vec3& v) {
        return Vec3{-v[0], -v[1], v[2]};
      },
      {});
}

TEST(RingEngine, PlanarMotionOfLinearSpringsIsThatOfTheBars) {
  for (const bool contact : {false, true}) {
    Scenario scenario = Sagging(30, 0.08);
    scenario.contact = contact;
    scenario.damping = 1;
    scenario.esnn.time_step = 2e-4;
    const Frame rings = FrameAt(*Started(scenario, esnn::ClosedFormModel(true)), 0.5);
    const Frame bars = FrameAt(*Started(scenario), 0.5);
    EXPECT_LT(Distance(rings, bars), 1e-4);
    EXPECT_NEAR(rings.bars[5].alpha, bars.bars[5].alpha, 2e-3);
  }
}

// Love's helix: to first order in its slope α, an axial force F turns a free end by
// F R L sin α cos α (1 / GJ - 1 / EI), and lengthens it by F R² L (cos² α / GJ + sin² α / EI).
TEST(RingEngine, StretchAndTwistAreCoupledAsInLovesHelix) {
  for (const bool left_handed : {false, true}) {
    Scenario scenario = SteelSpring(21, 0.01, 0.008, 0.001);
    scenario.helix()->left_handed = left_handed;
    scenario.loads = {{.force = {0.02, 0, 0}}};
    scenario.start.equilibrium = true;
    const Ring end = FrameAt(*Rings(scenario), 0).rings.back();
    const WireProperties wire = WireOf(scenario.section, scenario.material);
    const double length = 20 * std::hypot(0.02 * pi, 0.008), slope = std::atan2(0.008, 0.02 * pi);
    const double sine = std::sin(slope), cosine = std::cos(slope);
    const double stretch =
        0.02e-4 * length * (cosine * cosine / wire.twisting + sine * sine / wire.bending_in_width);
    const double turn =
        0.02e-2 * length * sine * cosine * (1 / wire.twisting - 1 / wire.bending_in_width);
    EXPECT_NEAR(end.position[0] - 0.16, stretch, 0.005 * stretch);
    EXPECT_NEAR(2 * std::asin(end.quaternion[1]), left_handed ? -turn : turn, 0.01 * turn);
  }
}

// With its end mass, the spring bounces and twists at nearly one frequency, and the coupling hands
// the energy from one to the other.
TEST(RingEngine, WilberforcePendulumTradesBouncingForTwisting) {
  Scenario scenario = SteelSpring(11, 0.01, 0.008, 0.001);
  // An end mass has the inertia of a ring, so the frequencies meet where EI = GJ: Poisson's ratio
  // 0. They are then not coupled. A small ratio detunes them by as much as it couples them.
  scenario.material.poisson_ratio = 0.2;
  scenario.ends[kLastEnd].mass = 0.5;
  scenario.start.velocity = {0.002, 0, 0};
  const auto engine = Rings(scenario);
  double most_twist = 0, most_stretch = 0;
  for (int k = 1; k <= 600; ++k) {
    const Ring end = FrameAt(*engine, 0.005 * k).rings.back();
    most_stretch = std::max(most_stretch, std::abs(end.position[0] - 0.08));
    most_twist = std::max(most_twist, 0.01 * std::abs(2 * std::asin(end.quaternion[1])));
  }
  // The normal modes are pure torsion and pure bending of the wire, at the slope α to the axes of
  // stretch and twist, so the twist at the rim reaches sin 2α of the stretch.
  EXPECT_NEAR(most_twist / most_stretch, std::sin(2 * std::atan2(0.008, 0.02 * pi)), 0.02);
}

TEST(RingEngine, ClampsCarryTheWeightAndItsMomentInAnyDirection) {
  Scenario scenario = Sagging(30, 0.1);
  scenario.contact = true;
  scenario.gravity = {2, -6, 7};
  scenario.ends[kLastEnd].mass = 0.01;
  scenario.start.equilibrium = true;
  const auto engine = Rings(scenario);
  const Frame frame = FrameAt(*engine, 0);
  Vec3 force{}, moment{};
  const auto add = [&](const Vec3& at, const Wrench& wrench) {
    force = vec::Plus(force, wrench.force);
    moment = vec::Plus(moment, vec::Plus(wrench.torque, vec::Cross(at, wrench.force)));
  };
  for (const Ring& ring : frame.rings) {
    add(ring.position, {vec::Times(TurnIn(scenario).mass, scenario.gravity)});
  }
  add(frame.rings.back().position, {vec::Times(0.01, scenario.gravity)});
  add(frame.rings.front().position, *frame.reactions[kFirstEnd]);
  add(frame.rings.back().position, *frame.reactions[kLastEnd]);
  EXPECT_LT(vec::Norm(force), 1e-4);
  EXPECT_LT(vec::Norm(moment), 1e-5);
  EXPECT_EQ(engine->summary().stable, true);
  EXPECT_LT(RingDistance(FrameAt(*engine, 0.3), frame), 1e-4);
  EXPECT_THAT(engine->summary().warnings, IsEmpty());
}

TEST(RingEngine, PinsTakeNoTorque) {
  Scenario scenario = Sagging(21, 0.1);
  scenario.gravity = {0, -6, 7};
  for (End& end : scenario.ends) end.clamp->support = Support::kPin;
  scenario.start.equilibrium = true;
  const auto engine = Rings(scenario);
  const Frame frame = FrameAt(*engine, 0.1);
  EXPECT_EQ(frame.reactions[kFirstEnd]->torque, Vec3{});
  EXPECT_NEAR(frame.reactions[kFirstEnd]->force[2], -7 * 10.5 * TurnIn(scenario).mass, 1e-3);
  EXPECT_EQ(frame.rings.back().position, (Vec3{0.1, 0, 0}));
  EXPECT_GT(std::abs(frame.bars.front().alpha), 0.1);
}

TEST(RingEngine, ForceOnASliderFollowsTheRateAndThenGoesSolid) {
  Scenario scenario = SteelSpring(6, 0.008, 0.004, 0.002);
  const Vec3 axis = vec::Unit({1, 2, 2});
  scenario.helix()->axis = axis;
  scenario.ends[kLastEnd].clamp = Clamp{.support = Support::kSlider, .axis = {1, 2, 2}};
  const double rate = TurnIn(scenario).axial_stiffness / 5;
  for (const bool equilibrium : {true, false}) {
    scenario.start.equilibrium = equilibrium;
    scenario.damping = 3000;
    const auto pressed = [&](double force) {
      scenario.loads = {{.force = vec::Plus(vec::Times(-force, axis), {2, -1, 0})}};
      const Frame frame = FrameAt(*Rings(scenario), equilibrium ? 0 : 0.03);
      EXPECT_LT(vec::Norm(vec::Cross(frame.rings.back().position, axis)), 1e-12);
      EXPECT_LT(vec::Distance(frame.reactions[kLastEnd]->force, {-2, 1, 0}), 0.01);
      return vec::Norm(frame.rings.back().position);
    };
    EXPECT_NEAR(0.02 - pressed(20), 20 / rate, 0.01 * 20 / rate);
    EXPECT_NEAR(pressed(0.02 * rate), 0.01, 5 * BarrierOf(scenario).reach);
  }
}

// A rod of N turns whose base moves as A sin ωt swings at its free end by A / cos(ω N √(m / k)).
TEST(RingEngine, SineDriveGivesTheSteadySwingOfARod) {
  Scenario scenario = Hanging(40);
  scenario.gravity = {};
  scenario.damping = 1;
  const TurnProperties turn = TurnIn(scenario);
  const double omega = pi / (39.5 * std::sqrt(turn.mass / turn.axial_stiffness));
  scenario.ends[kFirstEnd].clamp->sine =
      Sine{.translation = {1e-4, 0, 0}, .frequency = omega / (2 * pi)};
  const auto engine = Rings(scenario);
  const Frame frame = FrameAt(*engine, 30.25 * 2 * pi / omega);
  EXPECT_NEAR(frame.rings.front().position[0], 1e-4, 1e-12);
  EXPECT_NEAR(frame.rings.back().position[0] - 39 * turn.pitch, -1e-4, 2e-6);
  EXPECT_NEAR(frame.ledger.numerical, 0, 0.01 * frame.ledger.work);
}

TEST(RingEngine, SlenderSpringBucklesInBothSpacesAndBothKindsOfSolve) {
  Scenario scenario = SteelSpring(21, 0.005, 0.004, 0.001);
  const double straight = 0.04 * TurnIn(scenario).axial_stiffness / 20;
  scenario.damping = 200;
  scenario.ends[kLastEnd].clamp = Clamp{.keyframes = {{0.2, {.translation = {-0.04, 0, 0}}}}};
  Scenario still = scenario;
  still.ends[kLastEnd].clamp = Clamp{};
  still.start.span = 0.04;
  for (const auto& model : {esnn::ClosedFormModel(), LinearSpringModel(scenario)}) {
    const double pushed = -FrameAt(*Started(scenario, model), 0.2).reactions[kLastEnd]->force[0];
    const auto solved = Started(still, model);
    const double held = -FrameAt(*solved, 0).reactions[kLastEnd]->force[0];
    EXPECT_LT(pushed, 0.75 * straight);
    EXPECT_NEAR(held, pushed, 0.1 * pushed);
    EXPECT_EQ(solved->summary().stable, true);
  }
}

TEST(RingEngine, StressIsTheHandbooks) {
  Scenario scenario = SteelSpring(12, 0.01, 0.002, 0.001);
  scenario.loads = {{.force = {1, 0, 0}}};
  scenario.start.equilibrium = true;
  const double shear = 8 * 1 * 0.02 / (pi * 1e-9);
  for (const auto& model : {esnn::ClosedFormModel(), LinearSpringModel(scenario)}) {
    const auto engine = Started(scenario, model);
    Frame frame;
    engine->Observe({.nodes = true, .stress = true}, &frame);
    ASSERT_EQ(frame.stress.size(), frame.nodes.size());
    EXPECT_NEAR(frame.stress[100], std::sqrt(3) * shear, 0.02 * shear);
    EXPECT_LT(vec::Distance(frame.wire_forces[100], {1, 0, 0}), 1e-4);
    const Vec3 lever = vec::Minus(frame.rings.back().position, frame.nodes[100]);
    EXPECT_LT(vec::Distance(frame.wire_moments[100], vec::Cross(lever, {1, 0, 0})), 1e-5);
    EXPECT_NEAR(engine->summary().peak_stress->shear, shear, 0.01 * shear);
  }
}

TEST(RingEngine, StartsFromAFramesRingsOrNodesAndRefusesAnOverlap) {
  Scenario scenario = Tumbling(8);
  const auto first = Rings(scenario);
  Frame middle;
  ASSERT_OK(first->AdvanceTo(0.05, NeverStop));
  first->Observe({.nodes = true}, &middle);
  scenario.start.rings = middle.rings;
  EXPECT_LT(RingDistance(FrameAt(*Rings(scenario), 0.05), FrameAt(*first, 0.1)), 1e-5);
  scenario.start = {.nodes = middle.nodes};
  // The wire between rings is interpolated, which smooths a sixth of their second difference away.
  EXPECT_LT(RingDistance(FrameAt(*Rings(scenario), 0), middle), 0.006 / 6);

  scenario = Tumbling(8);
  scenario.contact = true;
  scenario.start.rings[4].position[0] = scenario.start.rings[3].position[0];
  EXPECT_THAT(Unstarted(scenario, esnn::ClosedFormModel())->Start(NeverStop),
              FailsWith(absl::StatusCode::kInvalidArgument, "start.rings: turns 3 and 4 overlap"));
}

TEST(RingEngine, GripsAFreeEndWhereItLies) {
  Scenario scenario = Hanging(12);
  scenario.gravity = {9, 2, 3};
  scenario.esnn.time_step = 2e-4;
  const auto engine = Rings(scenario);
  const Ring caught = FrameAt(*engine, 0.1).rings.back();
  engine->drive().Grip(kLastEnd, 0.1);
  engine->drive().MoveClamp(kLastEnd, 0.1, {0.2, {.translation = {0, 0, 0.01}}});
  const Frame frame = FrameAt(*engine, 0.3);
  EXPECT_EQ(frame.rings.back().position, vec::Plus(caught.position, {0, 0, 0.01}));
  EXPECT_EQ(frame.rings.back().quaternion, caught.quaternion);
  EXPECT_NEAR(frame.ledger.numerical, 0, 0.01 * frame.energies.elastic);
}

TEST(RingEngine, RefusesPartTurnsAndWarnsBeyondItsRange) {
  Scenario scenario = SteelSpring(7, 0.01, 0.002, 0.001);
  scenario.ends[kLastEnd].clamp = Clamp{.keyframes = {{0.1, {.rotation = {6, 0, 0}}}}};
  const auto engine = Rings(scenario);
  FrameAt(*engine, 0.1);
  EXPECT_THAT(engine->summary().warnings, Contains(HasSubstr("twist up to")));
  scenario.helix()->turns = 6.5;
  EXPECT_THAT(CreateEsnnEngine(scenario, esnn::ClosedFormModel()).status(),
              FailsWith(absl::StatusCode::kInvalidArgument, "slinky.turns"));
}

TEST(RingForces, StiffnessIsMinusTheDerivativeOfTheForces) {
  const Scenario scenario = PaperSlinky(3);
  RingForces chain(esnn::ClosedFormModel()->data(), scenario, 3);
  std::vector<double> poses = {0,    0,   0, 1,    0, 0,     0, 0.01, 0.001, 0,  2,
                               0.02, 0.1, 0, 0.02, 0, 0.002, 1, 0,    0,     0.1};
  std::vector<double> forces(18), moved(18), blocks(3 * 108);
  chain.Forces(poses, forces);
  chain.Stiffness(blocks);
  poses[7 + 1] += 1e-5;
  chain.Forces(poses, moved);
  for (int k = 0; k < 3; ++k) {
    EXPECT_NEAR(blocks[2 * 36 + 6 * k + 1], -(moved[k] - forces[k]) / 1e-5, 1) << k;
  }
  EXPECT_GT(std::abs(blocks[2 * 36 + 6 + 1]), 100);
}

}  // namespace
}  // namespace slinky::testing
