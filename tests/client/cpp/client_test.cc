#include "client/cpp/client.h"

#include <gmock/gmock.h>
#include <grpcpp/grpcpp.h>
#include <gtest/gtest.h>

#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "client/cpp/scenario_file.h"
#include "slinky/v1/job_service.grpc.pb.h"
#include "tests/support/paths.h"
#include "tests/support/server.h"
#include "tests/support/status.h"

namespace slinky::client {
namespace {

using ::slinky::testing::FailsWith;
using ::testing::ElementsAre;

const grpc::Status kLost(grpc::StatusCode::UNAVAILABLE, "lost");

// A server that loses answers and breaks off streams.
class FlakyServer : public v1::JobService::Service {
 public:
  FlakyServer() {
    grpc::ServerBuilder builder;
    builder.AddListeningPort(address(), grpc::InsecureServerCredentials());
    server_ = builder.RegisterService(this).BuildAndStart();
  }
  ~FlakyServer() override { server_->Shutdown(); }

  std::string address() const { return "unix:" + (folder_ / "socket").string(); }
  std::string dead_address() const { return "unix:" + (folder_ / "nobody").string(); }

  std::vector<std::string> request_ids() {
    const std::lock_guard lock(mutex_);
    return request_ids_;
  }

  // Answers every third call.
  grpc::Status SubmitSimulation(grpc::ServerContext*, const v1::SubmitSimulationRequest* request,
                                v1::SubmitSimulationResponse*) override {
    const std::lock_guard lock(mutex_);
    request_ids_.push_back(request->options().request_id());
    return request_ids_.size() % 3 == 0 ? grpc::Status::OK : kLost;
  }

  // Sends three of ten frames a call. The job "gap" lacks its second frame.
  grpc::Status StreamFrames(grpc::ServerContext*, const v1::StreamFramesRequest* request,
                            grpc::ServerWriter<v1::StreamFramesResponse>* writer) override {
    v1::StreamFramesResponse response;
    const int64_t end = std::min<int64_t>(request->from_frame() + 3, 10);
    for (int64_t i = request->from_frame(); i < end; ++i) {
      if (request->id() != "gap" || i != 1) response.add_frames()->set_index(i);
    }
    if (end == 10) response.mutable_job()->set_state(v1::JOB_STATE_SUCCEEDED);
    writer->Write(response);
    return end == 10 ? grpc::Status::OK : kLost;
  }

 private:
  testing::ScratchFolder folder_;
  std::mutex mutex_;
  std::vector<std::string> request_ids_;
  std::unique_ptr<grpc::Server> server_;
};

TEST(Retries, RepeatASubmissionUnderOneRequestId) {
  FlakyServer server;
  ASSERT_OK_AND_ASSIGN(const Client client,
                       Client::Connect({.addresses = {server.address()}, .connect_seconds = 60}));
  ASSERT_OK(client.Submit(v1::Simulation()));
  ASSERT_OK(client.Submit(v1::Simulation()));
  const std::vector<std::string> ids = server.request_ids();
  ASSERT_THAT(ids, ElementsAre(ids[0], ids[0], ids[0], ids[3], ids[3], ids[3]));
  EXPECT_NE(ids[0], ids[3]);
}

TEST(Retries, ResumeAStreamPastDeadAddresses) {
  FlakyServer server;
  ASSERT_OK_AND_ASSIGN(const Client client,
                       Client::Connect({.addresses = {server.dead_address(), server.address()}}));
  std::vector<int64_t> indices;
  const auto keep = [&](const v1::Frame& frame) {
    indices.push_back(frame.index());
    return absl::OkStatus();
  };
  ASSERT_OK_AND_ASSIGN(const v1::Job job, client.StreamFrames("whole", keep, {.from_frame = 2}));
  EXPECT_OK(Outcome(job));
  EXPECT_THAT(indices, ElementsAre(2, 3, 4, 5, 6, 7, 8, 9));
  EXPECT_THAT(client.StreamFrames("gap", keep), FailsWith(absl::StatusCode::kDataLoss, "frame 1"));
  // The caller's own UNAVAILABLE is no reason to try again.
  EXPECT_EQ(
      client.StreamFrames("whole", [](auto&) { return absl::UnavailableError("mine"); }).status(),
      absl::UnavailableError("mine"));
}

TEST(Retries, EndWithTheAddressOrWhenStopped) {
  FlakyServer server;
  ASSERT_OK_AND_ASSIGN(const Client hasty, Client::Connect({.addresses = {server.dead_address()},
                                                            .connect_seconds = 0}));
  EXPECT_THAT(hasty.GetJob("a"), FailsWith(absl::StatusCode::kUnavailable, server.dead_address()));

  ASSERT_OK_AND_ASSIGN(const Client patient, Client::Connect({.addresses = {server.dead_address()},
                                                              .connect_seconds = 1e6}));
  std::jthread waiter([&](std::stop_token stop) {
    EXPECT_THAT(patient.WaitJob("a", 0, stop),
                FailsWith(absl::StatusCode::kCancelled, "interrupted"));
  });
}

// Connect sends nothing, so these addresses are never reached.
TEST(Connect, RefusesBadOptions) {
  constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;
  EXPECT_THAT(Client::Connect({.addresses = {"localhost"}}), FailsWith(kInvalid, "HOST:PORT"));
  EXPECT_THAT(Client::Connect({.addresses = {"http://localhost:1"}}),
              FailsWith(kInvalid, "HOST:PORT"));
  EXPECT_THAT(Client::Connect({.addresses = {"localhost:1"}, .token = "a\nb"}),
              FailsWith(kInvalid, "token"));
  EXPECT_THAT(Client::Connect({.addresses = {"localhost:1"}, .key_file = "k"}),
              FailsWith(kInvalid, "both"));
  EXPECT_THAT(Client::Connect({.addresses = {"127.invalid:1"}, .token = "t"}),
              FailsWith(absl::StatusCode::kFailedPrecondition, "in the clear"));
  EXPECT_OK(Client::Connect({.addresses = {"127.0.0.1:1", "[::1]:1"}, .token = "t"}));
}

class RealServer : public ::testing::Test {
 protected:
  void SetUp() override {
    ASSERT_OK(server_.Start());
    ASSERT_OK_AND_ASSIGN(client_,
                         Client::Connect({.addresses = {server_.address()}, .retry_seconds = 120}));
    ASSERT_OK_AND_ASSIGN(const ScenarioFile file,
                         ScenarioFile::Load(testing::SourcePath("examples/hang40.yaml")));
    *simulation_.mutable_scenario() = file.scenario();
    simulation_.mutable_scenario()->mutable_slinky()->set_cycles(8);
    simulation_.mutable_scenario()->set_duration(0.05);
  }

  testing::TestServer server_;
  std::optional<Client> client_;
  v1::Simulation simulation_;
};

TEST_F(RealServer, ListsOverPagesAndDeletes) {
  std::vector<std::string> newest_first;
  for (int i = 0; i < 5; ++i) {
    int frames = 0;
    ASSERT_OK_AND_ASSIGN(const v1::Job job, client_->Run(simulation_, [&](const v1::Frame&) {
      ++frames;
      return absl::OkStatus();
    }));
    EXPECT_EQ(frames, 6);
    newest_first.insert(newest_first.begin(), job.id());
  }
  ASSERT_OK(client_->DeleteJob(newest_first.back()));
  v1::ListJobsRequest filter;
  filter.set_page_size(2);
  for (const size_t limit : {0, 3}) {
    ASSERT_OK_AND_ASSIGN(const auto jobs, client_->ListJobs(filter, limit));
    ASSERT_EQ(jobs.size(), limit == 0 ? 4 : limit);
    for (size_t i = 0; i < jobs.size(); ++i) EXPECT_EQ(jobs[i].id(), newest_first[i]);
  }
}

TEST_F(RealServer, RunCancelsAJobThatItsCallerGivesUp) {
  simulation_.mutable_scenario()->set_duration(1e4);
  EXPECT_THAT(client_->Run(simulation_, [](auto&) { return absl::AbortedError("enough"); }),
              FailsWith(absl::StatusCode::kAborted, "enough"));
  ASSERT_OK_AND_ASSIGN(const auto jobs, client_->ListJobs());
  ASSERT_OK_AND_ASSIGN(const v1::Job job, client_->WaitJob(jobs.at(0).id()));
  EXPECT_EQ(job.state(), v1::JOB_STATE_CANCELLED);
}

TEST_F(RealServer, ComputesForces) {
  v1::ComputeForcesRequest request;
  request.set_bars(2);
  for (const double x : {0.0, 0.0, 0.0, 0.005, 0.0, 0.0}) request.add_poses(x);
  ASSERT_OK_AND_ASSIGN(const auto response, client_->ComputeForces(request));
  ASSERT_EQ(response.forces_size(), 6);
  EXPECT_GT(response.forces(0), 0.1);
  EXPECT_NEAR(response.forces(3), -response.forces(0), 1e-6);
}

TEST_F(RealServer, StepsASessionAndReturnsToASnapshot) {
  ASSERT_OK_AND_ASSIGN(Session session, client_->OpenSession(simulation_));
  v1::Step step;
  step.set_duration(0.02);
  ASSERT_OK(session.Step(step));
  ASSERT_OK_AND_ASSIGN(const int snapshot, session.Snapshot());
  ASSERT_OK(session.Step(step));
  const v1::Frame later = session.frame();
  EXPECT_DOUBLE_EQ(later.time(), 0.04);
  ASSERT_OK(session.Reset(snapshot));
  ASSERT_OK(session.Step(step));
  EXPECT_THAT(session.frame().bars(), ::testing::ElementsAreArray(later.bars()));

  step.set_duration(-1);
  EXPECT_THAT(session.Step(step), FailsWith(absl::StatusCode::kInvalidArgument, "duration"));
  EXPECT_EQ(session.frame().time(), later.time());
  ASSERT_OK(session.Reset(snapshot));
  EXPECT_DOUBLE_EQ(session.frame().time(), 0.02);
}

TEST_F(RealServer, StepsABatchAndKeepsItsStateAfterARefusal) {
  v1::BatchOpen open;
  *open.mutable_simulation() = simulation_;
  open.set_size(3);
  open.add_rings(-1);
  ASSERT_OK_AND_ASSIGN(Batch batch, client_->OpenBatch(open));
  v1::BatchStep step;
  step.set_duration(0.02);
  ASSERT_OK(batch.Step(step));
  v1::BatchReset reset;
  reset.add_copies(1);
  ASSERT_OK(batch.Reset(reset));
  reset.add_copies(3);
  EXPECT_THAT(batch.Reset(reset), FailsWith(absl::StatusCode::kInvalidArgument, "reset.copies: 3"));
  EXPECT_THAT(batch.state().time(), ElementsAre(0.02, 0, 0.02));
  EXPECT_EQ(batch.state().rings_size(), 3 * 13);
}

}  // namespace
}  // namespace slinky::client
