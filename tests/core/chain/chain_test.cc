#include <gtest/gtest.h>

#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "core/chain/crossing.h"
#include "core/chain/dormand_prince.h"
#include "tests/core/esnn/kit.h"
#include "tests/support/status.h"

namespace slinky::testing {
namespace {

using chain::CrossingSearch;
using chain::DormandPrince;
using chain::kAlpha;
using chain::kX;
using chain::kY;
using chain::Triples;
constexpr double kRadius = 0.033;

// y = (cos t², sin t²), which depends on time and state alike.
void Spiral(double time, std::span<const double> y, std::span<double> rate) {
  rate[0] = -2 * time * y[1];
  rate[1] = 2 * time * y[0];
}

double SpiralError(double time, std::span<const double> y) {
  return std::hypot(y[0] - std::cos(time * time), y[1] - std::sin(time * time));
}

TEST(DormandPrince, StepIsOfOrderFiveAndDenseOutputOfOrderFour) {
  const auto errors = [](double step) {
    DormandPrince solver(2, Spiral, {.tolerance = 1, .first_step = step});
    solver.Reset(1, std::vector{std::cos(1.0), std::sin(1.0)});
    EXPECT_OK(solver.Step(2));
    std::vector<double> within(2);
    solver.Interpolate(1 + 0.3 * step, within);
    return std::pair{SpiralError(1 + step, solver.state()), SpiralError(1 + 0.3 * step, within)};
  };
  EXPECT_NEAR(std::log2(errors(0.04).first / errors(0.02).first), 6, 0.3);
  EXPECT_NEAR(std::log2(errors(0.04).second / errors(0.02).second), 5, 0.3);
}

TEST(DormandPrince, KeepsToItsToleranceAndEndsAtTheLimit) {
  int64_t fewer = 0;
  for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
    DormandPrince solver(2, Spiral, {.tolerance = tolerance});
    solver.Reset(0, std::vector{1.0, 0.0});
    while (solver.time() < 4) ASSERT_OK(solver.Step(4));
    EXPECT_EQ(solver.time(), 4);
    EXPECT_LT(SpiralError(4, solver.state()), 50 * tolerance);
    EXPECT_GT(solver.evaluations(), 2 * fewer);
    fewer = solver.evaluations();
  }
}

TEST(DormandPrince, FailsWithTheTimeWhereTheRateEnds) {
  DormandPrince solver(
      1, [](double time, auto, std::span<double> rate) { rate[0] = std::sqrt(1 - time); }, {});
  solver.Reset(0, std::vector{0.0});
  absl::Status status;
  while (status.ok()) status = solver.Step(2);
  EXPECT_THAT(status, FailsWith(absl::StatusCode::kAborted, "at t = 1 s"));
}

bool Cross(const Triples& poses, size_t i, size_t j) {
  const auto side = [&](size_t line, size_t bar, double tip) {
    const double x = poses[kX][bar] - tip * std::sin(poses[kAlpha][bar]) - poses[kX][line];
    const double y = poses[kY][bar] + tip * std::cos(poses[kAlpha][bar]) - poses[kY][line];
    return x * std::cos(poses[kAlpha][line]) + y * std::sin(poses[kAlpha][line]);
  };
  return side(i, j, kRadius) * side(i, j, -kRadius) < 0 &&
         side(j, i, kRadius) * side(j, i, -kRadius) < 0;
}

TEST(Crossing, AgreesWithTryingAllPairs) {
  constexpr size_t kBars = 60;
  int crossed = 0;
  for (uint32_t seed = 0; seed < 200; ++seed) {
    const std::vector<double> random = RandomValues(kBars, seed);
    Triples poses(kBars);
    for (size_t i = 1; i < kBars; ++i) {
      const double angle = poses[kAlpha][i] = poses[kAlpha][i - 1] + 0.15 * (random[0] + random[i]);
      poses[kX][i] = poses[kX][i - 1] + 0.012 * std::cos(angle);
      poses[kY][i] = poses[kY][i - 1] + 0.012 * std::sin(angle);
    }
    bool any = false;
    for (size_t i = 0; i < kBars; ++i) {
      for (size_t j = i + 3; j < kBars; ++j) any = any || Cross(poses, i, j);
    }
    const auto pair = CrossingSearch(kBars, kRadius).Find(poses);
    ASSERT_EQ(pair.has_value(), any) << seed;
    EXPECT_TRUE(!pair || Cross(poses, (*pair)[0], (*pair)[1]));
    crossed += any;
  }
  EXPECT_GT(crossed, 30);
  EXPECT_LT(crossed, 170);
}

}  // namespace
}  // namespace slinky::testing
