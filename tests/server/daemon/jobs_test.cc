#include <gmock/gmock.h>
#include <google/protobuf/unknown_field_set.h>
#include <gtest/gtest.h>

#include <cmath>
#include <future>
#include <limits>
#include <string>
#include <vector>

#include "core/rod/der_engine.h"
#include "core/scenario/properties.h"
#include "proto/convert/fields.h"
#include "proto/convert/frame.h"
#include "tests/server/daemon/fixture.h"

namespace slinky::testing {
namespace {

using ::testing::HasSubstr;
using Jobs = ServerTest;
using Stub = v1::JobService::Stub;

v1::JobOptions Priority(int priority) {
  v1::JobOptions options;
  options.set_priority(priority);
  return options;
}

TEST_F(Jobs, GiveTheFramesThatTheEngineGives) {
  ASSERT_OK(Start());
  const Scenario scenario = Bouncing(0.105);
  ASSERT_OK_AND_ASSIGN(const Streamed run, calls_->Run(OnDer(scenario)));
  ASSERT_EQ(run.frames.size(), 12);
  ASSERT_OK_AND_ASSIGN(const auto engine, CreateDerEngine(scenario));
  ASSERT_OK(engine->Start(NeverStop));
  Frame frame;
  v1::Frame expected;
  for (size_t i = 0; i < run.frames.size(); ++i) {
    ASSERT_OK(engine->AdvanceTo(FrameTime(scenario, i), NeverStop));
    engine->Observe({}, &frame);
    convert::ToProto(frame, i, &expected);
    ASSERT_EQ(run.frames[i], expected.SerializeAsString()) << "frame " << i;
  }
  EXPECT_EQ(run.job.state(), v1::JOB_STATE_SUCCEEDED);
  EXPECT_EQ(run.job.simulation().engine(), v1::ENGINE_DER);
  EXPECT_EQ(run.job.progress(), 1);
  EXPECT_EQ(run.job.total_frames(), 12);
  EXPECT_GT(run.job.compute_seconds(), 0);
  EXPECT_EQ(run.job.summary().steps(), engine->summary().steps);
  EXPECT_EQ(run.job.summary().energies().kinetic(), frame.energies.kinetic);
  EXPECT_TRUE(Eventually([&] { return server_.Log().find("succeeded") != std::string::npos; }));
  EXPECT_THAT(server_.Log(), HasSubstr("\"job\":\"" + run.job.id() + "\""));
}

TEST_F(Jobs, StreamFromAnyFrameToManyReaders) {
  ASSERT_OK(Start());
  ASSERT_OK_AND_ASSIGN(const v1::Job job, calls_->Submit(OnSprings(Bouncing(3, 0.001))));
  const std::vector<int> starts = {0, 1, 777, 3000, 3001};
  std::vector<std::future<absl::StatusOr<Streamed>>> readers;
  for (const int from : starts) {
    readers.push_back(std::async([&, from] { return calls_->Stream(job.id(), from); }));
  }
  ASSERT_OK(calls_->Wait(job.id()));
  ASSERT_OK_AND_ASSIGN(const Streamed whole, calls_->Stream(job.id()));
  ASSERT_EQ(whole.frames.size(), 3001);
  for (size_t i = 0; i < starts.size(); ++i) {
    ASSERT_OK_AND_ASSIGN(const Streamed part, readers[i].get());
    EXPECT_TRUE(part.frames == std::vector(whole.frames.begin() + starts[i], whole.frames.end()));
    EXPECT_EQ(part.job.state(), v1::JOB_STATE_SUCCEEDED);
  }
  EXPECT_THAT(calls_->Stream(job.id(), -1), FailsWith(kInvalid, "from_frame:"));
  EXPECT_THAT(calls_->Stream(job.id(), 3002), FailsWith(kInvalid, "from_frame:"));
  EXPECT_THAT(calls_->Stream("../nothing"), FailsWith(kNotFound, ""));
}

TEST_F(Jobs, GiveNodesOnlyOnRequest) {
  ASSERT_OK(Start());
  v1::Simulation kept = OnDer(Bouncing(1));
  kept.set_keep_nodes(true);
  ASSERT_OK_AND_ASSIGN(const Streamed plain, calls_->Run(kept));
  EXPECT_EQ(plain.frame(100).nodes_size(), 0);
  ASSERT_OK_AND_ASSIGN(const Streamed exact, calls_->Stream(plain.job.id(), 0, true));
  ASSERT_OK_AND_ASSIGN(const Streamed bars, calls_->Run(OnDer(Bouncing(1))));
  ASSERT_OK_AND_ASSIGN(const Streamed rebuilt, calls_->Stream(bars.job.id(), 0, true));
  ASSERT_EQ(rebuilt.frames.size(), 101);
  const v1::Frame a = exact.frame(100);
  const v1::Frame b = rebuilt.frame(100);
  ASSERT_EQ(a.nodes_size(), 3 * 161);
  EXPECT_THAT(b.nodes(), ::testing::Pointwise(::testing::DoubleNear(0.005), a.nodes()));
  EXPECT_NE(a.SerializeAsString(), b.SerializeAsString());
}

TEST_F(Jobs, AreRefusedByFieldBeforeTheyAreQueued) {
  ASSERT_OK(Start());
  const auto submit = [&](const auto& change) {
    v1::Simulation simulation = OnSprings(Bouncing(1));
    change(simulation, *simulation.mutable_scenario());
    return calls_->Submit(simulation);
  };
  EXPECT_THAT(submit([](auto&, auto& s) { s.mutable_slinky()->set_cycles(2'000'000'000); }),
              FailsWith(kExhausted, "slinky.cycles:"));
  EXPECT_THAT(submit([](auto&, auto& s) { s.mutable_slinky()->set_radius(0.05); }),
              FailsWith(kInvalid, "slinky.radius:"));
  EXPECT_THAT(submit([](auto& s, auto&) { s.set_engine(v1::ENGINE_DER); }),
              FailsWith(kInvalid, "model:"));
  EXPECT_THAT(submit([](auto& s, auto&) { s.set_model("sprigns"); }),
              FailsWith(kNotFound, "did you mean springs"));
  EXPECT_THAT(submit([](auto& s, auto&) { s.set_projection(v1::PROJECTION_VERTEX); }),
              FailsWith(kInvalid, "projection:"));
  EXPECT_THAT(
      submit([](auto& s, auto&) { s.GetReflection()->MutableUnknownFields(&s)->AddVarint(77, 1); }),
      FailsWith(kInvalid, "simulation.#77:"));
  EXPECT_THAT(calls_->Submit(OnDer(Bouncing(1)), Priority(std::numeric_limits<int>::min())),
              FailsWith(kInvalid, "options.priority:"));
  ASSERT_OK_AND_ASSIGN(const auto list, Call(*calls_->jobs, &Stub::ListJobs, {}));
  EXPECT_EQ(list.jobs_size(), 0);
}

TEST_F(Jobs, AreEstimatedWithoutBeingRun) {
  ASSERT_OK(Start());
  v1::CheckSimulationRequest request;
  *request.mutable_simulation() = OnDer(Bouncing(0.5));
  ASSERT_OK_AND_ASSIGN(const auto estimate, Call(*calls_->jobs, &Stub::CheckSimulation, request));
  ASSERT_OK_AND_ASSIGN(const Streamed run, calls_->Run(request.simulation()));
  EXPECT_EQ(estimate.frames(), run.frames.size());
  EXPECT_EQ(estimate.bars(), 10);
  EXPECT_NEAR(estimate.stored_bytes(), run.frames.size() * run.frames.back().size(),
              0.2 * estimate.stored_bytes());
}

TEST_F(Jobs, AreNotDoubledByARetryAndRespectTheQueuesBound) {
  ASSERT_OK(Start({"--workers=0", "--max-queue=1"}));
  v1::JobOptions options;
  options.set_request_id("once");
  ASSERT_OK_AND_ASSIGN(const v1::Job first, calls_->Submit(OnDer(Bouncing(1)), options));
  ASSERT_OK_AND_ASSIGN(const v1::Job again, calls_->Submit(OnDer(Bouncing(1)), options));
  EXPECT_EQ(again.id(), first.id());
  EXPECT_THAT(calls_->Submit(OnDer(Bouncing(1))), FailsWith(kExhausted, "queue"));
  ASSERT_OK_AND_ASSIGN(const v1::Job waited, calls_->Wait(first.id(), 0.01));
  EXPECT_EQ(waited.state(), v1::JOB_STATE_QUEUED);
}

TEST_F(Jobs, AreListedInPagesAndDeleted) {
  ASSERT_OK(Start({"--workers=0"}));
  std::vector<std::string> ids;
  for (int i = 0; i < 3; ++i) ids.push_back(calls_->Submit(OnDer(Bouncing(1)))->id());
  v1::ListJobsRequest request;
  request.set_page_size(2);
  ASSERT_OK_AND_ASSIGN(auto page, Call(*calls_->jobs, &Stub::ListJobs, request));
  EXPECT_EQ(page.jobs(0).id(), ids[2]);
  request.set_page_token(page.next_page_token());
  ASSERT_OK_AND_ASSIGN(page, Call(*calls_->jobs, &Stub::ListJobs, request));
  ASSERT_EQ(page.jobs_size(), 1);
  EXPECT_EQ(page.jobs(0).id(), ids[0]);

  EXPECT_THAT(calls_->Delete(ids[1]), FailsWith(kPrecondition, ""));
  ASSERT_OK(calls_->Cancel(ids[1]));
  request.Clear();
  request.add_states(v1::JOB_STATE_CANCELLED);
  ASSERT_OK_AND_ASSIGN(page, Call(*calls_->jobs, &Stub::ListJobs, request));
  ASSERT_EQ(page.jobs_size(), 1);
  ASSERT_OK(calls_->Delete(ids[1]));
  EXPECT_THAT(calls_->Get(ids[1]), FailsWith(kNotFound, ""));
}

TEST_F(Jobs, RunByPriorityAndShortOnesPassLongOnes) {
  ASSERT_OK(Start({"--workers=1"}));
  // Its second frame never comes, so its first must be sent, and its end heeded, within a step.
  ASSERT_OK_AND_ASSIGN(const v1::Job blocker, calls_->Submit(OnDer(Endless(1e6))));
  ASSERT_TRUE(calls_->WaitForFrames(blocker.id(), 1));
  ASSERT_OK_AND_ASSIGN(v1::Job low, calls_->Submit(OnDer(Bouncing(0.1)), Priority(-1)));
  ASSERT_OK_AND_ASSIGN(v1::Job high, calls_->Submit(OnDer(Bouncing(0.1)), Priority(1)));
  ASSERT_OK_AND_ASSIGN(const Streamed quick, calls_->Run(OnSprings(Bouncing(1))));
  EXPECT_EQ(quick.job.state(), v1::JOB_STATE_SUCCEEDED);
  EXPECT_EQ(calls_->Get(high.id())->state(), v1::JOB_STATE_QUEUED);

  ASSERT_OK(calls_->Cancel(blocker.id()));
  ASSERT_OK_AND_ASSIGN(low, calls_->Wait(low.id()));
  ASSERT_OK_AND_ASSIGN(high, calls_->Wait(high.id()));
  EXPECT_LT(convert::FromProto(high.start_time()), convert::FromProto(low.start_time()));
  ASSERT_OK_AND_ASSIGN(const Streamed cut, calls_->Stream(blocker.id()));
  EXPECT_EQ(cut.job.state(), v1::JOB_STATE_CANCELLED);
  EXPECT_EQ(cut.frames.size(), 1);
}

TEST_F(Jobs, FailAtTheirTimeLimitOrTheServers) {
  ASSERT_OK(Start({"--max-job-time=200ms"}));
  v1::JobOptions options;
  for (const double limit : {0.0, 0.05}) {
    options.set_time_limit_seconds(limit);
    ASSERT_OK_AND_ASSIGN(v1::Job job, calls_->Submit(OnDer(Endless()), options));
    ASSERT_OK_AND_ASSIGN(job, calls_->Wait(job.id()));
    EXPECT_EQ(job.error().code(), grpc::DEADLINE_EXCEEDED);
    EXPECT_THAT(job.error().message(), HasSubstr(limit > 0 ? "0.05 s" : "0.2 s"));
  }
  options.set_time_limit_seconds(1);
  EXPECT_THAT(calls_->Submit(OnDer(Endless()), options), FailsWith(kExhausted, "time_limit"));
}

TEST_F(Jobs, NeverWaitForAStalledReaderNorHoldItsFrames) {
  ASSERT_OK(Start({"--max-streams=2"}));
  Scenario scenario = Hanging(100);
  scenario.duration = 3;
  scenario.frame_interval = 1e-4;
  const double before = server_.PeakMegabytes();
  ASSERT_OK_AND_ASSIGN(v1::Job job, calls_->Submit(OnSprings(scenario)));
  v1::StreamFramesRequest request;
  request.set_id(job.id());
  const Calls other(server_.Channel());
  const auto context = NewContext();
  const auto stalled = other.jobs->StreamFrames(context.get(), request);
  stalled->WaitForInitialMetadata();
  ASSERT_OK_AND_ASSIGN(job, calls_->Wait(job.id()));
  EXPECT_EQ(job.frames(), 30'001);
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
  EXPECT_LT(server_.PeakMegabytes() - before, 50) << "for 150 MB of frames";
#endif
  EXPECT_GT(before, 0);

  const auto second_context = NewContext();
  const auto second = other.jobs->StreamFrames(second_context.get(), request);
  second->WaitForInitialMetadata();
  EXPECT_THAT(calls_->Wait(job.id()), FailsWith(kExhausted, "--max-streams"));
  context->TryCancel();
  EXPECT_TRUE(Eventually([&] { return calls_->Wait(job.id()).ok(); }));
}

TEST_F(Jobs, ContinueAFinishedOneUnderOtherLoads) {
  ASSERT_OK(Start());
  for (const auto engine : {OnDer, OnSprings}) {
    ASSERT_OK_AND_ASSIGN(const Streamed first, calls_->Run(engine(Bouncing(0.05))));
    Scenario falling = Bouncing(0.5);
    falling.ends[kFirstEnd].clamp.reset();
    v1::Simulation next = engine(falling);
    next.mutable_scenario()->mutable_start()->set_from_job(first.job.id());
    ASSERT_OK_AND_ASSIGN(const Streamed second, calls_->Run(next));
    ASSERT_EQ(second.frames.size(), 51);
    const int middle = 6 * 5;
    EXPECT_EQ(second.frame(0).time(), 0);
    EXPECT_NEAR(second.frame(0).bars(middle), first.frame(5).bars(middle), 1e-12);
    EXPECT_NEAR(second.frame(0).bars(middle + 3), first.frame(5).bars(middle + 3), 1e-9);
    EXPECT_GT(std::abs(first.frame(5).bars(middle + 3)), 0.01);
    EXPECT_NEAR(second.frame(50).bars(middle), 9.8 * 0.5 * 0.5 / 2, 0.2);

    next.mutable_scenario()->mutable_material()->set_density(1000);
    EXPECT_THAT(calls_->Submit(next), FailsWith(kInvalid, "has another material"));
    next.mutable_scenario()->mutable_start()->set_from_job("none");
    EXPECT_THAT(calls_->Submit(next), FailsWith(kNotFound, "start.from_job:"));
  }
  ASSERT_OK_AND_ASSIGN(const v1::Job running, calls_->Submit(OnDer(Endless())));
  v1::Simulation early = OnDer(Bouncing(1));
  early.mutable_scenario()->mutable_start()->set_from_job(running.id());
  EXPECT_THAT(calls_->Submit(early), FailsWith(kPrecondition, "has not succeeded"));
}

}  // namespace
}  // namespace slinky::testing
