#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <sysexits.h>

#include <chrono>
#include <map>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_cat.h"
#include "tests/server/daemon/fixture.h"

namespace slinky::testing {
namespace {

using ::testing::HasSubstr;
using Durability = ServerTest;

// Lives through several checkpoints.
v1::Simulation Lengthy() {
  Scenario scenario = Sagging(40, 0.2);
  scenario.duration = 10;
  return OnDer(scenario);
}

// Keeps a server busy, and remembers what it acknowledged. A submission that got no answer is
// repeated with its request id.
class Submitter {
 public:
  // Until a call fails.
  void SubmitTo(const Calls& calls) {
    while (true) {
      const bool lengthy = lengthy_id_.empty();
      v1::JobOptions options;
      options.set_request_id(absl::StrCat(jobs_.size()));
      const absl::StatusOr<v1::Job> job = calls.Submit(work_[lengthy], options);
      if (!job.ok()) return;
      jobs_[job->id()] = lengthy;
      if (lengthy) lengthy_id_ = job->id();
      const absl::StatusOr<v1::Job> waited = calls.Wait(lengthy_id_, 0.01);
      if (!waited.ok()) return;
      if (waited->has_end_time()) lengthy_id_.clear();
    }
  }

  const v1::Simulation& work(bool lengthy) const { return work_[lengthy]; }
  // From each id to whether the job is a lengthy one.
  const std::map<std::string, bool>& jobs() const { return jobs_; }

 private:
  const std::vector<v1::Simulation> work_ = {OnSprings(Bouncing(2, 0.1)), Lengthy()};
  std::map<std::string, bool> jobs_;
  std::string lengthy_id_;
};

TEST_F(Durability, AHundredKillsLoseNothing) {
  const std::vector<std::string> flags = {"--workers=2", "--max-attempts=1000"};
  ASSERT_OK(Start(flags));
  Submitter submitter;
  ASSERT_OK_AND_ASSIGN(const Streamed brief, calls_->Run(submitter.work(false)));
  ASSERT_OK_AND_ASSIGN(const Streamed lengthy, calls_->Run(submitter.work(true)));
  std::mt19937 random(1);
  for (int kill = 0; kill < 100; ++kill) {
    // Most lives end before a checkpoint, and some after one.
    const std::chrono::microseconds life(random() % 30'000 + (kill % 8 == 0 ? 220'000 : 0));
    std::jthread client([&] { submitter.SubmitTo(*calls_); });
    std::this_thread::sleep_for(life);
    server_.Kill();
    client.join();
    ASSERT_OK(Start(flags));
  }

  int resumed = 0;
  for (const auto& [id, is_lengthy] : submitter.jobs()) {
    ASSERT_OK_AND_ASSIGN(const Streamed run, calls_->Stream(id));
    const Streamed& undisturbed = is_lengthy ? lengthy : brief;
    ASSERT_EQ(run.job.state(), v1::JOB_STATE_SUCCEEDED) << run.job.error().message();
    ASSERT_TRUE(run.frames == undisturbed.frames) << "job " << id;
    ASSERT_EQ(run.job.summary().DebugString(), undisturbed.job.summary().DebugString());
    resumed += run.job.attempts() > 1;
  }
  EXPECT_GT(resumed, 0);
  // Besides those: the two undisturbed ones, and perhaps one whose answer the last kill took.
  v1::ListJobsRequest request;
  size_t stored = 0;
  do {
    ASSERT_OK_AND_ASSIGN(const auto page,
                         Call(*calls_->jobs, &v1::JobService::Stub::ListJobs, request));
    stored += page.jobs_size();
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  EXPECT_THAT(stored - submitter.jobs().size(), ::testing::AnyOf(2, 3));
}

TEST_F(Durability, AJobThatKeepsKillingItsServerFails) {
  ASSERT_OK(Start({"--max-attempts=2"}));
  ASSERT_OK_AND_ASSIGN(v1::Job job, calls_->Submit(OnDer(Endless(1e6))));
  for (int kills = 0; job.state() != v1::JOB_STATE_FAILED; ++kills) {
    ASSERT_LT(kills, 6);
    server_.Kill();
    ASSERT_OK(Start({"--max-attempts=2"}));
    ASSERT_TRUE(Eventually([&] {
      job = *calls_->Get(job.id());
      return job.state() != v1::JOB_STATE_QUEUED;
    }));
  }
  EXPECT_GE(job.attempts(), 2);
}

TEST_F(Durability, SigtermPutsJobsBackAndEndsStreams) {
  ASSERT_OK(Start({"--workers=2", "--drain=200ms", "--max-attempts=1"}));
  ASSERT_OK_AND_ASSIGN(const v1::Job framed, calls_->Submit(OnDer(Endless(0.2))));
  ASSERT_OK_AND_ASSIGN(const v1::Job frameless, calls_->Submit(OnDer(Endless(1e6))));
  ASSERT_TRUE(calls_->WaitForFrames(frameless.id(), 1));
  v1::StreamFramesRequest request;
  request.set_id(framed.id());
  const auto context = NewContext();
  const auto reader = calls_->jobs->StreamFrames(context.get(), request);
  v1::StreamFramesResponse response;
  ASSERT_TRUE(reader->Read(&response));
  EXPECT_EQ(server_.Stop(), 0);
  while (reader->Read(&response)) EXPECT_FALSE(response.has_job());
  EXPECT_FALSE(reader->Finish().ok());

  ASSERT_OK(Start({"--workers=0", "--max-attempts=1"}));
  EXPECT_EQ(calls_->Get(frameless.id())->state(), v1::JOB_STATE_QUEUED);
  ASSERT_OK_AND_ASSIGN(const v1::Job drained, calls_->Get(framed.id()));
  EXPECT_EQ(drained.state(), v1::JOB_STATE_QUEUED);
  server_.Kill();

  ASSERT_OK(Start({"--workers=2"}));
  const int64_t count = drained.frames() + 3;
  ASSERT_TRUE(calls_->WaitForFrames(framed.id(), count));
  ASSERT_OK(calls_->Cancel(framed.id()));
  ASSERT_OK_AND_ASSIGN(Streamed resumed, calls_->Stream(framed.id()));
  ASSERT_OK_AND_ASSIGN(Streamed whole, calls_->Run(OnDer(Bouncing(0.2 * count, 0.2))));
  resumed.frames.resize(count);
  whole.frames.resize(count);
  EXPECT_TRUE(resumed.frames == whole.frames);
}

TEST_F(Durability, AFullDiskFailsTheJobAndHarmsNothing) {
  ASSERT_OK(Start());
  ASSERT_OK_AND_ASSIGN(const Streamed before, calls_->Run(OnSprings(Bouncing(1))));
  // Past this limit a write fails as it does on a full disk.
  rlimit size{.rlim_cur = 8 << 20, .rlim_max = RLIM_INFINITY};
  ASSERT_EQ(prlimit(server_.pid(), RLIMIT_FSIZE, &size, nullptr), 0);
  ASSERT_OK_AND_ASSIGN(const Streamed large, calls_->Run(OnSprings(Bouncing(100, 1e-3))));
  EXPECT_EQ(large.job.state(), v1::JOB_STATE_FAILED);
  EXPECT_EQ(large.job.error().code(), grpc::RESOURCE_EXHAUSTED) << large.job.error().message();
  EXPECT_EQ(large.frames.size(), large.job.frames());

  size.rlim_cur = RLIM_INFINITY;
  ASSERT_EQ(prlimit(server_.pid(), RLIMIT_FSIZE, &size, nullptr), 0);
  EXPECT_TRUE(calls_->Stream(before.job.id())->frames == before.frames);
  EXPECT_TRUE(calls_->Run(OnSprings(Bouncing(1)))->frames == before.frames);
}

TEST_F(Durability, TheQuotaRefusesWhatCannotFitAndFailsWhatOutgrowsIt) {
  ASSERT_OK(Start({"--quota=4MB"}));
  EXPECT_THAT(calls_->Submit(OnSprings(Bouncing(100, 1e-3))), FailsWith(kExhausted, "quota"));
  const v1::Simulation most = OnSprings(Bouncing(4.5, 1e-3));
  ASSERT_OK_AND_ASSIGN(const Streamed first, calls_->Run(most));
  ASSERT_OK_AND_ASSIGN(const Streamed second, calls_->Run(most));
  EXPECT_EQ(first.job.state(), v1::JOB_STATE_SUCCEEDED);
  EXPECT_EQ(second.job.error().code(), grpc::RESOURCE_EXHAUSTED);
  ASSERT_OK(calls_->Delete(first.job.id()));
  ASSERT_OK(calls_->Delete(second.job.id()));
  EXPECT_EQ(calls_->Run(most)->job.state(), v1::JOB_STATE_SUCCEEDED);
}

TEST_F(Durability, ASecondServerTakesNeitherTheFolderNorTheAddress) {
  for (const std::string& address : {server_.address(), std::string("127.0.0.1:0")}) {
    ASSERT_OK(Start({"--listen", address}));
    EXPECT_THAT(TestServer().Start({"--data", server_.data()}),
                FailsWith(kUnavailable, absl::StrCat("exited with ", EX_TEMPFAIL)));
    EXPECT_THAT(TestServer().Start({"--listen", server_.address()}),
                FailsWith(kUnavailable, "another program"));
    EXPECT_OK(Calls(server_.Channel()).Run(OnSprings(Bouncing(0.1))));
    server_.Kill();
  }
}

TEST_F(Durability, AnIdleServerExitsOnlyOnceItsJobsAreDone) {
  ASSERT_OK(Start({"--workers=0"}));
  v1::JobOptions options;
  options.set_time_limit_seconds(1.5);
  ASSERT_OK_AND_ASSIGN(const v1::Job job, calls_->Submit(OnDer(Endless()), options));
  server_.Kill();
  ASSERT_OK(server_.Start({"--idle-exit=1"}));
  EXPECT_EQ(server_.Wait(), 0);
  EXPECT_THAT(server_.Log(), HasSubstr("nothing to do"));
  ASSERT_OK(Start({"--workers=0"}));
  EXPECT_EQ(calls_->Get(job.id())->error().code(), grpc::DEADLINE_EXCEEDED);
}

}  // namespace
}  // namespace slinky::testing
