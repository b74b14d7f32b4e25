// Saving, continuing, steering, stopping and failing.
#include <gtest/gtest.h>

#include <numbers>

#include "core/rod/der_engine.h"
#include "core/scenario/properties.h"
#include "tests/core/rod/run.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

using absl::StatusCode;

Scenario Eventful() {
  Scenario scenario = Sagging(10, 0.05);
  scenario.contact = true;
  scenario.helix()->pretension = 0.05;
  scenario.ends[kFirstEnd].clamp->keyframes = {{0.07, {{0, 0.01, 0}, {0.2, 0, 0.5}}}};
  scenario.ends[kLastEnd].clamp->release_at = 0.031;
  scenario.loads = {{.at = 0.5, .force = {0, 0, 0.05}, .from = 0.02}};
  scenario.duration = 0.15;
  scenario.frame_interval = 0.01;
  return scenario;
}

TEST(State, ARunSplitAtEveryFrameGivesTheSameBits) {
  const Scenario scenario = Eventful();
  const DerRun whole = RunDer(scenario);
  std::string saved = StartDer(scenario)->Save();
  for (const Frame& expected : whole.frames) {
    ASSERT_OK_AND_ASSIGN(const auto engine, CreateDerEngine(scenario));
    ASSERT_OK(engine->Restore(saved));
    ASSERT_TRUE(FrameAt(*engine, expected.time) == expected) << expected.time;
    saved = engine->Save();
    if (expected.time < scenario.duration) continue;
    EXPECT_EQ(engine->summary().min_gap, whole.summary.min_gap);
    EXPECT_EQ(engine->summary().iterations, whole.summary.iterations);
  }
}

TEST(State, DamageAndOtherBodiesAreRefused) {
  const auto engine = StartDer(Eventful());
  const std::string saved = engine->Save();
  for (const size_t size : {size_t{0}, size_t{30}, saved.size() / 2, saved.size() - 1}) {
    EXPECT_THAT(engine->Restore(saved.substr(0, size)), FailsWith(StatusCode::kDataLoss, "state"));
  }
  for (size_t byte = 0; byte < saved.size(); byte += 997) {
    std::string damaged = saved;
    damaged[byte] ^= 1;
    EXPECT_THAT(engine->Restore(damaged), FailsWith(StatusCode::kDataLoss, "state")) << byte;
  }
  EXPECT_THAT(engine->Restore(StartDer(Hanging(11))->Save()),
              FailsWith(StatusCode::kDataLoss, "another body"));
}

TEST(State, ARunContinuesUnderOtherLoads) {
  Scenario scenario = Hanging(10);
  scenario.start.equilibrium = true;
  const auto first = StartDer(scenario);
  const Frame hanging = FrameAt(*first, 0.1);

  scenario.start = {};
  scenario.gravity = {};
  scenario.damping = 60;
  scenario.ends[kLastEnd].clamp = Clamp{};
  ASSERT_OK_AND_ASSIGN(const auto second, CreateDerEngine(scenario));
  ASSERT_OK(second->Continue(first->Save()));
  EXPECT_EQ(FrameAt(*second, 0).nodes, hanging.nodes);
  const Frame end = FrameAt(*second, 0.5);
  EXPECT_NEAR(Length(end), Length(hanging), 1e-9);
  EXPECT_NEAR(end.bars[3].x - end.bars[2].x, end.bars[7].x - end.bars[6].x, 2e-5);
}

TEST(State, AClampCanBeSteeredBetweenSteps) {
  const auto engine = StartDer(Hanging(6));
  FrameAt(*engine, 0.01);
  engine->drive().MoveClamp(kFirstEnd, 0.01, {0.03, {.translation = {0, 0.004, 0}}});
  EXPECT_NEAR(FrameAt(*engine, 0.02).bars[0].y, 0.002, 1e-12);
  engine->drive().ReleaseClamp(kFirstEnd, 0.02);
  EXPECT_FALSE(FrameAt(*engine, 0.03).reactions[kFirstEnd]);
}

TEST(State, AStopEndsTheWorkWithinASolve) {
  Scenario scenario = Hanging(6);
  EXPECT_EQ(StartDer(scenario)->AdvanceTo(1e3, [] { return true; }).code(), StatusCode::kCancelled);
  scenario.start.equilibrium = true;
  ASSERT_OK_AND_ASSIGN(const auto engine, CreateDerEngine(scenario));
  EXPECT_EQ(engine->Start([] { return true; }).code(), StatusCode::kCancelled);
}

TEST(State, AnEndlessNumberOfStepsIsRefused) {
  Scenario rod = UnitBeam(4);
  rod.der.time_step = 1e-15;
  EXPECT_THAT(StartDer(rod)->AdvanceTo(1e5, NeverStop),
              FailsWith(StatusCode::kResourceExhausted, "der.time_step"));
}

// Two vertices cannot hold two turns. Letting one slip would lose twist in silence.
TEST(State, AFailureNamesTheTimeAndTheCause) {
  Scenario rod = UnitBeam(3);
  rod.ends[kLastEnd].clamp = {.keyframes = {{1, {.rotation = {4 * std::numbers::pi, 0, 0}}}}};
  const absl::Status failure = StartDer(rod)->AdvanceTo(1, NeverStop);
  // Each vertex takes 2π t of twist, and may take π less the 0.4 rad of one move.
  EXPECT_THAT(failure, FailsWith(StatusCode::kAborted, "at t = 0.436"));
  EXPECT_THAT(failure, FailsWith(StatusCode::kAborted, "more nodes"));
}

}  // namespace
}  // namespace slinky::testing
