// The parts of the HTTP layer. test_http_api.py goes through a real socket.
#include <gmock/gmock.h>
#include <google/protobuf/util/json_util.h>
#include <gtest/gtest.h>

#include <atomic>
#include <bit>
#include <chrono>
#include <cmath>
#include <future>
#include <latch>
#include <limits>
#include <nlohmann/json.hpp>
#include <random>
#include <string>
#include <thread>

#include "server/http/api.h"
#include "server/http/connection_threads.h"
#include "server/http/json.h"
#include "server/http/origins.h"
#include "slinky/v1/job_service.pb.h"
#include "tests/support/server.h"
#include "tests/support/status.h"

namespace slinky::http {
namespace {

using ::slinky::testing::FailsWith;
using ::testing::HasSubstr;
using ::testing::Not;
using namespace std::chrono_literals;  // NOLINT(google-build-using-namespace)

constexpr auto kDenied = absl::StatusCode::kPermissionDenied;

TEST(Json, FramesReadBackBitForBit) {
  std::mt19937_64 random(1);
  v1::StreamFramesResponse sent;
  for (int index = 0; index < 3; ++index) {
    v1::Frame& frame = *sent.add_frames();
    frame.set_index(index);
    frame.mutable_first_reaction()->add_force(1.5);
    while (frame.bars_size() < 60 * index) {
      const double number = std::bit_cast<double>(random());
      if (std::isnormal(number)) frame.add_bars(number);
    }
    frame.add_nodes(-std::numeric_limits<double>::infinity());
  }
  sent.mutable_job()->set_id(R"("bars":[)");
  v1::StreamFramesResponse read;
  ASSERT_TRUE(google::protobuf::util::JsonStringToMessage(ToJson(sent), &read).ok());
  EXPECT_EQ(read.DebugString(), sent.DebugString());
}

TEST(Json, IsProtobufsMappingWithZeros) {
  v1::Job job;
  job.set_id("\"é\n");
  job.set_state(v1::JOB_STATE_FAILED);
  job.set_frames(int64_t{1} << 60);
  job.mutable_create_time()->set_nanos(5'000'000);
  job.mutable_summary()->set_min_gap(0);
  job.mutable_summary()->add_warnings("a");
  v1::Scenario& scenario = *job.mutable_simulation()->mutable_scenario();
  scenario.mutable_rod()->add_points()->set_y(0.1);
  scenario.mutable_first_end()->mutable_free();
  scenario.set_contact(false);
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string expected;
  ASSERT_TRUE(google::protobuf::util::MessageToJsonString(job, &expected, options).ok());
  EXPECT_EQ(nlohmann::json::parse(ToJson(job)), nlohmann::json::parse(expected));
}

TEST(Json, AnErrorNamesItsFieldAndStaysOnOneLine) {
  const std::string json = ToJson(absl::InvalidArgumentError("loads[0].at: \"x\"\n\\"));
  EXPECT_THAT(json, HasSubstr(R"("message":"loads[0].at: \"x\"\n\\")"));
  EXPECT_THAT(json, HasSubstr(R"("field":"loads[0].at")"));
  EXPECT_THAT(ToJson(absl::NotFoundError("there is no job: x")), Not(HasSubstr("field")));
}

TEST(OriginPolicy, KnowsOnlyItsOwnNames) {
  ASSERT_OK_AND_ASSIGN(const auto policy,
                       OriginPolicy::Create("http", "box", {"https://Lab.example:443/"}));
  for (const char* host : {"localhost:80", "127.0.0.1", "[::1]:8080", "BOX:1", "lab.example"}) {
    EXPECT_OK(policy.CheckHost(host)) << host;
  }
  for (const char* host : {"", "other.example", "localhost.example", "127.0.0.1.example:80"}) {
    EXPECT_THAT(policy.CheckHost(host), FailsWith(kDenied, "--http-origins")) << host;
  }
  EXPECT_OK(policy.CheckOrigin("", "box:1", ""));
  EXPECT_OK(policy.CheckOrigin("http://box:1", "box:1", "same-origin"));
  EXPECT_OK(policy.CheckOrigin("https://lab.example", "box:1", "cross-site"));
  for (const char* origin : {"", "null", "http://box:2", "https://box:1", "http://lab.example"}) {
    EXPECT_THAT(policy.CheckOrigin(origin, "box:1", "same-site"), FailsWith(kDenied, "")) << origin;
  }
  for (const char* origin : {"*", "lab.example", "https://*.example", "https://lab.example/page"}) {
    EXPECT_THAT(OriginPolicy::Create("http", "box", {origin}),
                FailsWith(absl::StatusCode::kInvalidArgument, "--http-origins"));
  }
}

TEST(ConnectionThreads, RunsUpToItsLimitAtOnce) {
  std::atomic<int> running = 0, beyond = 0, done = 0;
  std::latch first_three(3);
  {
    ConnectionThreads threads(3);
    for (int i = 0; i < 50; ++i) {
      threads.Start([&, i] {
        beyond += ++running > 3;
        if (i < 3) first_three.arrive_and_wait();
        --running;
        ++done;
      });
    }
  }
  EXPECT_EQ(beyond, 0);
  EXPECT_EQ(done, 50);
}

class ApiTest : public ::testing::Test {
 protected:
  void SetUp() override { ASSERT_OK(server_.Start()); }

  static constexpr char kScenario[] = R"(scenario: {
      slinky: {cycles: 4, radius: 33 mm}, section: {circle: {radius: 1 mm}}, first_end: {clamp: {}},
      material: {youngs_modulus: 69 GPa, density: 9000}, duration: 100, frame_interval: 50,
      der: {time_step: 1e-6}})";

  static Reply Open(Api& api) {
    return api.Answer({.method = "POST",
                       .path = "/v1/sessions",
                       .body = std::string("{open: {") + kScenario + "}}"});
  }

  static std::string IdIn(const Reply& reply) {
    const size_t start = reply.body.find(R"("id":")") + 6;
    return reply.body.substr(start, reply.body.find('"', start) - start);
  }

  testing::TestServer server_;
};

TEST_F(ApiTest, AnIdleSessionExpiresAndFreesItsPlace) {
  Api api({.channel = server_.Channel(), .max_sessions = 1, .session_idle_time = 50ms});
  const Reply first = Open(api);
  ASSERT_EQ(first.status, 200) << first.body;
  while (Open(api).status == 429) std::this_thread::sleep_for(10ms);
  const Reply late =
      api.Answer({.method = "POST", .path = "/v1/sessions/" + IdIn(first), .body = "{step: {}}"});
  EXPECT_EQ(late.status, 404);
  EXPECT_THAT(late.body, HasSubstr("idle for 0.05 s"));
}

TEST_F(ApiTest, SessionsAreBoundedAndClosingStopsAStep) {
  Api api({.channel = server_.Channel(), .max_sessions = 1});
  const std::string path = "/v1/sessions/" + IdIn(Open(api));
  EXPECT_EQ(Open(api).status, 429);
  auto long_step = std::async(std::launch::async, [&] {
    Reply reply;
    do {
      reply = api.Answer({.method = "POST", .path = path, .body = "{step: {duration: 60}}"});
    } while (reply.body.find("at work") != std::string::npos);
    return reply;
  });
  while (api.Answer({.method = "POST", .path = path, .body = "{step: {}}"}).status == 200) {
    std::this_thread::sleep_for(10ms);
  }
  EXPECT_EQ(api.Answer({"DELETE", path}).status, 200);
  EXPECT_THAT(long_step.get().body, HasSubstr("was closed"));
  EXPECT_EQ(Open(api).status, 200);
}

TEST_F(ApiTest, StoppingEndsAnOpenStreamWithAnErrorToRetry) {
  Api api({.channel = server_.Channel()});
  const Reply job = api.Answer({.method = "POST",
                                .path = "/v1/simulations",
                                .body = std::string("{simulation: {") + kScenario + "}}"});
  const Reply frames = api.Answer({"GET", "/v1/jobs/" + IdIn(job) + "/frames"});
  ASSERT_TRUE(frames.stream) << frames.body;
  std::string last;
  EXPECT_TRUE(frames.stream([&](std::string_view event) {
    api.Stop();
    last = event;
    return true;
  }));
  EXPECT_THAT(last, HasSubstr("event: failure"));
  EXPECT_THAT(last, HasSubstr("UNAVAILABLE"));
}

}  // namespace
}  // namespace slinky::http
