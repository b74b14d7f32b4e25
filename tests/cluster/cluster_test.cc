// Real slinkyd and nats-server processes as one service, and with faults.
#include <algorithm>
#include <array>
#include <csignal>
#include <functional>
#include <future>
#include <iostream>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/cpp/client.h"
#include "client/cpp/scenario_file.h"
#include "tests/support/calls.h"
#include "tests/support/nats.h"
#include "tests/support/server.h"
#include "tests/support/status.h"

namespace slinky {
namespace {

using client::Client;
using testing::Eventually;
using testing::FailsWith;
using testing::NatsServers;
using testing::TestServer;

// Each `variant` has frames of its own.
v1::Simulation Hanging(int cycles, double duration, int variant = 0) {
  v1::Simulation simulation;
  v1::Scenario& scenario = *simulation.mutable_scenario();
  scenario = client::ScenarioFile::Load(testing::SourcePath("examples/hang40.yaml"))->scenario();
  scenario.mutable_slinky()->set_cycles(cycles);
  scenario.set_duration(duration);
  scenario.set_frame_interval(duration / (cycles > 5 ? 200 : 8));
  scenario.set_damping(0.01 * variant);
  return simulation;
}

Client Connect(const std::vector<const TestServer*>& nodes, double patience_seconds = 180) {
  client::ConnectionOptions options{.retry_seconds = patience_seconds,
                                    .connect_seconds = patience_seconds};
  for (const TestServer* node : nodes) options.addresses.push_back(node->address());
  return Client::Connect(options).value();
}

// All frames, serialized, once the job has succeeded.
absl::StatusOr<std::string> Frames(const Client& client, const std::string& id) {
  std::string bytes;
  const auto add = [&](const v1::Frame& frame) {
    frame.AppendToString(&bytes);
    return absl::OkStatus();
  };
  SLINKY_ASSIGN_OR_RETURN(const v1::Job job, client.StreamFrames(id, add));
  SLINKY_RETURN_IF_ERROR(client::Outcome(job));
  return bytes;
}

int CountSuccesses(const std::string& log, const std::string& id) {
  int count = 0;
  for (const absl::string_view line : absl::StrSplit(log, '\n')) {
    count += absl::StrContains(line, id) && absl::StrContains(line, "succeeded");
  }
  return count;
}

TEST(Cluster, AnyNodeTakesAnyCall) {
  NatsServers nats;
  ASSERT_OK(nats.Start());
  std::array<TestServer, 3> nodes;
  const auto start = [&](int node, const std::string& workers) {
    return nodes[node].Start({"--nats", nats.urls(), "--nats-timeout=30s", "--workers", workers});
  };
  ASSERT_OK(start(0, "0"));
  ASSERT_OK(start(1, "0"));
  const Client first = Connect({&nodes[0]});
  const Client second = Connect({&nodes[1]});
  ASSERT_OK_AND_ASSIGN(const v1::Job endless, first.Submit(Hanging(10, 1e4)));
  EXPECT_EQ(second.WaitJob(endless.id(), 0.1)->state(), v1::JOB_STATE_QUEUED);

  ASSERT_OK(start(2, "1"));
  ASSERT_OK_AND_ASSIGN(const v1::Job ended,
                       second.StreamFrames(endless.id(), [&](const v1::Frame&) {
                         return first.CancelJob(endless.id()).status();
                       }));
  EXPECT_EQ(ended.state(), v1::JOB_STATE_CANCELLED);

  // The only worker is free again, and learns from a job that another node took in.
  v1::Training training;
  training.set_name("shared");
  *training.add_scenarios() = Hanging(10, 0.2).scenario();
  training.set_matching_steps(20);
  training.set_epochs(1);
  ASSERT_OK_AND_ASSIGN(const v1::Job trainer, first.Submit(training));
  ASSERT_OK(client::Outcome(second.WaitJob(trainer.id()).value()));
  v1::Simulation learned = Hanging(5, 0.02);
  learned.set_engine(v1::ENGINE_ESNN);
  learned.set_model("shared");
  EXPECT_OK(first.OpenSession(learned));
  ASSERT_OK_AND_ASSIGN(const v1::Job job, second.Submit(learned));
  EXPECT_OK(Frames(first, job.id()));
}

class ClusterFaults : public ::testing::Test {
 protected:
  static constexpr int kJobs = 200;
  // This kind of job outlasts several checkpoints. Kinds 1 to kJobs are tiny.
  static constexpr int kLong = 0;

  struct Entry {
    std::string id;
    int kind;
  };

  static v1::Simulation Work(int kind) {
    return kind == kLong ? Hanging(40, 6) : Hanging(3, 0.04, kind);
  }

  void TearDown() override {
    if (!HasFailure()) return;
    for (const TestServer& node : nodes_) std::cerr << "A node's log:\n" << node.Log();
  }

  absl::Status StartNode(int node) {
    // On a busy machine such short leases also run out by themselves, which must do no harm.
    return nodes_[node].Start({"--nats", nats_.urls(), "--workers=1", "--nats-lease=1s",
                               "--nats-timeout=1s", "--max-attempts=1000"});
  }

  absl::Status Submit(const Client& client, int kind) {
    v1::JobOptions options;
    options.set_group("faults");
    SLINKY_ASSIGN_OR_RETURN(const v1::Job job, client.Submit(Work(kind), options));
    jobs_.push_back({job.id(), kind});
    return absl::OkStatus();
  }

  absl::Status SubmitUpTo(const Client& client, int count) {
    while (std::ssize(jobs_) < count) {
      SLINKY_RETURN_IF_ERROR(Submit(client, static_cast<int>(jobs_.size())));
    }
    return absl::OkStatus();
  }

  int CountLongJobs(const Client& client, const std::function<bool(const v1::Job&)>& holds) {
    return static_cast<int>(std::ranges::count_if(jobs_, [&](const Entry& job) {
      return job.kind == kLong && holds(client.GetJob(job.id).value());
    }));
  }

  // Each node has one worker for such jobs, so each then is in the middle of one.
  bool OccupyAllNodes(const Client& client) {
    return Eventually([&] {
      if (CountLongJobs(client, std::not_fn(client::HasEnded)) < 3) {
        EXPECT_OK(Submit(client, kLong));
      }
      return 3 == CountLongJobs(client, [](const v1::Job& job) {
               return job.state() == v1::JOB_STATE_RUNNING && job.frames() > 0 &&
                      job.progress() < 0.6;
             });
    });
  }

  void ComputeOnOneMachine() {
    TestServer alone;
    ASSERT_OK(alone.Start());
    const Client client = Connect({&alone});
    for (int kind = 0; kind < kJobs; ++kind) {
      expected_.push_back(Frames(client, client.Submit(Work(kind)).value().id()).value());
    }
  }

  void RunThroughFaults() {
    const Client everywhere = Connect({&nodes_[0], &nodes_[2]});
    ASSERT_TRUE(OccupyAllNodes(everywhere));
    ASSERT_EQ(kill(nodes_[1].pid(), SIGSTOP), 0);
    nodes_[0].Kill();
    auto live = std::async(std::launch::async,
                           [&, id = jobs_.back().id] { return Frames(everywhere, id); });
    ASSERT_OK(SubmitUpTo(everywhere, kJobs / 2));
    ASSERT_OK(StartNode(0));
    const auto moved = [](const v1::Job& job) { return job.attempts() > 1; };
    ASSERT_TRUE(Eventually([&] { return CountLongJobs(everywhere, moved) >= 2; }));
    ASSERT_EQ(kill(nodes_[1].pid(), SIGCONT), 0);

    absl::StatusOr<int> leader;
    ASSERT_TRUE(Eventually([&] { return (leader = nats_.LeaderOf("KV_slinky")).ok(); }));
    ASSERT_OK(SubmitUpTo(everywhere, 3 * kJobs / 4));
    nats_.Kill(*leader);
    ASSERT_OK(SubmitUpTo(everywhere, kJobs));
    ASSERT_OK_AND_ASSIGN(const std::string streamed, live.get());
    EXPECT_TRUE(streamed == expected_[kLong]);
  }

  void ExpectFrames(const Client& client) {
    for (const Entry& job : jobs_) {
      ASSERT_OK_AND_ASSIGN(const std::string frames, Frames(client, job.id));
      EXPECT_TRUE(frames == expected_[job.kind]) << job.id;
    }
    v1::ListJobsRequest filter;
    filter.set_group("faults");
    EXPECT_EQ(client.ListJobs(filter).value().size(), jobs_.size());
  }

  void ExpectOutageAndRecovery(const Client& client) {
    // A restarted NATS replays this, and must remove nothing else with it.
    ASSERT_TRUE(Eventually([&] { return absl::IsNotFound(client.DeleteJob(jobs_.back().id)); }));
    jobs_.pop_back();
    nats_.KillAll();
    // A node knows that it has no connection, and so does not wait for a time-out.
    const Client impatient = Connect({&nodes_[2]}, 0);
    const auto refused = FailsWith(absl::StatusCode::kUnavailable, "not connected");
    EXPECT_TRUE(
        Eventually([&] { return ::testing::Matches(refused)(impatient.GetJob(jobs_[0].id)); }));
    EXPECT_THAT(impatient.Submit(Work(1)), refused);

    ASSERT_OK(nats_.Start());
    ASSERT_OK(Submit(client, 1));
  }

  NatsServers nats_{3};
  std::array<TestServer, 3> nodes_;
  std::vector<Entry> jobs_;
  // The frames of each kind.
  std::vector<std::string> expected_;
};

TEST_F(ClusterFaults, EveryJobFinishesOnceWithTheFramesOfOneMachine) {
  ASSERT_OK(nats_.Start());
  ASSERT_NO_FATAL_FAILURE(ComputeOnOneMachine());
  for (int node = 0; node < 3; ++node) ASSERT_OK(StartNode(node));
  ASSERT_NO_FATAL_FAILURE(RunThroughFaults());

  const Client client = Connect({&nodes_[1], &nodes_[2]});
  ASSERT_NO_FATAL_FAILURE(ExpectFrames(client));
  // A worker whose last write was not acknowledged logs no success.
  const std::string logs = nodes_[0].Log() + nodes_[1].Log() + nodes_[2].Log();
  int logged = 0;
  for (const auto& [id, kind] : jobs_) {
    EXPECT_LE(CountSuccesses(logs, id), 1) << id;
    logged += CountSuccesses(logs, id);
  }
  EXPECT_GT(logged, kJobs / 2);

  ASSERT_NO_FATAL_FAILURE(ExpectOutageAndRecovery(client));
  ExpectFrames(client);
}

}  // namespace
}  // namespace slinky
