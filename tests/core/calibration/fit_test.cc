// Fits to films of a Slinky whose motion is known in closed form. tests/e2e/calibration has the
// real engines.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <complex>
#include <numbers>
#include <random>

#include "core/calibration/calibration.h"
#include "core/scenario/properties.h"
#include "tests/support/scenarios.h"
#include "tests/support/status.h"

namespace slinky::calibration {
namespace {

using ::slinky::testing::FailsWith;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr int kTurns = 10;
constexpr double kModulus = 4e9;

// A damped elastic string that is hung by one end and let go: the sum of its first modes.
Bar BarAt(const Scenario& scenario, int bar, double time) {
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  Bar result;
  for (int mode = 1; mode <= 5; mode += 2) {
    const double wave = mode * std::numbers::pi / 2, decay = scenario.damping / 2;
    const double omega = wave / kTurns * std::sqrt(turn.axial_stiffness / turn.mass);
    const double sag = 2 * 9.8 / (wave * omega * omega) * std::sin(wave * bar / (kTurns - 1));
    const std::complex<double> damped = std::sqrt(std::complex(omega * omega - decay * decay));
    const double sine = (std::sin(damped * time) / damped).real(), fade = std::exp(-decay * time);
    result.x += sag * (1 - fade * (std::cos(damped * time).real() + decay * sine));
    result.vx += sag * fade * omega * omega * sine;
  }
  return result;
}

absl::Status Simulate(const Scenario& scenario, const FrameSink& sink) {
  for (int64_t i = 0; i < FrameCount(scenario); ++i) {
    Frame frame{.time = FrameTime(scenario, i)};
    frame.bars.resize(kTurns);
    for (const int bar : {4, 9}) frame.bars[bar] = BarAt(scenario, bar, frame.time);
    sink(frame);
  }
  return absl::OkStatus();
}

// Its period is about 1.2 s.
Scenario Hanging(double modulus, double damping) {
  Scenario scenario = testing::Hanging(kTurns);
  scenario.material.youngs_modulus = modulus;
  scenario.damping = damping;
  scenario.der.time_step = 0.02;
  return scenario;
}

// Four seconds at 30 frames a second from `first_time` on, with y up and 1 mm of noise.
Measurements Filmed(const Scenario& scenario, double first_time, double start_time,
                    std::mt19937& random) {
  Tracks tracks{.tracks = {{"middle", 4, {1, 0, 0}}, {"bottom", 9, {1, 0, 0}}}};
  for (int row = 0; row < 120; ++row) {
    const double time = tracks.times.emplace_back(first_time + row / 30.0);
    for (Track& track : tracks.tracks) {
      const double x = BarAt(scenario, track.bar, std::max(0.0, time - start_time)).x;
      track.positions.push_back(2 - x + std::normal_distribution(0.0, 1e-3)(random));
    }
  }
  return {.tracks = tracks};
}

absl::StatusOr<Calibration> Fit(const Scenario& guess, const Measurements& film) {
  return Calibrate(guess, film, DefaultParameters(guess, film), Simulate);
}

TEST(Fit, FindsTheStartWhereverItLies) {
  std::mt19937 random(1);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  for (int trial = 0; trial < 24; ++trial) {
    const double damping = between(0.1, 1), first_time = between(-50, 50);
    const double start_time = first_time + between(-3, 1.5);
    const Measurements film = Filmed(Hanging(kModulus, damping), first_time, start_time, random);
    const Scenario guess = Hanging(kModulus * std::exp2(between(-1, 1)), between(0.05, 1));
    SCOPED_TRACE(::testing::Message()
                 << "trial " << trial << ": start " << start_time - first_time << ", damping "
                 << damping << ", guess " << guess.material.youngs_modulus / kModulus);
    const absl::StatusOr<Calibration> fit = Fit(guess, film);
    EXPECT_TRUE(fit.ok()) << fit.status();
    if (!fit.ok()) continue;
    EXPECT_NEAR(fit->scenario.material.youngs_modulus / kModulus, 1, 0.005);
    EXPECT_NEAR(fit->scenario.damping / damping, 1, 0.03);
    EXPECT_NEAR(*fit->start_time, start_time, 0.01);
    EXPECT_THAT(fit->warnings, IsEmpty());
  }
}

TEST(Fit, IsJudgedByItsResiduals) {
  std::mt19937 random(2);
  const Measurements film = Filmed(Hanging(kModulus, 0.1), 0, 0.5, random);
  ASSERT_OK_AND_ASSIGN(const Calibration undamped, Fit(Hanging(kModulus, 0), film));
  EXPECT_THAT(undamped.warnings, ElementsAre(HasSubstr("add damping to --fit")));

  // The film's scale is wrong for one track, which no modulus can make up for.
  Measurements stretched = film;
  for (double& position : stretched.tracks->tracks[0].positions) position *= 3;
  EXPECT_THAT(Fit(Hanging(kModulus, 0.1), stretched),
              FailsWith(absl::StatusCode::kAborted, "motion of column \"middle\""));

  const Measurements noise = Filmed(Hanging(kModulus, 0.1), 0, 100, random);
  EXPECT_THAT(Fit(Hanging(kModulus, 0.1), noise), FailsWith(absl::StatusCode::kAborted, ""));
}

TEST(Fit, SaysWhenTheFilmsYIsNotTheScenarios) {
  std::mt19937 random(3);
  Measurements film = Filmed(Hanging(kModulus, 0.5), 0, 0, random);
  film.tracks->tracks[1].along = {0, 1, 0};
  film.tracks->tracks[1].doubtful_axis = true;
  EXPECT_THAT(Fit(Hanging(kModulus, 0.5), film),
              FailsWith(absl::StatusCode::kInvalidArgument, "add --y-up"));
}

}  // namespace
}  // namespace slinky::calibration
