// Ring models: learning from motion and from statics.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <memory>
#include <numbers>
#include <vector>

#include "core/esnn/esnn_engine.h"
#include "core/esnn/ring_fit.h"
#include "core/rod/der_engine.h"
#include "core/scenario/vectors.h"
#include "core/training/recording_file.h"
#include "core/training/simulation.h"
#include "core/training/universal_trainer.h"
#include "tests/core/esnn/ring_samples.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::training {
namespace {

using testing::FailsWith;

constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;

// Swings the first clamp smoothly to `pose` and back, every third of a second.
void Swing(const Pose& pose, Scenario* scenario) {
  std::vector<Keyframe>& keyframes = scenario->ends[kFirstEnd].clamp->keyframes;
  keyframes.clear();
  for (double time = 0.002; time < 0.7; time += 0.002) {
    const double share = std::pow(std::sin(3 * std::numbers::pi * time), 2);
    keyframes.push_back(
        {time, {vec::Times(share, pose.translation), vec::Times(share, pose.rotation)}});
  }
}

// Hung askew from a clamp that swings and turns.
Scenario Swung() {
  Scenario scenario = testing::Hanging(14);
  scenario.gravity = {30, 4, -3};
  Swing({{0, 0.01, 0.015}, {0.3, 0, 0.1}}, &scenario);
  scenario.der.nodes_per_cycle = 16;
  scenario.duration = 0.5;
  return scenario;
}

const Demonstration& SwungMotion() {
  static const Demonstration motion = Demonstrate(Swung(), Projection::kRing, true).value();
  return motion;
}

// The RMS distance between the rings of DER in `truth` and of the model in `told`, over 0.4 s.
double Miss(const Scenario& truth, const Scenario& told,
            const std::shared_ptr<const EsnnModel>& model) {
  const std::unique_ptr<Engine> engines[] = {CreateDerEngine(truth).value(),
                                             CreateEsnnEngine(told, model).value()};
  for (const auto& engine : engines) EXPECT_OK(engine->Start(NeverStop));
  double squares = 0, count = 0;
  for (int k = 1; k <= 10; ++k) {
    Frame frames[2];
    for (int n = 0; n < 2; ++n) {
      EXPECT_OK(engines[n]->AdvanceTo(0.04 * k, NeverStop));
      engines[n]->Observe({}, &frames[n]);
    }
    for (size_t i = 0; i < frames[0].rings.size(); ++i, ++count) {
      for (int j = 0; j < 3; ++j)
        squares += std::pow(frames[0].rings[i].position[j] - frames[1].rings[i].position[j], 2);
    }
  }
  return std::sqrt(squares / count);
}

TEST(RingTraining, TheGradientThroughVerletMatchesFiniteDifferences) {
  Network network = testing::RandomRingNetwork(6, 1, 1);
  for (float& weight : network.weights) weight *= 0.3f;
  const auto loss_of = [](const Network& own) {
    Replay<chain::Rings> replay(own, SwungMotion());
    return RolloutLoss(replay, {.first = 40, .stride = 5, .samples = 5}, {.step = 1e-3},
                       {{100, 2}, {1, 0.02}, {1, 4, 9, 13}})
        .value();
  };
  const std::vector<double> gradient = loss_of(network).gradient;
  for (const Layer& layer : LayersOf(network)) {
    // Along the gradient, where the float kernel's rounding matters least.
    double norm = 0, predicted = 0;
    for (size_t i = layer.offset; i < layer.end(); ++i) norm = std::hypot(norm, gradient[i]);
    ASSERT_GT(norm, 0);
    Network above = network, below = network;
    for (size_t i = layer.offset; i < layer.end(); ++i) {
      above.weights[i] += static_cast<float>(3e-3 * gradient[i] / norm);
      below.weights[i] -= static_cast<float>(3e-3 * gradient[i] / norm);
      predicted += gradient[i] * (double{above.weights[i]} - below.weights[i]);
    }
    EXPECT_NEAR(loss_of(above).value - loss_of(below).value, predicted, 5e-3 * predicted);
  }
}

TEST(RingTraining, RecoversAStiffnessThatItsScenarioGetsWrong) {
  // The wire is a fifth softer than the scenario says, and only poses were recorded.
  Demonstration motion = SwungMotion();
  motion.scenario.material.youngs_modulus *= 1.25;
  motion.velocities.clear();
  PrepareRecording(motion);
  ASSERT_OK_AND_ASSIGN(
      Trainer trainer,
      Trainer::Create(Recipe::From({.architecture = Architecture::kRing}).value(), {motion}));
  while (!trainer.done()) ASSERT_OK(trainer.Advance());
  ASSERT_OK_AND_ASSIGN(const auto model, EsnnModel::Create(trainer.Finish().value()));
  EXPECT_EQ(model->data().wires, esnn::WiresOf(Swung()));

  Scenario unseen = Swung();
  unseen.helix()->cycles = 18;
  unseen.gravity = {17, -2, 2};
  Swing({{0.005, -0.01, 0}, {0, 0.2, 0}}, &unseen);
  Scenario told = unseen;
  told.material = motion.scenario.material;
  EXPECT_LT(Miss(unseen, told, model), 0.2 * Miss(unseen, told, esnn::ClosedFormModel()));
}

TEST(RingTraining, DerivesTheVelocitiesThatWereRecordedWhateverTheQuaternionsSigns) {
  Demonstration motion = SwungMotion();
  for (size_t i = 3; i < motion.poses.size(); i += 21) {
    for (int k = 0; k < 4; ++k) motion.poses[i + k] *= -1;
  }
  motion.velocities.clear();
  PrepareRecording(motion);
  double miss[2] = {}, size[2] = {};
  for (size_t i = 0; i < motion.velocities.size(); ++i) {
    miss[i / 3 % 2] += std::pow(motion.velocities[i] - SwungMotion().velocities[i], 2);
    size[i / 3 % 2] += std::pow(motion.velocities[i], 2);
  }
  for (int part = 0; part < 2; ++part) EXPECT_LT(std::sqrt(miss[part] / size[part]), 0.05);
}

TEST(RingTraining, ReadsRingsAndRefusesWhatIsNoMotionOfThem) {
  ASSERT_OK_AND_ASSIGN(
      const RecordingFile file,
      ReadRecording("ring,time,qw,qx,qy,qz,x (mm),y,z\n0,0,1,0,0,0,1,2,3\n0,1,0,1,0,0,4,5,6\n"));
  EXPECT_TRUE(file.rings);
  EXPECT_THAT(file.poses, ::testing::ElementsAre(1e-3, 2, 3, 1, 0, 0, 0, 4e-3, 5, 6, 0, 1, 0, 0));
  EXPECT_THAT(ReadRecording("time,ring,x,y,z\n0,0,1,2,3\n1,0,1,2,3\n"),
              FailsWith(kInvalid, "qw is missing"));

  Demonstration motion = SwungMotion();
  motion.poses[7 * 15 + 3] = 0.5;
  EXPECT_THAT(CheckMotion(motion), FailsWith(kInvalid, "frame 1, ring 1: the quaternion"));
  // As x, y, z, w.
  motion = SwungMotion();
  for (auto q = motion.poses.begin() + 3; q < motion.poses.end() - 7; q += 7)
    std::rotate(q, q + 1, q + 4);
  std::rotate(motion.poses.end() - 4, motion.poses.end() - 3, motion.poses.end());
  EXPECT_THAT(CheckMotion(motion), FailsWith(kInvalid, "qw, qx, qy, qz"));

  EXPECT_THAT(CheckTrainable(Swung()), FailsWith(kInvalid, "--base universal"));
  Scenario standing = Swung();
  standing.obstacles = {{Plane{.point = {0, -1, 0}}}};
  EXPECT_THAT(CheckTrainable(standing, true), FailsWith(kInvalid, "obstacles: "));
  EXPECT_THAT(Recipe::From({.architecture = Architecture::kRing, .matching_steps = 5}),
              FailsWith(kInvalid, "matching_steps: "));
  EXPECT_THAT(Recipe::From({.method = Method::kUniversal, .epochs = 5}),
              FailsWith(kInvalid, "epochs: "));
}

TEST(UniversalRecipe, MendsTheClosedFormsEndsAndResumesToTheSameBits) {
  ASSERT_OK_AND_ASSIGN(const std::vector<StaticBond> bonds, SolveRandomCoils(200, 1));
  ASSERT_OK_AND_ASSIGN(
      const Recipe recipe,
      Recipe::From({.method = Method::kUniversal, .width = 8, .depth = 1, .matching_steps = 1500}));
  UniversalTrainer trainer(recipe, bonds);
  // Inside the coil the closed form is nearly right, which checks the data's units and signs.
  EXPECT_LT(trainer.HeldOutError(esnn::BondKind::kInner), 0.1);
  const double clamped = trainer.HeldOutError(esnn::BondKind::kClamped);
  const double free = trainer.HeldOutError(esnn::BondKind::kFree);
  ASSERT_OK(trainer.Advance());
  UniversalTrainer resumed(recipe, bonds);
  EXPECT_THAT(resumed.Restore(trainer.Save().substr(1)),
              FailsWith(absl::StatusCode::kDataLoss, ""));
  ASSERT_OK(resumed.Restore(trainer.Save()));
  for (UniversalTrainer* own : {&trainer, &resumed}) {
    while (!own->done()) ASSERT_OK(own->Advance());
  }
  EXPECT_EQ(resumed.Finish().value().network, trainer.Finish().value().network);
  EXPECT_LT(trainer.HeldOutError(esnn::BondKind::kClamped), 0.7 * clamped);
  EXPECT_LT(trainer.HeldOutError(esnn::BondKind::kFree), 0.5 * free);
  EXPECT_OK(EsnnModel::Create(trainer.Finish().value()));
}

}  // namespace
}  // namespace slinky::training
