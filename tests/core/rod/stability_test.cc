// Buckling, and static loads too large for one solve.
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

double Sideways(const Vec3& point) { return std::hypot(point[1], point[2]); }

// At 1.152 times Euler's load the elastica's tip has turned by 60°, and lies 0.593 to the side.
TEST(Stability, APerfectColumnBucklesInStaticsAndInTime) {
  Scenario column = UnitBeam(50);
  column.loads = {{.force = {-1.152 * pi * pi / 4, 0, 0}}};
  EXPECT_NEAR(Sideways(Equilibrium(column).nodes.back()), 0.593, 0.003);
  EXPECT_EQ(Equilibrium(column).nodes, Equilibrium(column).nodes);

  column.damping = 3;
  EXPECT_NEAR(Sideways(FrameAt(*StartDer(column), 40).nodes.back()), 0.593, 0.003);
  column.start.equilibrium = true;
  EXPECT_EQ(StartDer(column)->summary().stable, true);
}

TEST(Stability, AColumnBelowEulersLoadStaysExactlyStraight) {
  Scenario column = UnitBeam(50);
  column.loads = {{.force = {-0.95 * pi * pi / 4, 0, 0}}};
  EXPECT_EQ(Sideways(Equilibrium(column).nodes.back()), 0);
}

// Long steps could hold it straight. Between clamps Euler's load is 4π² EI / L².
TEST(Stability, ASlowlyPressedRodBuckles) {
  Scenario rod = UnitBeam(60);
  rod.ends[kLastEnd].clamp = {.keyframes = {{100, {{-0.01, 0, 0}}}}};
  rod.damping = 20;
  const double span = 58 / 59.5 + 1 / 59.5;
  EXPECT_NEAR(
      -FrameAt(*StartDer(rod), 100).reactions[kLastEnd]->force[0] / (4 * pi * pi / (span * span)),
      1, 0.03);
}

// Under an end moment M alone, the tangent precesses about M at the rate |M| / EI.
TEST(Stability, ASkewMomentWindsARodIntoAHelix) {
  Scenario rod = UnitBeam(200);
  const double rate = 2.5 * pi;
  rod.loads = {{.torque = {rate / std::sqrt(2), 0, rate / std::sqrt(2)}}};
  const Vec3 tip = Equilibrium(rod).nodes.back();
  EXPECT_NEAR(tip[0], 0.5 + std::sin(rate) / (2 * rate), 3e-3);
  EXPECT_NEAR(tip[1], (1 - std::cos(rate)) / (std::sqrt(2) * rate), 3e-3);
  EXPECT_NEAR(tip[2], 0.5 - std::sin(rate) / (2 * rate), 3e-3);
}

// The wire bends by M L / EI. Half a turn is in the clamp, and the load is spread over the last.
TEST(Stability, ATorqueWindsASpringByTwoTurns) {
  Scenario spring = SteelSpring(10, 0.01, 1e-3, 1e-3);
  const double bending = WireOf(spring.section, spring.material).bending_in_width;
  spring.der.nodes_per_cycle = 32;
  spring.loads = {{.torque = {2 * bending / (9 * 0.01), 0, 0}}};
  const Frame frame = Equilibrium(spring);
  double turned = 0;
  for (size_t i = 2; i < frame.nodes.size(); ++i) {
    const Vec3 a = vec::Minus(frame.nodes[i - 1], frame.nodes[i - 2]),
               b = vec::Minus(frame.nodes[i], frame.nodes[i - 1]);
    turned += std::acos(vec::Dot(vec::Unit(a), vec::Unit(b))) / (2 * pi);
  }
  EXPECT_NEAR(turned, 12, 0.15);
}

}  // namespace
}  // namespace slinky::testing
