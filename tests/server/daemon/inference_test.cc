#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/scenario/properties.h"
#include "core/text/decode.h"
#include "tests/server/daemon/fixture.h"

namespace slinky::testing {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

class Forces : public ServerTest {
 protected:
  void SetUp() override {
    ASSERT_OK(Start());
    request_.set_model(kSprings);
    request_.set_bars(2);
    // Two chains, each of two bars: one pulled open by 1 cm, and one also sheared and bent.
    const double x = kTurn.pitch + 0.01;
    const std::vector<double> poses = {0, 0, 0, x, 0, 0, 0, 0, 0, x, 0.002, 0.1};
    request_.mutable_poses()->Assign(poses.begin(), poses.end());
  }

  absl::StatusOr<v1::ComputeForcesResponse> Compute() const {
    return Call(*calls_->inference, &v1::InferenceService::Stub::ComputeForces, request_);
  }

  const Scenario kSlinky = PaperSlinky(2);
  const TurnProperties kTurn = TurnOf(*kSlinky.helix(), kSlinky.section, kSlinky.material);
  v1::ComputeForcesRequest request_;
};

TEST_F(Forces, AreThoseOfASpringAndScaleWithTheModulus) {
  ASSERT_OK_AND_ASSIGN(const auto result, Compute());
  const double pull = kTurn.axial_stiffness * 0.01;
  ASSERT_EQ(result.forces_size(), 12);
  EXPECT_NEAR(result.forces(0), pull, 1e-4 * pull);
  EXPECT_NEAR(result.forces(3), -pull, 1e-4 * pull);
  EXPECT_NEAR(result.energies(0), pull * 0.01 / 2, 1e-6 * pull);
  EXPECT_GT(result.energies(1), result.energies(0));
  EXPECT_EQ(result.range_excess_size(), 2);
  EXPECT_EQ(result.stiffness_size(), 0);

  request_.set_youngs_modulus(kSlinky.material.youngs_modulus / 2);
  EXPECT_NEAR(Compute()->forces(0), pull / 2, 1e-4 * pull);
  ASSERT_OK(calls_->UploadSprings(4));
  EXPECT_NEAR(Compute()->forces(0), pull * 2, 1e-3 * pull);
  EXPECT_EQ(Compute()->model_version(), 2);
}

TEST_F(Forces, HaveTheStiffnessThatDifferencesGive) {
  request_.set_stiffness(true);
  ASSERT_OK_AND_ASSIGN(const auto at, Compute());
  ASSERT_EQ(at.stiffness_size(), 2 * 2 * 27);
  // The second chain's first bar, by its neighbour ahead.
  constexpr int kBlock = 2 * 27 + 2 * 9;
  constexpr double kStep = 1e-4;
  for (int column = 0; column < 3; ++column) {
    double& coordinate = (*request_.mutable_poses())[9 + column];
    coordinate += kStep;
    ASSERT_OK_AND_ASSIGN(const auto ahead, Compute());
    coordinate -= 2 * kStep;
    ASSERT_OK_AND_ASSIGN(const auto behind, Compute());
    coordinate += kStep;
    for (int row = 0; row < 3; ++row) {
      EXPECT_NEAR(at.stiffness(kBlock + 3 * row + column),
                  (behind.forces(6 + row) - ahead.forces(6 + row)) / (2 * kStep),
                  1e-3 * kTurn.axial_stiffness);
    }
  }
  EXPECT_LT(at.stiffness(kBlock), -0.5 * kTurn.axial_stiffness);
}

TEST_F(Forces, RefuseBadPoses) {
  request_.set_poses(4, NAN);
  EXPECT_THAT(Compute(), FailsWith(kInvalid, "poses[4]:"));
  request_.set_poses(4, 1e300);
  EXPECT_THAT(Compute(), FailsWith(kInvalid, "chain 0"));
  request_.set_bars(2'000'000'000);
  EXPECT_THAT(Compute(), FailsWith(kInvalid, "poses: 12 numbers"));
  request_.set_bars(2);
  request_.mutable_poses()->Resize(600'000, 0);
  EXPECT_THAT(Compute(), FailsWith(kExhausted, "poses:"));
}

class Conversation {
 public:
  explicit Conversation(const Calls& calls) : stream_(calls.inference->Session(context_.get())) {}

  absl::StatusOr<v1::SessionResponse> Say(const v1::SessionRequest& request) {
    stream_->Write(request);
    if (v1::SessionResponse response; stream_->Read(&response)) return response;
    return convert::FromGrpc(stream_->Finish());
  }

 private:
  const std::unique_ptr<grpc::ClientContext> context_ = NewContext();
  const std::unique_ptr<grpc::ClientReaderWriter<v1::SessionRequest, v1::SessionResponse>> stream_;
};

v1::SessionRequest Open(const v1::Simulation& simulation) {
  v1::SessionRequest request;
  *request.mutable_open() = simulation;
  return request;
}

v1::SessionRequest Step(double duration, const std::vector<double>& top = {}) {
  v1::SessionRequest request;
  request.mutable_step()->set_duration(duration);
  for (const double x : top) request.mutable_step()->mutable_first_clamp()->add_translation(x);
  return request;
}

v1::SessionRequest Reset(int snapshot) {
  v1::SessionRequest request;
  request.mutable_reset()->set_snapshot(snapshot);
  return request;
}

using Sessions = ServerTest;

TEST_F(Sessions, MoveAClampAndCarryALoadOnEitherEngine) {
  ASSERT_OK(Start());
  Scenario scenario = Bouncing(0);
  scenario.start.equilibrium = true;
  scenario.damping = 40;
  for (const auto engine : {OnDer, OnSprings}) {
    Conversation session(*calls_);
    ASSERT_OK_AND_ASSIGN(const auto start, session.Say(Open(engine(scenario))));
    ASSERT_OK_AND_ASSIGN(const auto moved, session.Say(Step(0.25, {0.01, 0, 0})));
    EXPECT_EQ(moved.frame().time(), 0.25);
    EXPECT_NEAR(moved.frame().bars(0) - start.frame().bars(0), 0.01, 1e-9);

    v1::SessionRequest pull = Step(2);
    v1::Load& load = *pull.mutable_step()->mutable_loads()->add_loads();
    for (const double force : {0.1, 0.0, 0.0}) load.add_force(force);
    ASSERT_OK_AND_ASSIGN(const auto loaded, session.Say(pull));
    EXPECT_NEAR(loaded.frame().first_reaction().force(0) - start.frame().first_reaction().force(0),
                -0.1, 1e-3);

    v1::SessionRequest release = Step(0.01);
    release.mutable_step()->mutable_first_clamp()->set_release(true);
    EXPECT_FALSE(session.Say(release)->frame().has_first_reaction());
    EXPECT_THAT(session.Say(Step(0.01, {0, 0, 0})), FailsWith(kPrecondition, "that end is free"));
  }
}

TEST_F(Sessions, RepeatThemselvesAfterAReset) {
  ASSERT_OK(Start());
  for (const auto engine : {OnDer, OnSprings}) {
    Conversation session(*calls_);
    ASSERT_OK_AND_ASSIGN(const auto start, session.Say(Open(engine(Bouncing(0)))));
    ASSERT_OK(session.Say(Step(0.05, {0.01, 0.01, 0})));
    v1::SessionRequest snapshot;
    snapshot.mutable_snapshot();
    ASSERT_EQ(session.Say(snapshot)->snapshot(), 1);
    ASSERT_OK_AND_ASSIGN(const auto first, session.Say(Step(0.05)));
    ASSERT_OK(session.Say(Step(0.05, {-0.02, 0, 0})));
    EXPECT_EQ(session.Say(Reset(1))->frame().time(), 0.05);
    EXPECT_THAT(session.Say(Step(0.05))->frame().bars(),
                Pointwise(DoubleNear(0), first.frame().bars()));
    EXPECT_THAT(session.Say(Reset(0))->frame().bars(),
                Pointwise(DoubleNear(0), start.frame().bars()));
    EXPECT_THAT(session.Say(Reset(2)), FailsWith(kInvalid, "reset.snapshot:"));
  }
}

TEST_F(Sessions, RefuseBadCommands) {
  ASSERT_OK(Start());
  const auto after_opening = [&](const v1::SessionRequest& request) {
    Conversation session(*calls_);
    EXPECT_OK(session.Say(Open(OnSprings(Bouncing(0)))));
    return session.Say(request);
  };
  EXPECT_THAT(Conversation(*calls_).Say(Step(1)), FailsWith(kPrecondition, "open:"));
  EXPECT_THAT(after_opening(Open(OnDer(Bouncing(0)))), FailsWith(kPrecondition, "open:"));
  EXPECT_THAT(after_opening({}), FailsWith(kInvalid, "command:"));
  EXPECT_THAT(after_opening(Step(NAN)), FailsWith(kInvalid, "step.duration:"));
  EXPECT_THAT(after_opening(Step(0, {1, 0, 0})), FailsWith(kInvalid, "jump"));
  EXPECT_THAT(after_opening(Step(1, {0, 0, 1})),
              FailsWith(kInvalid, "step.first_clamp.translation"));
}

TEST_F(Sessions, AreLimitedAndEndWithTheirCaller) {
  ASSERT_OK(Start({"--max-sessions=1"}));
  Scenario slow = Bouncing(0);
  slow.der.time_step = 1e-8;
  const auto context = NewContext();
  const auto stream = calls_->inference->Session(context.get());
  v1::SessionResponse response;
  ASSERT_TRUE(stream->Write(Open(OnDer(slow))) && stream->Read(&response));
  ASSERT_TRUE(stream->Write(Step(60)));
  const v1::SessionRequest another = Open(OnSprings(Bouncing(0)));
  EXPECT_THAT(Conversation(*calls_).Say(another), FailsWith(kExhausted, "--max-sessions"));
  context->TryCancel();
  EXPECT_TRUE(Eventually([&] { return Conversation(*calls_).Say(another).ok(); }));
}

TEST_F(Sessions, TheExampleControllerCalmsTheBounce) {
  ASSERT_OK(Start());
  for (const char* engine : {"der", "esnn"}) {
    const std::string report = server_.folder() / "report";
    const std::string command =
        absl::StrCat("SLINKY_SERVER=", server_.address(), " '",
                     ProgramPath("slinky-controller").string(), "' ", engine, " >", report);
    ASSERT_EQ(std::system(command.c_str()), 0);
    ASSERT_OK_AND_ASSIGN(const std::string text, text::ReadFile(report, 1000));
    const double held = std::stod(text.substr(text.find("still:") + 6));
    const double calmed = std::stod(text.substr(text.find("controlled:") + 11));
    EXPECT_GT(held, 1) << text;
    EXPECT_LT(calmed, 0.02 * held) << text;
  }
}

}  // namespace
}  // namespace slinky::testing
