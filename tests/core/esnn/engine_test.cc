#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <string>

#include "tests/core/esnn/run.h"
#include "tests/core/esnn/samples.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class IntegratorTest : public ::testing::TestWithParam<EsnnIntegrator> {
 protected:
  Scenario With(Scenario scenario) const {
    scenario.esnn.integrator = GetParam();
    return scenario;
  }

  // Something of everything that a saved state must hold.
  Scenario Eventful(bool contact) const {
    Scenario scenario = With(Sagging(20, 0.04));
    scenario.contact = contact;
    scenario.damping = 0.3;
    scenario.ends[kFirstEnd].clamp->keyframes = {{0.13, {{0.005, 0.01, 0}, {0, 0, -0.3}}}};
    scenario.ends[kLastEnd].clamp->release_at = 0.22;
    scenario.loads = {{.at = 0.5, .force = {0, 0.05, 0}, .from = 0.07, .until = 0.18}};
    return scenario;
  }
};

INSTANTIATE_TEST_SUITE_P(Both, IntegratorTest,
                         ::testing::Values(EsnnIntegrator::kVerlet,
                                           EsnnIntegrator::kDormandPrince));

TEST_P(IntegratorTest, ConservesEnergy) {
  const Scenario scenario = With(Sagging(30, 0.15));
  const auto engine = Started(scenario, NonlinearSpringModel(scenario));
  const double start = FrameAt(*engine, 0).energies.total();
  double most_kinetic = 0, most_error = 0;
  for (int k = 1; k <= 100; ++k) {
    const Energies energies = FrameAt(*engine, 0.05 * k).energies;
    most_kinetic = std::max(most_kinetic, energies.kinetic);
    most_error = std::max(most_error, std::abs(energies.total() - start));
  }
  EXPECT_GT(most_kinetic, 0.005);
  EXPECT_LT(most_error, 2e-3 * most_kinetic);
}

TEST_P(IntegratorTest, ConservesMomentumThroughCollisions) {
  for (const bool contact : {false, true}) {
    Scenario scenario = With(PaperSlinky(12));
    scenario.gravity = {};
    scenario.contact = contact;
    scenario.start = {.span = 0.06, .velocity = {0.1, 0.2, 0}};
    scenario.loads = {{.at = 0.2, .force = {0, 0.1, 0}, .torque = {0, 0, 1e-4}, .until = 0.02}};
    const auto engine = Started(scenario, NonlinearSpringModel(scenario));
    const Vec3 before = Momenta(FrameAt(*engine, 0.03), 0.033);
    EXPECT_NEAR(before[0], 12 * 0.1, 1e-9);
    EXPECT_NEAR(before[1], 12 * 0.2 + 0.1 * 0.02 / TurnIn(scenario).mass, 1e-9);
    const Vec3 after = Momenta(FrameAt(*engine, 0.6), 0.033);
    EXPECT_NEAR(after[0], before[0], 1e-9);
    EXPECT_NEAR(after[1], before[1], 1e-9);
    EXPECT_NEAR(after[2], before[2], GetParam() == EsnnIntegrator::kVerlet ? 1e-10 : 1e-6);
    if (contact) {
      EXPECT_LT(*engine->summary().min_gap, BarrierOf(scenario).reach);
    }
  }
}

TEST_P(IntegratorTest, RingsAtTheFrequencyOfItsAxialStiffnessAndDecaysAsItsDampingSays) {
  Scenario scenario = With(Hanging(2));
  scenario.gravity = {};
  scenario.ends[kLastEnd].mass = 0.01;
  scenario.start.velocity = {0.01, 0, 0};
  scenario.damping = 0.5;
  const double r = 0.033, b = 0.002, h = scenario.section.thickness;
  const double stiffness =
      69e9 / 3 * b * h * (b * b + h * h) / 12 / (2 * std::numbers::pi * r * r * r);
  const double frequency = std::sqrt(stiffness / (TurnIn(scenario).mass + 0.01) - 0.25 * 0.25);
  for (const double step : {1e-4, 5e-5}) {
    scenario.esnn.time_step = step;
    const auto engine = Started(scenario);
    for (const double t : {0.3, 1.0, 3.0}) {
      const double want = 0.01 / frequency * std::exp(-0.25 * t) * std::sin(frequency * t);
      EXPECT_NEAR(Length(FrameAt(*engine, t)) - h, want, 5e-4 * 0.01 / frequency);
    }
  }
}

TEST_P(IntegratorTest, ClampsFollowTheirKeyframesAndLetGo) {
  const auto engine = Started(Eventful(false));
  const Frame moving = FrameAt(*engine, 0.065);
  EXPECT_NEAR(moving.bars[0].y, 0.005, 1e-15);
  EXPECT_NEAR(moving.bars[0].omega, -0.3 / 0.13, 1e-12);
  const Frame held = FrameAt(*engine, 0.22);
  EXPECT_EQ(held.bars[0], (Bar{0.005, 0.01, -0.3}));
  EXPECT_NEAR(held.bars.back().x, 0.04, 1e-15);
  EXPECT_TRUE(held.reactions[kLastEnd]);
  const Frame falling = FrameAt(*engine, 0.3);
  EXPECT_LT(falling.bars.back().y, -0.01);
  EXPECT_TRUE(falling.reactions[kFirstEnd]);
  EXPECT_FALSE(falling.reactions[kLastEnd]);
}

TEST_P(IntegratorTest, SplitRunEqualsUnsplitRunBitForBit) {
  for (const bool contact : {false, true}) {
    const Scenario scenario = Eventful(contact);
    const auto model = NonlinearSpringModel(scenario);
    const auto whole = Started(scenario, model), unobserved = Started(scenario, model);
    std::string saved = whole->Save();
    for (int k = 0; k <= 8; ++k) {
      const auto part = Unstarted(scenario, model);
      ASSERT_OK(part->Restore(saved));
      ASSERT_EQ(FrameAt(*part, 0.05 * k), FrameAt(*whole, 0.05 * k)) << k;
      ASSERT_OK(unobserved->AdvanceTo(0.05 * k, NeverStop));
      saved = part->Save();
    }
    EXPECT_EQ(saved, whole->Save());
    EXPECT_EQ(saved, unobserved->Save());
  }
}

TEST_P(IntegratorTest, FollowsADriveThatChangesBetweenSteps) {
  Scenario scenario = With(Hanging(10));
  const auto steered = Started(scenario);
  FrameAt(*steered, 0.1);
  steered->drive().MoveClamp(kFirstEnd, 0.1, {0.2, {.translation = {0, 0.01, 0}}});
  steered->drive().SetLoads({{.force = {0.05, 0, 0}}});
  scenario.ends[kFirstEnd].clamp->keyframes = {{0.1, {}}, {0.2, {.translation = {0, 0.01, 0}}}};
  scenario.loads = {{.force = {0.05, 0, 0}, .from = 0.1}};
  EXPECT_LT(Distance(FrameAt(*steered, 0.3), FrameAt(*Started(scenario), 0.3)), 1e-5);

  steered->drive().SetLoads({{.force = {0, 0, 1}}});
  EXPECT_THAT(steered->AdvanceTo(0.4, NeverStop),
              FailsWith(absl::StatusCode::kInvalidArgument, "loads[0].force"));
}

TEST_P(IntegratorTest, StopsWhenAsked) {
  int polls = 0;
  EXPECT_EQ(Started(With(Hanging(10)))->AdvanceTo(1e5, [&] { return ++polls > 3; }).code(),
            absl::StatusCode::kCancelled);
}

TEST_P(IntegratorTest, FarBeyondItsRangeWarnsOrFailsWithTheTime) {
  int warned = 0, failed = 0;
  for (const bool contact : {false, true}) {
    for (const double gravity : {100.0, 1e3, 1e6}) {
      Scenario scenario = With(Hanging(20));
      scenario.contact = contact;
      scenario.gravity = {gravity, -0.1 * gravity, 0};
      const auto engine = Started(scenario, NonlinearSpringModel(scenario));
      if (const absl::Status status = engine->AdvanceTo(0.1, NeverStop); !status.ok()) {
        EXPECT_THAT(status, FailsWith(absl::StatusCode::kAborted, "at t = "));
        ++failed;
        continue;
      }
      const Frame frame = FrameAt(*engine, 0.1);
      EXPECT_TRUE(std::isfinite(frame.energies.total()));
      EXPECT_GT(frame.range_excess, 1);
      EXPECT_GE(engine->summary().range_excess, frame.range_excess);
      EXPECT_THAT(engine->summary().warnings.at(0), HasSubstr("beyond the model's training range"));
      ++warned;
    }
  }
  EXPECT_GE(warned, 2);
  EXPECT_GE(failed, 2);
}

TEST(EsnnEngine, VerletConvergesToDormandPrinceAtSecondOrder) {
  Scenario scenario = Sagging(20, 0.1);
  scenario.damping = 1;
  const auto at = [&](const EsnnOptions& options) {
    scenario.esnn = options;
    return FrameAt(*Started(scenario), 0.3);
  };
  const Frame exact = at({.integrator = EsnnIntegrator::kDormandPrince, .tolerance = 1e-9});
  const double coarse = Distance(at({.time_step = 2e-4}), exact);
  EXPECT_NEAR(coarse / Distance(at({.time_step = 1e-4}), exact), 4, 0.5);
  EXPECT_LT(Distance(at({}), exact), 2e-4);
}

TEST(EsnnEngine, LongUndampedRunDoesNotHeatUp) {
  Scenario scenario = Sagging(76, 0.35);
  // Too little to take the heat away.
  scenario.damping = 1e-9;
  const auto engine = Started(scenario, NonlinearSpringModel(scenario));
  const double start = FrameAt(*engine, 0).energies.total();
  const double swing = FrameAt(*engine, 0.25).energies.kinetic;
  // The motion is chaotic, and the change of step itself takes out about a hundredth.
  const double gain = FrameAt(*engine, 300).energies.total() - start;
  EXPECT_LT(gain, 0.02 * swing);
  EXPECT_GT(gain, -0.05 * swing);
}

TEST(EsnnEngine, NeverTakesAnUnstableStep) {
  Scenario scenario = Sagging(20, 0.1);
  const Frame usual = FrameAt(*Started(scenario), 1);
  scenario.esnn.time_step = 0.1;
  EXPECT_LT(Distance(FrameAt(*Started(scenario), 1), usual), 1e-3);
}

// Stretched far, a bar's spin is stiffer than its shear.
TEST(EsnnEngine, ShortensItsStepWhileTheChainIsStiff) {
  Scenario scenario = Sagging(40, 0.04);
  scenario.damping = 10;
  scenario.ends[kLastEnd].clamp->keyframes = {
      {4, {.translation = {5, 0, 0}}}, {6, {.translation = {5, 0, 0}}}, {10, {}}};
  const auto engine = Started(scenario);
  FrameAt(*engine, 0.1);
  const int64_t first = engine->summary().steps;
  FrameAt(*engine, 5);
  const int64_t before = engine->summary().steps;
  EXPECT_LT(FrameAt(*engine, 5.1).energies.kinetic, 1e-3);
  EXPECT_GT(engine->summary().steps - before, 2 * first);
  FrameAt(*engine, 18);
  const int64_t relaxed = engine->summary().steps;
  FrameAt(*engine, 18.1);
  EXPECT_LT(engine->summary().steps - relaxed, 1.2 * static_cast<double>(first));
}

TEST(EsnnEngine, ScalesWithModulusAndDensityWithoutRetraining) {
  Scenario scenario = Sagging(20, 0.1);
  const auto model = NonlinearSpringModel(scenario);
  const Frame usual = FrameAt(*Started(scenario, model), 0.5);
  scenario.material.youngs_modulus /= 4;
  EXPECT_GT(Distance(FrameAt(*Started(scenario, model), 0.5), usual), 0.005);
  scenario.material.density /= 4;
  EXPECT_LT(Distance(FrameAt(*Started(scenario, model), 0.5), usual), 1e-9);
}

TEST(EsnnEngine, RunsThePapersArchitectureLikeTheBondOne) {
  Scenario scenario = Sagging(20, 0.05);
  scenario.contact = true;
  scenario.damping = 0.5;
  scenario.material.youngs_modulus /= 2;
  const auto model = PaperSpringModel(PaperSlinky(20), 8, 2);
  for (const bool equilibrium : {false, true}) {
    scenario.start.equilibrium = equilibrium;
    const Frame paper = FrameAt(*Started(scenario, model), 0.4);
    const Frame bond = FrameAt(*Started(scenario), 0.4);
    EXPECT_LT(Distance(paper, bond), 1e-5);
    EXPECT_NEAR(paper.energies.elastic, bond.energies.elastic, 1e-3 * bond.energies.elastic);
  }
}

TEST(EsnnEngine, StartAtTwiceTheRestPitchContracts) {
  Scenario scenario = PaperSlinky(10);
  scenario.start.span = 2 * 9 * scenario.section.thickness;
  EXPECT_LT(Length(FrameAt(*Started(scenario), 0.03)), 0.6 * *scenario.start.span);
}

TEST(EsnnEngine, ContinuesFromASavedStateUnderOtherLoads) {
  Scenario scenario = Hanging(10);
  const auto first = Started(scenario);
  const Frame last = FrameAt(*first, 0.2);
  scenario.esnn.integrator = EsnnIntegrator::kDormandPrince;
  scenario.ends[kFirstEnd].clamp.reset();
  scenario.ends[kLastEnd].clamp = Clamp{};
  const auto second = Unstarted(scenario);
  ASSERT_OK(second->Continue(first->Save()));
  const Frame start = FrameAt(*second, 0);
  EXPECT_EQ(start.bars[5], last.bars[5]);
  EXPECT_EQ(second->summary().steps, 0);
  const Frame later = FrameAt(*second, 0.1);
  EXPECT_EQ(later.bars.back(), (Bar{.x = last.bars.back().x}));
  EXPECT_GT(later.bars[0].x, 0.01);

  EXPECT_THAT(Unstarted(Hanging(11))->Continue(first->Save()),
              FailsWith(absl::StatusCode::kInvalidArgument, "start.from_job"));
}

TEST(EsnnEngine, RefusesADamagedOrForeignState) {
  const auto engine = Started(Hanging(10));
  std::string saved = engine->Save();
  constexpr auto kLoss = absl::StatusCode::kDataLoss;
  EXPECT_THAT(Unstarted(Hanging(11))->Restore(saved), FailsWith(kLoss, "another scenario"));
  EXPECT_THAT(engine->Restore(saved.substr(0, 100)), FailsWith(kLoss, "cut short"));
  saved[100] ^= 1;
  EXPECT_THAT(engine->Restore(saved), FailsWith(kLoss, "damaged"));
}

TEST(EsnnEngine, WarnsOfAModelWithoutARangeAndOfNothingWithinOne) {
  EXPECT_THAT(Started(Hanging(20))->summary().warnings, ElementsAre(HasSubstr("only 20 turns")));
  const Scenario scenario = Hanging(21);
  const auto within = Started(scenario);
  EXPECT_EQ(FrameAt(*within, 0.5).range_excess, 0);
  EXPECT_THAT(within->summary().warnings, IsEmpty());

  ModelData data = LinearSpringModel(scenario)->data();
  data.range.reset();
  const auto unknown = Started(scenario, *EsnnModel::Create(data));
  EXPECT_LT(Distance(FrameAt(*unknown, 0.5), FrameAt(*within, 0.5)), 1e-4);
  EXPECT_THAT(unknown->summary().warnings, ElementsAre(HasSubstr("does not record")));
}

}  // namespace
}  // namespace slinky::testing
