#include "core/training/trainer.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <thread>
#include <vector>

#include "core/esnn/esnn_engine.h"
#include "core/rod/der_engine.h"
#include "core/training/simulation.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::training {
namespace {

using absl::StatusCode;
using ::testing::ElementsAre;
using testing::FailsWith;
using ::testing::HasSubstr;

// Few turns under strong gravity: large strains at little cost.
Scenario Small() {
  Scenario scenario = testing::Sagging(16, 0.08);
  scenario.gravity = {0, -40, 0};
  scenario.der.nodes_per_cycle = 16;
  scenario.duration = 0.2;
  return scenario;
}

const Demonstration& SmallMotion() {
  static const Demonstration motion = Demonstrate(Small(), Projection::kRing).value();
  return motion;
}

Trainer Make(const TrainingOptions& options, std::vector<Demonstration> motions = {SmallMotion()},
             const ParallelFor& parallel = SerialFor) {
  return Trainer::Create(Recipe::From(options).value(), std::move(motions), parallel).value();
}

absl::StatusOr<ModelData> Complete(Trainer trainer,
                                   std::vector<TrainingReport>* reports = nullptr) {
  while (!trainer.done()) {
    SLINKY_ASSIGN_OR_RETURN(const TrainingReport report, trainer.Advance());
    if (reports) reports->push_back(report);
  }
  return trainer.Finish();
}

// The largest distance of a bar from where DER has it, at the scenario's end.
double Miss(const Scenario& scenario, const std::shared_ptr<const EsnnModel>& model) {
  std::vector<Frame> frames;
  for (const auto& engine : {CreateDerEngine(scenario), CreateEsnnEngine(scenario, model)}) {
    EXPECT_OK(engine.value()->Start(NeverStop));
    EXPECT_OK(engine.value()->AdvanceTo(scenario.duration, NeverStop));
    engine.value()->Observe({}, &frames.emplace_back());
  }
  double miss = 0;
  for (size_t i = 0; i < frames[0].bars.size(); ++i) {
    const Bar& a = frames[0].bars[i];
    const Bar& b = frames[1].bars[i];
    miss = std::max(miss, std::hypot(a.x - b.x, a.y - b.y));
  }
  return miss;
}

TEST(Trainer, RecoversAStiffnessThatItWasNotTold) {
  // The demonstration claims a modulus 30% too high, so training starts from the wrong springs.
  Demonstration motion = SmallMotion();
  motion.scenario.material.youngs_modulus *= 1.3;
  const auto wrong = LinearSpringModel(motion.scenario);
  ASSERT_OK_AND_ASSIGN(ModelData learnt,
                       Complete(Make({.epochs = 30, .matching_steps = 300}, {motion})));
  EXPECT_LT(learnt.validation_error.value(), 0.02);
  EXPECT_EQ(learnt.range, StrainsOf(motion));

  ModelData untrained = wrong->data();
  learnt.material = untrained.material = Small().material;
  Scenario unseen = testing::Sagging(22, 0.12);
  unseen.gravity = {5, -25, 0};
  unseen.duration = 0.2;
  EXPECT_LT(Miss(unseen, EsnnModel::Create(learnt).value()),
            0.2 * Miss(unseen, EsnnModel::Create(untrained).value()));
}

TEST(Trainer, DependsOnTheSeedAndNotOnThreadsOrInterruptions) {
  TrainingOptions options = {.epochs = 6, .matching_steps = 60, .seed = 5};
  ASSERT_OK_AND_ASSIGN(const ModelData plain, Complete(Make(options)));

  const ParallelFor threaded = [](int count, const std::function<void(int)>& body) {
    std::vector<std::jthread> threads;
    for (int i = 0; i < count; ++i) threads.emplace_back(body, i);
  };
  std::string saved = Make(options).Save();
  for (bool done = false; !done;) {
    Trainer trainer = Make(options, {SmallMotion()}, threaded);
    ASSERT_OK(trainer.Restore(saved));
    ASSERT_OK(trainer.Advance());
    saved = trainer.Save();
    done = trainer.done();
    if (done) {
      EXPECT_EQ(trainer.Finish().value().network, plain.network);
    }
  }
  EXPECT_THAT(Make(options).Restore(saved.substr(1)), FailsWith(StatusCode::kDataLoss, "damaged"));
  options.seed = 6;
  EXPECT_NE(Complete(Make(options)).value().network, plain.network);
  options.epochs = 3;
  EXPECT_THAT(Make(options).Restore(saved), FailsWith(StatusCode::kInvalidArgument, "epochs"));
}

TEST(Trainer, KeepsTheBestWeightsOnHeldOutFrames) {
  std::vector<TrainingReport> reports;
  ASSERT_OK_AND_ASSIGN(const ModelData model,
                       Complete(Make({.epochs = 15, .matching_steps = 100}), &reports));
  double least = 1;
  for (const TrainingReport& report : reports) {
    least = std::min(least, report.validation_error.value_or(1));
  }
  EXPECT_EQ(model.validation_error, least);
  EXPECT_DOUBLE_EQ(reports.back().progress, 1);
  const SolverOptions fine = {.step = 1e-3};
  Replay<chain::Bars> replay(model.network, SmallMotion(), {});
  EXPECT_NEAR(ValidationError(replay, fine).value(), least, 0.3 * least);
}

TEST(Trainer, NeverLearnsFromHeldOutFrames) {
  Demonstration altered = SmallMotion();
  for (size_t i = altered.training_frames() * altered.frame_size(); i < altered.poses.size(); ++i) {
    altered.velocities[i] = 0;
    altered.poses[i] = altered.poses[i - altered.frame_size()];
  }
  // One stage at a time, since validation decides whether rollouts build on the matching.
  for (const TrainingOptions& options : {TrainingOptions{.epochs = 0, .matching_steps = 100},
                                         TrainingOptions{.epochs = 8, .matching_steps = 0}}) {
    std::vector<TrainingReport> plain, other;
    Complete(Make(options), &plain).IgnoreError();
    Complete(Make(options, {altered}), &other).IgnoreError();
    ASSERT_EQ(plain.size(), other.size());
    ASSERT_GE(plain.size(), 2);
    for (size_t i = 0; i < plain.size(); ++i) {
      EXPECT_NEAR(*plain[i].loss, *other[i].loss, 1e-3 * *plain[i].loss);
    }
    EXPECT_NE(plain.back().validation_error, other.back().validation_error);
  }
}

TEST(Trainer, FollowsThePapersRecipe) {
  ASSERT_OK_AND_ASSIGN(const Recipe recipe, Recipe::From({.method = Method::kPaper}));
  EXPECT_EQ(recipe.epochs, 1000);
  EXPECT_EQ(recipe.matching_steps, 0);
  EXPECT_EQ(recipe.RolloutRate(999), 1e-3);
  EXPECT_EQ(recipe.WindowAt(135), 69);
  EXPECT_EQ(recipe.WindowAt(999), 70);
  EXPECT_EQ(InitialNetwork(recipe, Small(), {}).weights.size(), 15'937);
  EXPECT_EQ(SampleStride(Small(), 1e-3), 10);

  // From random weights the first epochs are chaotic, so learning is judged from wrong springs.
  Demonstration motion = SmallMotion();
  motion.scenario.material.youngs_modulus *= 1.5;
  std::vector<TrainingReport> reports;
  ASSERT_OK_AND_ASSIGN(const ModelData model, Complete(Make({.method = Method::kPaper,
                                                             .architecture = Architecture::kBond,
                                                             .epochs = 50,
                                                             .learning_rate = 5e-3},
                                                            {motion}),
                                                       &reports));
  std::vector<int> windows;
  for (int i = 0; i < 5; ++i) windows.push_back(reports[i].window);
  EXPECT_THAT(windows, ElementsAre(2, 2, 3, 3, 4));
  EXPECT_LT(model.validation_error.value(), 0.5 * reports[4].validation_error.value());
}

TEST(Trainer, FineTunesOnAnotherMaterialWithoutChangingTheModelsOwn) {
  ModelData stiff = LinearSpringModel(Small())->data();
  stiff.network.energy_scale *= 1.2;
  const auto base = EsnnModel::Create(stiff).value();
  Scenario soft = Small();
  soft.material.youngs_modulus /= 2;
  soft.gravity[1] /= 2;
  ASSERT_OK_AND_ASSIGN(const Demonstration motion, Demonstrate(soft, Projection::kRing));
  ASSERT_OK_AND_ASSIGN(
      const ModelData tuned,
      Complete(Make({.epochs = 10, .matching_steps = 100, .learning_rate = 0.01, .base = base},
                    {motion, SmallMotion()})));
  EXPECT_EQ(tuned.material.youngs_modulus, Small().material.youngs_modulus);
  EXPECT_LT(Miss(soft, EsnnModel::Create(tuned).value()), 0.5 * Miss(soft, base));
  EXPECT_THAT(Recipe::From({.width = 3, .base = base}),
              FailsWith(StatusCode::kInvalidArgument, "width"));
}

TEST(Trainer, FitsOnlyTheThreeStiffnessesAtDepthZero) {
  ASSERT_OK_AND_ASSIGN(const ModelData model,
                       Complete(Make({.depth = 0, .epochs = 5, .matching_steps = 100})));
  const std::vector<float>& weights = model.network.weights;
  EXPECT_EQ(std::count(weights.begin(), weights.end() - 3, 0.0f), std::ssize(weights) - 3);
  EXPECT_THAT(model.recipe, HasSubstr("depth 0"));
}

TEST(Trainer, SaysWhenItDiverges) {
  for (const Method method : {Method::kStandard, Method::kPaper}) {
    for (const Architecture architecture : {Architecture::kBond, Architecture::kPaper}) {
      for (const int matching_steps : {0, 100}) {
        EXPECT_THAT(Complete(Make({.method = method,
                                   .architecture = architecture,
                                   .epochs = 12,
                                   .matching_steps = matching_steps,
                                   .learning_rate = 10})),
                    FailsWith(StatusCode::kAborted, "learning_rate"))
            << NameOf(architecture) << " " << matching_steps << " " << (method == Method::kPaper);
      }
    }
  }
}

TEST(Trainer, LeavesOutTurnsThatTouch) {
  Demonstration motion = SmallMotion();
  motion.scenario.contact = true;
  EXPECT_THAT(Make({}, {motion}).notes(), ElementsAre(HasSubstr("touch")));
  motion.scenario.barrier.wall = 0.03;
  EXPECT_THAT(Trainer::Create(Recipe::From({}).value(), {motion}),
              FailsWith(StatusCode::kInvalidArgument, "touch almost all the time"));
}

TEST(Demonstration, IsElasticityAloneAndRunsOnForValidation) {
  Scenario scenario = Small();
  scenario.contact = true;
  scenario.damping = 2;
  scenario.frame_interval = 0.1;
  EXPECT_THAT(OverriddenFields(scenario), ElementsAre("contact", "damping"));
  ASSERT_OK_AND_ASSIGN(const Demonstration motion, Demonstrate(scenario, Projection::kRing));
  EXPECT_EQ(motion.poses, SmallMotion().poses);
  EXPECT_EQ(motion.training_frames(), 101);
  EXPECT_EQ(motion.held_out, 25);
}

TEST(Demonstration, DerivesVelocitiesOfAQuarticExactly) {
  Demonstration motion = {.scenario = Small(), .interval = 0.5};
  for (int frame = 0; frame < 10; ++frame) {
    motion.poses.insert(motion.poses.end(), motion.frame_size(), std::pow(0.5 * frame - 1, 4));
  }
  DeriveVelocities(motion);
  for (int frame = 0; frame < 10; ++frame) {
    EXPECT_NEAR(motion.Velocities(frame)[4], 4 * std::pow(0.5 * frame - 1, 3), 1e-10);
  }
}

TEST(Demonstration, RefusesWhatIsNoMotionOfItsSlinky) {
  const auto check = [](const std::function<void(Demonstration&)>& change) {
    Demonstration motion = SmallMotion();
    change(motion);
    return CheckMotion(motion);
  };
  const auto refused = [](const char* words) {
    return FailsWith(StatusCode::kInvalidArgument, words);
  };
  EXPECT_THAT(check([](auto& m) { m.poses[48 * 3 + 7] = NAN; }), refused("frame 3, bar 2: y"));
  EXPECT_THAT(check([](auto& m) { m.poses.pop_back(); }), refused("no whole frames"));
  EXPECT_THAT(check([](auto& m) { m.velocities.resize(48); }), refused("all or none"));
  EXPECT_THAT(check([](auto& m) { m.poses[3] *= 1000; }), refused("in metres"));
  EXPECT_THAT(check([](auto& m) { m.poses[5] = 30; }), refused("in radians"));
  Scenario still = Small();
  still.gravity = {};
  EXPECT_THAT(Demonstrate(still, Projection::kRing), refused("nothing moves"));
  still.duration = 0;
  EXPECT_THAT(DemonstrationFrames(still), refused("duration"));
  still.gravity[2] = 1;
  EXPECT_THAT(CheckTrainable(still), refused("gravity"));
  still.helix()->radius *= 1.01;
  EXPECT_THAT(CheckSameBody(still, Small()), refused("slinky.radius"));
}

TEST(Demonstration, ChosenOnesCoverTheStrainsOfAScenario) {
  Scenario heavy = Small();
  heavy.gravity = {30, -45, 0};
  heavy.section = {.shape = Shape::kCircle, .width = 1.2e-3, .thickness = 1.2e-3};
  ASSERT_OK_AND_ASSIGN(const ChosenDemonstrations chosen, ChooseDemonstrations(heavy));
  EXPECT_TRUE(chosen.cover_all);
  StrainRange covered;
  for (const Scenario& scenario : chosen.scenarios) {
    ASSERT_OK(CheckSameBody(scenario, heavy));
    covered.Include(StrainsOf(Demonstrate(scenario, Projection::kRing).value()));
  }
  const StrainRange met = StrainsOf(Demonstrate(heavy, Projection::kRing).value());
  EXPECT_GT(covered.max_stretch, met.max_stretch);
  EXPECT_GT(covered.max_shear, met.max_shear);
  EXPECT_GT(covered.max_bend, met.max_bend);
  heavy.gravity = {60, -90, 0};
  EXPECT_FALSE(ChooseDemonstrations(heavy).value().cover_all);
}

TEST(Demonstration, ChosenOnesCoverTheCompressionOfAnOpenSpring) {
  Scenario standing = testing::Hanging(8);
  standing.helix()->pitch = 0.01;
  standing.gravity = {-4, 0, 0};
  standing.duration = 0.2;
  ASSERT_OK_AND_ASSIGN(const ChosenDemonstrations chosen, ChooseDemonstrations(standing));
  const StrainRange met = StrainsOf(Demonstrate(standing, Projection::kRing).value());
  EXPECT_LT(met.min_stretch, 0.008);
  EXPECT_LT(StrainsOf(Demonstrate(chosen.scenarios.back(), Projection::kRing).value()).min_stretch,
            met.min_stretch);
}

}  // namespace
}  // namespace slinky::training
