// The gradients of a rollout against finite differences.
#include "core/esnn/ring_rollout.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "core/esnn/esnn_engine.h"
#include "core/esnn/ring_fit.h"
#include "tests/core/esnn/ring_samples.h"
#include "tests/core/esnn/samples.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

using esnn::kRingNumbers;
using esnn::RingRollout;
using esnn::RolloutGradient;
using esnn::RolloutInputs;
using Values = std::vector<double>;

constexpr int kRings = 9, kSteps = 6;
constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;

double Dot(const Values& a, const Values& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// Random numbers with the given scales, one after the other and round again.
Values Scaled(size_t count, uint32_t seed, const Values& scales) {
  Values values = RandomValues(count, seed);
  for (size_t i = 0; i < count; ++i) values[i] *= scales[i % scales.size()];
  return values;
}

void Add(double share, const Values& change, Values* values) {
  for (size_t i = 0; i < change.size(); ++i) (*values)[i] += share * change[i];
}

class Rollouts : public ::testing::Test {
 protected:
  Rollouts() {
    ModelData data = esnn::ClosedFormModel()->data();
    data.network = RandomRingNetwork(8, 1, 1);
    for (float& weight : data.network.weights) weight *= 0.3f;
    model_ = EsnnModel::Create(data).value();
    scenario_.gravity = {20, 2, -3};
    scenario_.damping = 4;
    scenario_.helix()->pretension = 0.03;
    scenario_.ends[kLastEnd].mass = 3e-3;
    scenario_.loads = {
        {.at = 0.5, .force = {0.02, 0.01, 0}, .torque = {1e-3, 0, 2e-4}, .from = 0.013}};
    // A fixed step keeps the differences smooth.
    scenario_.esnn.time_step = 5e-4;
    inputs_.clamps[kFirstEnd] = Scaled(6 * kSteps, 2, {1e-3, 2e-3, 2e-3, 0.1, 0.1, 0.1});
  }

  RolloutGradient Gradient() const {
    return RingRollout::Run(scenario_, model_, inputs_, NeverStop)
        .value()
        ->Backward(weights_, NeverStop)
        .value();
  }

  // `change` moves the scenario and the inputs by its argument along one direction.
  void ExpectSlope(const char* name, double slope, const std::function<void(double)>& change) {
    const Scenario scenario = scenario_;
    const RolloutInputs inputs = inputs_;
    double difference = 0;
    for (const double side : {1, -1}) {
      change(side);
      difference +=
          side *
          Dot(RingRollout::Run(scenario_, model_, inputs_, NeverStop).value()->rings(), weights_);
      scenario_ = scenario;
      inputs_ = inputs;
    }
    EXPECT_NE(slope, 0) << name;
    EXPECT_NEAR(slope, difference / 2, tolerance_ * std::abs(slope)) << name;
  }

  void ExpectExactByPathsAndParameters() {
    const RolloutGradient gradient = Gradient();
    for (const int end : {kFirstEnd, kLastEnd}) {
      if (inputs_.clamps[end].empty()) continue;
      const Values way = Scaled(6 * kSteps, 4, {2e-5, 2e-5, 2e-5, 1e-3, 1e-3, 1e-3});
      ExpectSlope("path", Dot(gradient.clamps[end], way),
                  [&](double s) { Add(s, way, &inputs_.clamps[end]); });
    }
    const auto by = [&](const char* name, double slope, double* value) {
      const double step = 4e-3 * *value;
      ExpectSlope(name, slope * step, [&](double s) { *value += s * step; });
    };
    by("modulus", gradient.youngs_modulus, &scenario_.material.youngs_modulus);
    by("density", gradient.density, &scenario_.material.density);
    by("damping", gradient.damping, &scenario_.damping);
    by("pretension", gradient.pretension, &scenario_.helix()->pretension);
  }

  Scenario scenario_ = Hanging(kRings);
  std::shared_ptr<const EsnnModel> model_;
  RolloutInputs inputs_ = {.step = 0.011, .steps = kSteps};
  Values weights_ = Scaled(kRingNumbers * kRings * kSteps, 3,
                           {30, 30, 30, 1, 1, 1, 1, 1, 1, 1, 0.03, 0.03, 0.03});
  double tolerance_ = 3e-3;
};

TEST_F(Rollouts, MoveAsTheEngineDoes) {
  const Values path = inputs_.clamps[kFirstEnd];
  ASSERT_OK_AND_ASSIGN(const auto rollout, RingRollout::Run(scenario_, model_, inputs_, NeverStop));
  ASSERT_OK_AND_ASSIGN(const auto engine, CreateEsnnEngine(scenario_, model_));
  ASSERT_OK(engine->Start(NeverStop));
  for (int n = 0; n < kSteps; ++n) {
    const double* p = &path[6 * static_cast<size_t>(n)];
    const double time = (n + 1) * inputs_.step;
    engine->drive().MoveClamp(kFirstEnd, engine->time(),
                              {time, {{p[0], p[1], p[2]}, {p[3], p[4], p[5]}}});
    ASSERT_OK(engine->AdvanceTo(time, NeverStop));
  }
  Frame frame;
  engine->Observe({}, &frame);
  const double* last = &rollout->rings()[rollout->rings().size() - kRingNumbers];
  for (int k = 0; k < 3; ++k) {
    EXPECT_NEAR(last[k], frame.rings.back().position[k], 1e-8);
    EXPECT_NEAR(last[10 + k], frame.rings.back().angular_velocity[k], 1e-4);
  }
}

TEST_F(Rollouts, AreExactInFreeFlight) { ExpectExactByPathsAndParameters(); }

TEST_F(Rollouts, AreExactForALeftHandedCoilBetweenAPinAndASlider) {
  scenario_.helix()->left_handed = true;
  scenario_.ends[kFirstEnd].clamp->support = Support::kPin;
  scenario_.ends[kLastEnd].clamp = {.support = Support::kSlider, .axis = {2, 1, 0}};
  for (size_t i = 0; i < 6 * kSteps; ++i) inputs_.clamps[kFirstEnd][i] *= i % 6 < 3;
  inputs_.clamps[kLastEnd] = std::exchange(inputs_.clamps[kFirstEnd], {});
  ExpectExactByPathsAndParameters();
}

TEST_F(Rollouts, AreExactAcrossAReleaseAndFromAStaticStart) {
  scenario_.ends[kLastEnd].clamp = {.release_at = 0.027,
                                    .keyframes = {{0.05, {{0.004, 0, 0.002}, {0.1, 0, 0}}}}};
  scenario_.start = {.span = 0.07, .equilibrium = true};
  ExpectExactByPathsAndParameters();
}

TEST_F(Rollouts, AreExactOverStepsOfManyPieces) {
  scenario_.esnn.time_step = 2e-5;
  ExpectExactByPathsAndParameters();
}

TEST_F(Rollouts, AreExactByTheLoadsAndTheStart) {
  inputs_.loads = Scaled(6 * kSteps, 5, {0.02, 0.02, 0.02, 1e-3, 1e-3, 1e-3});
  const Values rings = RingRollout::Run(scenario_, model_, inputs_, NeverStop).value()->rings();
  Values start(rings.end() - kRingNumbers * kRings, rings.end());
  const auto lay = [&](const Values& numbers) {
    scenario_.start.rings.clear();
    for (const double* p = numbers.data(); p != numbers.data() + numbers.size();
         p += kRingNumbers) {
      scenario_.start.rings.push_back({{p[0], p[1], p[2]},
                                       {p[3], p[4], p[5], p[6]},
                                       {p[7], p[8], p[9]},
                                       {p[10], p[11], p[12]}});
    }
  };
  lay(start);
  const RolloutGradient gradient = Gradient();
  const Values push = Scaled(6 * kSteps, 6, {1e-3, 1e-3, 1e-3, 3e-5, 3e-5, 3e-5});
  ExpectSlope("loads", Dot(gradient.loads, push), [&](double s) { Add(s, push, &inputs_.loads); });
  const Values way = Scaled(
      start.size(), 7, {2e-5, 2e-5, 2e-5, 5e-4, 5e-4, 5e-4, 5e-4, 3e-3, 3e-3, 3e-3, 0.1, 0.1, 0.1});
  ExpectSlope("start", Dot(gradient.start, way), [&](double s) {
    Values moved = start;
    Add(s, way, &moved);
    lay(moved);
  });
}

// Pre-tension keeps the lower turns closed while the clamp swings them.
TEST_F(Rollouts, FollowContactBetweenTurns) {
  model_ = esnn::ClosedFormModel();
  scenario_.contact = true;
  scenario_.helix()->pretension = 0.2;
  scenario_.start.equilibrium = true;
  scenario_.loads.clear();
  scenario_.gravity = {9.8, 0, 0};
  for (size_t i = 0; i < 6 * kSteps; ++i) {
    inputs_.clamps[kFirstEnd][i] =
        Values{-1e-4, 3e-4, 2e-4, 0.01, 0.004, 0}[i % 6] * std::pow(i / 6 + 1, 2);
  }
  // Velocities jump at each impact, which differences cannot follow.
  std::ranges::fill(weights_, 0);
  for (size_t i = 0; i < weights_.size(); i += kRingNumbers)
    std::iota(&weights_[i], &weights_[i + 3], 1);
  const auto rollout = RingRollout::Run(scenario_, model_, inputs_, NeverStop).value();
  EXPECT_LT(rollout->summary().min_gap.value(), 0.1 * scenario_.section.thickness);
  tolerance_ = 0.03;
  // The shorter step is below the impact time, so the barrier damps as well.
  for (const double step : {4e-4, 1e-4}) {
    SCOPED_TRACE(step);
    scenario_.esnn.time_step = step;
    ExpectExactByPathsAndParameters();
  }
}

TEST_F(Rollouts, GiveTheSameGradientTwice) {
  ASSERT_OK_AND_ASSIGN(const auto rollout, RingRollout::Run(scenario_, model_, inputs_, NeverStop));
  const Values first = rollout->Backward(weights_, NeverStop).value().start;
  EXPECT_THAT(rollout->Backward(weights_, [] { return true; }),
              FailsWith(absl::StatusCode::kCancelled, "stopped"));
  EXPECT_EQ(rollout->Backward(weights_, NeverStop).value().start, first);
  EXPECT_THAT(rollout->Backward(first, NeverStop), FailsWith(kInvalid, "weights: "));
}

TEST_F(Rollouts, RefuseByName) {
  using Change = std::function<void(Scenario&, RolloutInputs&)>;
  const std::vector<std::pair<Change, const char*>> faults = {
      {[](auto& s, auto&) {
         s.obstacles = {{Plane{.point = {0, -1, 0}}}};
       },
       "obstacles: "},
      {[](auto& s, auto&) { s.contact = true, s.friction = 0.2; }, "friction: "},
      {[](auto& s, auto&) { s.esnn.integrator = EsnnIntegrator::kDormandPrince; },
       "esnn.integrator: "},
      {[](auto& s, auto&) { s.ends[kFirstEnd].clamp->release_at = 0.02; }, "first_clamp: "},
      {[](auto&, auto& in) { in.clamps[kLastEnd] = in.clamps[kFirstEnd]; }, "last_clamp: "},
      {[](auto&, auto& in) { in.clamps[kFirstEnd][7] = NAN; }, "first_clamp[7]: "},
      {[](auto&, auto& in) { in.loads = {1}; }, "loads: "},
      {[](auto&, auto& in) { in.step = 0; }, "step: "},
      {[](auto&, auto& in) { in.steps = 0; }, "steps: "}};
  for (const auto& [change, words] : faults) {
    Scenario scenario = scenario_;
    RolloutInputs inputs = inputs_;
    change(scenario, inputs);
    EXPECT_THAT(RingRollout::Run(scenario, model_, inputs, NeverStop), FailsWith(kInvalid, words));
  }
  EXPECT_THAT(RingRollout::Run(scenario_, LinearSpringModel(scenario_), inputs_, NeverStop),
              FailsWith(kInvalid, "model: "));
  inputs_.step = 1e4;
  EXPECT_THAT(RingRollout::Run(scenario_, model_, inputs_, NeverStop),
              FailsWith(absl::StatusCode::kResourceExhausted, "step: "));
}

}  // namespace
}  // namespace slinky::testing
