#include "core/chain/dormand_prince_adjoint.h"

#include <algorithm>
#include <utility>

#include "core/base/check.h"

namespace slinky::chain {
namespace {

constexpr int kStages = DormandPrince::kStages;

void AddScaled(double factor, std::span<const double> x, std::span<double> y) {
  for (size_t i = 0; i < y.size(); ++i) y[i] += factor * x[i];
}

}  // namespace

void DormandPrinceAdjoint::Record(const DormandPrince& solver) {
  Step& step = steps_.emplace_back(Step{solver.step_begin(), solver.step_size()});
  for (int i = 0; i < kStages; ++i) {
    step.states[i].assign(solver.stage_state(i).begin(), solver.stage_state(i).end());
  }
}

std::vector<double> DormandPrinceAdjoint::PullBack(std::span<const Sample> samples,
                                                   const RatePullBack& pull_back) const {
  SLINKY_CHECK(!steps_.empty());
  const size_t size = steps_.front().states.front().size();
  std::vector<double> by_start(size);
  Stages by_rates;
  by_rates.fill(by_start);
  auto sample = samples.rbegin();
  for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
    // The adjoint of y = start + length × Σ weights × rates, over the first `count` rates.
    const auto spread = [&](std::span<const double> by_y, const DormandPrince::Weights& weights,
                            int count) {
      AddScaled(1, by_y, by_start);
      for (int j = 0; j < count; ++j) AddScaled(step->length * weights[j], by_y, by_rates[j]);
    };
    // This step's last stage is the next one's start, and its last rate is that one's first.
    std::vector<double> by_stage = std::exchange(by_start, std::vector<double>(size));
    std::swap(by_rates.front(), by_rates.back());
    for (int i = 0; i + 1 < kStages; ++i) std::ranges::fill(by_rates[i], 0);

    for (; sample != samples.rend() && sample->time > step->begin; ++sample) {
      const double share = (sample->time - step->begin) / step->length;
      spread(sample->by_y, DormandPrince::DenseWeights(share), kStages);
    }
    for (int i = kStages - 1; i > 0; --i) {
      pull_back(step->begin + DormandPrince::kC[i] * step->length, step->states[i], by_rates[i],
                by_stage);
      spread(by_stage, DormandPrince::kA[i], i);
      std::ranges::fill(by_stage, 0);
    }
  }
  pull_back(steps_.front().begin, steps_.front().states.front(), by_rates.front(), by_start);
  return by_start;
}

}  // namespace slinky::chain
