// Motion against conservation laws, closed forms and refinement.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/scenario/properties.h"
#include "tests/core/rod/run.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

using std::numbers::pi;

double PeakKineticEnergy(const DerRun& run) {
  double peak = 0;
  for (const Frame& frame : run.frames) peak = std::max(peak, frame.energies.kinetic);
  return peak;
}

double EnergyChange(const DerRun& run) {
  return run.frames.back().energies.total() - run.frames.front().energies.total();
}

// The mean time between upward crossings of the mean.
double Period(const DerRun& run, double (*value)(const Frame&)) {
  double mean = 0;
  for (const Frame& frame : run.frames)
    mean += value(frame) / static_cast<double>(run.frames.size());
  std::vector<double> crossings;
  for (size_t i = 1; i < run.frames.size(); ++i) {
    const Frame &a = run.frames[i - 1], &b = run.frames[i];
    if (value(a) >= mean || value(b) < mean) continue;
    crossings.push_back(std::lerp(a.time, b.time, (mean - value(a)) / (value(b) - value(a))));
  }
  return (crossings.at(crossings.size() - 1) - crossings[0]) /
         static_cast<double>(crossings.size() - 1);
}

TEST(Dynamics, Bdf2KeepsEnergyWhereEulerLosesIt) {
  Scenario scenario = Sagging(20, 0.1);
  scenario.duration = 1;
  scenario.frame_interval = 0.01;
  const DerRun bdf2 = RunDer(scenario);
  EXPECT_LT(std::abs(EnergyChange(bdf2)), 0.01 * PeakKineticEnergy(bdf2));
  scenario.der.integrator = DerIntegrator::kImplicitEuler;
  EXPECT_LT(EnergyChange(RunDer(scenario)), -0.1 * PeakKineticEnergy(bdf2));
}

TEST(Dynamics, ErrorsFallWithTheOrderOfTheIntegrator) {
  for (const auto& [integrator, factor] :
       {std::pair{DerIntegrator::kBdf2, 4.0}, {DerIntegrator::kImplicitEuler, 2.0}}) {
    const auto tip = [kind = integrator](double step) {
      Scenario scenario = Hanging(10);
      scenario.der = {.time_step = step, .integrator = kind};
      return Length(FrameAt(*StartDer(scenario), 0.04));
    };
    EXPECT_NEAR((tip(1e-3) - tip(5e-4)) / (tip(5e-4) - tip(2.5e-4)), factor, 0.1 * factor);
  }
}

// A stretched Slinky snaps shut in flight, with its coils colliding.
TEST(Dynamics, TheCentreOfMassFollowsGravityAlone) {
  Scenario scenario = PaperSlinky(10);
  scenario.contact = true;
  scenario.start = {.span = 0.1, .velocity = {1, 2, 3}};
  scenario.gravity = {};
  const auto centre = [](const Frame& frame, int k) {
    double sum = -(frame.nodes.front()[k] + frame.nodes.back()[k]) / 2;
    for (const Vec3& node : frame.nodes) sum += node[k];
    return sum / static_cast<double>(frame.nodes.size() - 1);
  };
  const auto engine = StartDer(scenario);
  const Frame start = FrameAt(*engine, 0);
  const Frame end = FrameAt(*engine, 0.1);
  EXPECT_LT(*engine->summary().min_gap, BarrierOf(scenario).reach);
  for (int k = 0; k < 3; ++k) EXPECT_NEAR(centre(end, k) - centre(start, k), 0.1 * (k + 1), 1e-7);
}

TEST(Dynamics, ACantileverRingsAtItsFirstMode) {
  Scenario beam = UnitBeam(40);
  beam.loads = {{.force = {0, 0.01, 0}, .until = 0}};
  beam.start.equilibrium = true;
  beam.duration = 8;
  const double period = Period(RunDer(beam), [](const Frame& f) { return f.nodes.back()[1]; });
  EXPECT_NEAR(period / (2 * pi / 3.516), 1, 5e-3);
}

TEST(Dynamics, AThickRodCarriesTorsionalWaves) {
  Scenario rod = UnitBeam(60);
  const WireProperties wire = WireOf(rod.section, rod.material);
  const double period = 4 * std::sqrt(wire.twist_inertia / wire.twisting);
  rod.loads = {{.torque = {0.01, 0, 0}, .until = 0}};
  rod.start.equilibrium = true;
  rod.duration = 4 * period;
  rod.frame_interval = period / 200;
  EXPECT_NEAR(
      Period(RunDer(rod), [](const Frame& f) { return f.reactions[0]->torque[0]; }) / period, 1,
      0.01);
}

// Cross and Wheatland timed 2.18 s.
TEST(Dynamics, TheFilmedSlinkyBouncesAtItsMeasuredPeriod) {
  Scenario scenario = FilmedDrop();
  scenario.ends[kFirstEnd].clamp = Clamp{};
  scenario.loads = {{.force = {0.01, 0, 0}, .until = 0}};
  scenario.der = {.nodes_per_cycle = 8};
  scenario.duration = 6;
  scenario.frame_interval = 0.02;
  EXPECT_NEAR(Period(RunDer(scenario), Length) / 2.18, 1, 0.05);
}

TEST(Dynamics, DampingDoesNotDependOnResolution) {
  for (const DerOptions& options : {DerOptions{16, 1e-3}, {32, 1e-3}, {16, 5e-4}}) {
    Scenario scenario = Hanging(20);
    scenario.der = options;
    scenario.damping = 0.5;
    Scenario settled = scenario;
    settled.start.equilibrium = true;
    const double least = FrameAt(*StartDer(settled), 0).energies.total();
    const auto engine = StartDer(scenario);
    const double start = FrameAt(*engine, 0).energies.total() - least;
    const double later = FrameAt(*engine, 1.1).energies.total() - least;
    EXPECT_NEAR(later / start / std::exp(-0.5 * 1.1), 1, 0.01);
  }
}

TEST(Dynamics, AStretchedStartContracts) {
  Scenario scenario = PaperSlinky(10);
  scenario.helix()->pitch = 0.003;
  scenario.start.span = 9 * 0.006;
  scenario.gravity = {};
  scenario.damping = 60;
  const auto engine = StartDer(scenario);
  EXPECT_NEAR(Length(FrameAt(*engine, 0)), 0.054, 2e-4);
  EXPECT_NEAR(Length(FrameAt(*engine, 0.5)), 0.027, 1e-5);
}

TEST(Dynamics, AMovedAndTwistedClampSettles) {
  Scenario scenario = Sagging(12, 0.06);
  scenario.contact = true;
  scenario.damping = 30;
  scenario.der.time_step = DerTimeStep(scenario);
  scenario.ends[kLastEnd].clamp->keyframes = {{0.2, {{0.01, 0, 0}, {pi / 2, 0, 0}}}};
  const auto engine = StartDer(scenario);
  EXPECT_NEAR(FrameAt(*engine, 0.1).bars.back().vx, 0.05, 1e-9);
  const Frame end = FrameAt(*engine, 1.5);
  EXPECT_NEAR(end.bars.back().x, 0.07, 1e-12);
  EXPECT_NEAR(end.nodes.back()[2], 0.033, 1e-4);
  EXPECT_LT(end.energies.kinetic, 1e-12);
  // Winding a coil bends its wire: the torque is E I × angle / length.
  const double bending = WireOf(scenario.section, scenario.material).bending_in_width;
  EXPECT_NEAR(end.reactions[kLastEnd]->torque[0] / (bending / (4 * 0.033 * 11)), 1, 0.15);
}

TEST(Dynamics, BarsCountWholeTurns) {
  Scenario scenario = Hanging(4);
  scenario.gravity = {};
  scenario.damping = 20;
  scenario.ends[kFirstEnd].clamp->keyframes = {{1, {.rotation = {0, 0, 7}}}};
  for (const Bar& bar : FrameAt(*StartDer(scenario), 1.5).bars) EXPECT_NEAR(bar.alpha, 7, 0.02);
}

TEST(Dynamics, SteelConvergesWithLongSteps) {
  Scenario scenario = Sagging(30, 0.2);
  scenario.section.torsion_constant = TorsionConstant::kSaintVenant;
  scenario.material = {.youngs_modulus = 205e9, .poisson_ratio = 0.29, .density = 7850};
  scenario.contact = true;
  scenario.duration = 1;
  scenario.der.time_step = 0.01;
  const DerRun run = RunDer(scenario);
  EXPECT_EQ(run.summary.steps, 100);
  EXPECT_LT(EnergyChange(run), 0);
}

TEST(Dynamics, AClampLetsGoOnTime) {
  Scenario scenario = Hanging(6);
  scenario.start.equilibrium = true;
  scenario.ends[kFirstEnd].clamp->release_at = 0.0123;
  const auto engine = StartDer(scenario);
  const Frame held = FrameAt(*engine, 0.012);
  const Frame free = FrameAt(*engine, 0.2);
  EXPECT_TRUE(held.reactions[kFirstEnd]);
  EXPECT_FALSE(free.reactions[kFirstEnd]);
  const double weight = -held.reactions[kFirstEnd]->force[0];
  const double fall = (held.energies.gravitational - free.energies.gravitational) / weight;
  EXPECT_NEAR(fall, 9.8 / 2 * std::pow(0.2 - 0.0123, 2), 2e-5);
}

TEST(Dynamics, BarVelocitiesAreTheRatesOfTheirPoses) {
  Scenario scenario = Sagging(8, 0.08);
  scenario.ends[kLastEnd].clamp->release_at = 0;
  scenario.der.time_step = 1e-4;
  for (const Projection projection : {Projection::kRing, Projection::kVertex}) {
    const auto engine = StartDer(scenario);
    Frame frames[3];
    for (int k = 0; k < 3; ++k) {
      FrameAt(*engine, 0.02 + 1e-4 * k);
      engine->Observe({.projection = projection}, &frames[k]);
    }
    for (const int i : {3, 7}) {
      const Bar &a = frames[0].bars[i], &b = frames[1].bars[i], &c = frames[2].bars[i];
      EXPECT_NEAR((c.x - a.x) / 2e-4 / b.vx, 1, 0.01);
      EXPECT_NEAR((c.y - a.y) / 2e-4 / b.vy, 1, 0.01);
      EXPECT_NEAR((c.alpha - a.alpha) / 2e-4, b.omega, 0.01 + 0.02 * std::abs(b.omega));
    }
  }
}

}  // namespace
}  // namespace slinky::testing
