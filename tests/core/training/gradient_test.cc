// The gradients of the losses against finite differences.
#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <tuple>
#include <vector>

#include "core/esnn/esnn_engine.h"
#include "core/training/losses.h"
#include "core/training/random.h"
#include "core/training/recipe.h"
#include "core/training/simulation.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::training {
namespace {

using BarReplay = Replay<chain::Bars>;

// A moving clamp, a free end with a mass, and a load.
Scenario Busy() {
  Scenario scenario = testing::Hanging(8);
  scenario.gravity = {20, -4, 0};
  scenario.ends[kFirstEnd].clamp->keyframes = {{0.2, {{0.01, 0.02, 0}, {0, 0, 0.4}}}};
  scenario.ends[kLastEnd].mass = 2e-3;
  scenario.loads = {{.at = 0.5, .force = {0.1, 0.02, 0}, .torque = {0, 0, 1e-3}}};
  scenario.duration = 0.12;
  return scenario;
}

class Gradient : public ::testing::TestWithParam<Architecture> {
 protected:
  void SetUp() override {
    ASSERT_OK_AND_ASSIGN(demonstration_, Demonstrate(Busy(), Projection::kRing));
    ASSERT_OK_AND_ASSIGN(const Recipe recipe,
                         Recipe::From({.architecture = GetParam(), .width = 8, .depth = 2}));
    network_ = InitialNetwork(recipe, Busy(), StrainsOf(demonstration_));
    for (float& weight : network_.weights) weight += static_cast<float>(2e-3 * random_.Normal());
    // The motion need not fit these for the gradient to be right.
    demonstration_.scenario.damping = 3;
    demonstration_.scenario.helix()->pretension = 0.05;
  }

  void ExpectExact(const std::function<Loss(BarReplay&)>& loss_of) {
    const auto evaluate = [&](const Network& network) {
      BarReplay replay(network, demonstration_,
                       {.modulus_ratio = 0.9, .pretension = 0.05, .kernel = Kernel::kReference});
      return loss_of(replay);
    };
    const std::vector<double> gradient = evaluate(network_).gradient;
    for (const Layer& layer : LayersOf(network_)) {
      Network above = network_;
      Network below = network_;
      double predicted = 0;
      double squares = 0;
      for (size_t i = layer.offset; i < layer.end(); ++i) {
        const auto nudge = static_cast<float>(3e-6 * random_.Normal());
        above.weights[i] += nudge;
        below.weights[i] -= nudge;
        const double change = gradient[i] * (double{above.weights[i]} - below.weights[i]);
        predicted += change;
        squares += change * change;
      }
      ASSERT_GT(squares, 0);
      EXPECT_NEAR(evaluate(above).value - evaluate(below).value, predicted,
                  1e-3 * std::sqrt(squares))
          << "in the layer at " << layer.offset;
    }
  }

  void ExpectExactRollout(const SolverOptions& solver) {
    ExpectExact([&](BarReplay& replay) {
      return RolloutLoss(replay, {.first = 21, .stride = 5, .samples = 4}, solver,
                         {{100, 1}, {100, 1}, {0, 2, 3, 7}})
          .value();
    });
  }

  Random random_{3, 0};
  Demonstration demonstration_;
  Network network_;
};

TEST_P(Gradient, OfMatching) {
  ExpectExact([](BarReplay& replay) {
    return MatchingLoss(replay, std::vector{5, 30, 52}, {.scale = 10, .free_end_bars = 0});
  });
}

TEST_P(Gradient, ThroughVerlet) { ExpectExactRollout({.step = 1e-3}); }

TEST_P(Gradient, ThroughDormandPrinceAndItsDenseOutput) {
  ExpectExactRollout(
      {.integrator = EsnnIntegrator::kDormandPrince, .tolerance = 1e-7, .least_step = 1e-5});
}

TEST_P(Gradient, BothSolversGiveOneMotion) {
  BarReplay replay(network_, demonstration_, {});
  const Window window = {.first = 10, .stride = 5, .samples = 6};
  const auto verlet = Rollout<chain::Bars>::Create(replay, window, {.step = 2e-5});
  const auto adaptive = Rollout<chain::Bars>::Create(
      replay, window,
      {.integrator = EsnnIntegrator::kDormandPrince, .tolerance = 1e-6, .least_step = 1e-5});
  ASSERT_OK(verlet->Run());
  ASSERT_OK(adaptive->Run());
  const auto tip = [](const auto& rollout, int sample) {
    return rollout->samples()[sample].poses[0][7];
  };
  EXPECT_GT(std::abs(tip(verlet, window.samples - 1) - tip(verlet, 0)), 1e-3);
  for (int sample = 0; sample < window.samples; ++sample) {
    EXPECT_NEAR(tip(verlet, sample), tip(adaptive, sample), 1e-6);
  }
}

// An end mass adds inertia against turning too, which a torque on that bar shows at once.
TEST_P(Gradient, ARolloutMovesAsTheEngineDoes) {
  constexpr double kStep = 1e-4;
  Scenario scenario = Busy();
  scenario.ends[kFirstEnd].clamp->keyframes.clear();
  scenario.loads.push_back({.torque = {0, 0, 2e-3}, .from = 0.013, .until = 0.041});
  scenario.damping = 3;
  scenario.esnn.time_step = kStep;
  ModelData data = LinearSpringModel(scenario)->data();
  data.network = network_;
  ASSERT_OK_AND_ASSIGN(const auto engine,
                       CreateEsnnEngine(scenario, EsnnModel::Create(data).value()));
  ASSERT_OK(engine->Start(NeverStop));
  Demonstration motion = {.scenario = scenario, .interval = 0.01};
  const Window window = {.samples = 7};
  for (int sample = 0; sample < window.samples; ++sample) {
    Frame frame;
    ASSERT_OK(engine->AdvanceTo(sample * motion.interval, NeverStop));
    engine->Observe({}, &frame);
    motion.Append(frame);
  }

  BarReplay replay(network_, motion, {});
  const auto rollout = Rollout<chain::Bars>::Create(replay, window, {.step = kStep});
  ASSERT_OK(rollout->Run());
  const std::span<const double> wanted = motion.Poses(window.last());
  EXPECT_GT(std::abs(wanted.back()), 0.01);
  for (size_t i = 0; i < wanted.size(); ++i) {
    EXPECT_NEAR(rollout->samples().back().poses[i % 3][i / 3], wanted[i], 1e-7) << i;
  }
}

INSTANTIATE_TEST_SUITE_P(Networks, Gradient,
                         ::testing::Values(Architecture::kBond, Architecture::kPaper),
                         [](const auto& network) { return NameOf(network.param); });

}  // namespace
}  // namespace slinky::training
