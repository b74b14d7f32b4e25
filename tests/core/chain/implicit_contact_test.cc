// The SIMD contact of Verlet's step, against the barrier's plain law and Coulomb's.
#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <type_traits>

#include "core/chain/spaces.h"
#include "core/chain/verlet_stepper.h"
#include "core/esnn/kernels.h"
#include "core/esnn/ring_fit.h"
#include "core/esnn/ring_law.h"
#include "tests/core/esnn/kit.h"
#include "tests/core/esnn/samples.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

using chain::Bars;
using chain::Rings;

// Its bonds fill two packs and a part of a third.
constexpr int kTurns = 21;

// Clamped at its foot.
Scenario Stack(const Vec3& gravity) {
  Scenario scenario = Hanging(kTurns);
  scenario.contact = true;
  scenario.gravity = gravity;
  scenario.damping = 30;
  return scenario;
}

template <class Space>
struct Moving {
  static std::unique_ptr<typename Space::Law> LawOf(const Scenario& scenario) {
    if constexpr (std::is_same_v<Space, Bars>) {
      return esnn::MakeKernel(LinearSpringModel(scenario)->data().network, 1);
    } else {
      return esnn::MakeRingLaw(esnn::ClosedFormModel()->data(), scenario);
    }
  }

  explicit Moving(const Scenario& scenario, double height = 0)
      : drive(scenario),
        chain(std::make_shared<const chain::Model<Space>>(scenario), LawOf(scenario)),
        stepper(&chain, chain::StepLimitsOf(scenario), std::nullopt),
        forcing(kTurns),
        velocities(kTurns),
        forces(kTurns) {
    chain.model().ForcingAt(drive, 1, &forcing);
    for (size_t i = 0; i < kTurns; ++i) {
      Space::Lay(i, {.stretch = chain.model().turn.pitch}, &chain.state.poses);
    }
    for (double& x : chain.state.poses.column(0)) x += height;
    chain.Evaluate(chain.state.poses);
    stepper.Begin();
  }

  void Advance(double time) { ASSERT_OK(stepper.Advance(forcing, time, NeverStop)); }
  void Observe() { stepper.Observe(forcing, &velocities, &forces); }

  Drive drive;
  chain::Chain<Space> chain;
  chain::VerletStepper<Space> stepper;
  chain::Forcing<Space> forcing;
  typename Space::Vectors velocities, forces;
};

template <class Space>
class ImplicitContact : public ::testing::Test {};
using Spaces = ::testing::Types<Bars, Rings>;
TYPED_TEST_SUITE(ImplicitContact, Spaces);

// The stack leans so far that its lower bonds touch on one side only, and its upper ones on both.
TYPED_TEST(ImplicitContact, RestsWhereThePlainBarrierBalancesItsWeight) {
  ForEachSimdTarget([] {
    Scenario scenario = Stack({-5, -9, 0});
    scenario.helix()->pretension = 0.02;
    scenario.damping = 60;
    Moving<TypeParam> stack(scenario);
    stack.Advance(3);
    const double weight = 9.8 * stack.chain.model().turn.mass;
    stack.chain.TotalForces(stack.forcing, &stack.forces);
    for (size_t i = 1; i < kTurns; ++i) {
      for (int k = 0; k < TypeParam::kDofs; ++k) {
        const double lever = k < TypeParam::kTranslations ? 1 : stack.chain.model().radius;
        ASSERT_NEAR(stack.forces[k][i] / lever, 0, 1e-3 * weight) << i << " " << k;
      }
    }
    const double energy =
        chain::NeighbourTerm<TypeParam>(stack.chain.model()).Evaluate(stack.chain.state.poses);
    EXPECT_GT(energy, 0);
    EXPECT_NEAR(stack.chain.ContactEnergy(), energy, 1e-9 * energy);
  });
}

// A step may take over the one that Observe has tried, but only if nothing has changed since.
TYPED_TEST(ImplicitContact, ObservingChangesNoBitWhateverFollowsIt) {
  ForEachSimdTarget([] {
    Scenario scenario = Stack({-9.8, -3, 0});
    scenario.damping = 1;
    Moving<TypeParam> watched(scenario), unwatched(scenario);
    double time = 0;
    for (int frame = 0; frame < 48; ++frame) {
      time += frame % 8 == 7 ? 0.0037 : 0.005;
      for (Moving<TypeParam>* stack : {&watched, &unwatched}) {
        auto& state = stack->chain.state;
        if (frame % 12 == 3) stack->forcing.force[0][kTurns - 1] -= 0.01;
        if (frame % 12 == 5) state.velocities[0][kTurns - 1] -= 0.01;
        if (frame == 33) stack->forcing.Hold(kTurns - 1);
        if (frame % 12 == 10) {
          state.poses[1][kTurns - 1] += 1e-6;
          stack->chain.Evaluate(state.poses);
        }
        stack->Advance(time);
      }
      watched.Observe();
      const auto first_forces = watched.forces;
      if (frame % 5 == 0) watched.Observe();
      ASSERT_EQ(watched.forces, first_forces);
      ASSERT_EQ(watched.chain.state.poses, unwatched.chain.state.poses) << frame;
    }
    EXPECT_GT(watched.chain.state.record.iterations, 48);
    EXPECT_EQ(watched.chain.state.record.iterations, unwatched.chain.state.record.iterations);
    EXPECT_EQ(watched.chain.state.books.absorbed, unwatched.chain.state.books.absorbed);
  });
}

Scenario OnAFloor(double slope) {
  Scenario scenario = Stack({-9.8, 9.8 * slope, 0});
  scenario.ends[kFirstEnd].clamp.reset();
  scenario.damping = 0;
  scenario.friction = 0.6;
  scenario.obstacles = {{.shape = Plane{.normal = {1, 0, 0}}, .friction = 0.3}};
  return scenario;
}

TEST(ImplicitFriction, StackOnASlopeSticksOrSlidesAsCoulombSays) {
  ForEachSimdTarget([] {
    for (const double slope : {0.25, 0.4}) {
      const Scenario scenario = OnAFloor(slope);
      Moving<Rings> stack(scenario, scenario.section.thickness / 2);
      stack.Advance(0.1);
      const double before = stack.chain.state.velocities[1][kTurns - 1];
      stack.Advance(0.3);
      const double acceleration = (stack.chain.state.velocities[1][kTurns - 1] - before) / 0.2;
      EXPECT_NEAR(acceleration, 9.8 * std::max(slope - 0.3, 0.0), 0.01);
    }
  });
}

TEST(ImplicitFriction, ObservingChangesNoBitWhenAnObstacleStartsAndStops) {
  const Scenario scenario = OnAFloor(0.1);
  const double height = scenario.section.thickness / 2;
  Moving<Rings> watched(scenario, height), unwatched(scenario, height);
  for (int frame = 0; frame < 20; ++frame) {
    const double now = 0.005 * frame;
    for (Moving<Rings>* stack : {&watched, &unwatched}) {
      if (frame == 6)
        stack->drive.MoveObstacle(0, now, {0.005 * 12, {.translation = {1e-3, 0, 0}}});
      stack->Advance(0.005 * (frame + 1));
    }
    watched.Observe();
    ASSERT_EQ(watched.chain.state.poses, unwatched.chain.state.poses) << frame;
  }
}

}  // namespace
}  // namespace slinky::testing
