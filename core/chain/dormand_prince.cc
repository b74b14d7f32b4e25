#include "core/chain/dormand_prince.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"

namespace slinky::chain {
namespace {

// The weights of order 5 less those of order 4.
constexpr DormandPrince::Weights kError = {
    71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40};

// What lifts the cubic Hermite interpolant to order 4 (Shampine 1986).
constexpr DormandPrince::Weights kQuartic = {
    -12715105075.0 / 11282082432,  0,
    87487479700.0 / 32700410799,   -10690763975.0 / 1880347072,
    701980252875.0 / 199316789632, -1453857185.0 / 822651844,
    69997945.0 / 29380423};

}  // namespace

DormandPrince::Weights DormandPrince::DenseWeights(double share) {
  const double rest = 1 - share;
  Weights weights;
  for (int i = 0; i < kStages; ++i) {
    weights[i] = share * share * ((3 - 2 * share) * kA.back()[i] + rest * rest * kQuartic[i]);
  }
  weights.front() += share * rest * rest;
  weights.back() -= share * share * rest;
  return weights;
}

DormandPrince::DormandPrince(size_t size, Rate rate, const Options& options)
    : rate_(std::move(rate)), options_(options), next_step_(options.first_step) {
  states_.fill(std::vector<double>(size));
  rates_.fill(std::vector<double>(size));
}

void DormandPrince::Reset(double time, std::span<const double> y) {
  begin_ = time_ = time;
  next_step_ = options_.first_step;
  std::copy(y.begin(), y.end(), states_.back().begin());
  rate_(time, states_.back(), rates_.back());
  ++evaluations_;
}

absl::Status DormandPrince::Step(double limit) {
  begin_ = time_;
  std::swap(states_.front(), states_.back());
  std::swap(rates_.front(), rates_.back());
  // The usual controller (Hairer, Nørsett and Wanner, II.4): aim at 90% of the step that would just
  // pass, change by a factor of 5 at most, and do not grow after a rejection.
  double most_growth = 5;
  while (true) {
    const double wanted = std::min(next_step_, options_.max_step);
    const bool arrives = begin_ + wanted >= limit;
    const double end = arrives ? limit : begin_ + wanted;
    const double step = end - begin_;
    const double error = Try(step);
    const double factor = std::isfinite(error) ? 0.9 * std::pow(error, -0.2) : 0.25;
    next_step_ = step * std::clamp(factor, 0.2, most_growth);
    if (error <= 1 && step > 0) {
      if (arrives) next_step_ = std::max(next_step_, wanted);
      time_ = end;
      return absl::OkStatus();
    }
    if (next_step_ < options_.min_step) {
      return absl::AbortedError(absl::StrFormat(
          "at t = %.6g s Dormand-Prince needs a step below %g s to keep a tolerance of %g", begin_,
          options_.min_step, options_.tolerance));
    }
    most_growth = 1;
  }
}

double DormandPrince::Try(double step) {
  for (int i = 1; i < kStages; ++i) {
    Combine(kA[i], i, step, states_[i]);
    rate_(begin_ + kC[i] * step, states_[i], rates_[i]);
    ++evaluations_;
  }
  const size_t size = states_[0].size();
  double squares = 0;
  for (size_t n = 0; n < size; ++n) {
    double error = 0;
    for (int i = 0; i < kStages; ++i) error += kError[i] * rates_[i][n];
    error /= 1 + std::max(std::abs(states_.front()[n]), std::abs(states_.back()[n]));
    squares += error * error;
  }
  return step * std::sqrt(squares / static_cast<double>(size)) / options_.tolerance;
}

void DormandPrince::Combine(const Weights& weights, int count, double step,
                            std::span<double> y) const {
  std::copy(states_[0].begin(), states_[0].end(), y.begin());
  for (int i = 0; i < count; ++i) {
    const double weight = step * weights[i];
    const double* rate = rates_[i].data();
    for (size_t n = 0; n < y.size(); ++n) y[n] += weight * rate[n];
  }
}

void DormandPrince::Interpolate(double time, std::span<double> y) const {
  if (time == time_) {
    std::copy(states_.back().begin(), states_.back().end(), y.begin());
  } else {
    Combine(DenseWeights((time - begin_) / step_size()), kStages, step_size(), y);
  }
}

void DormandPrince::Save(ArchiveWriter* archive) const {
  for (const double value : {begin_, time_, next_step_}) archive->Put(value);
  for (const auto* values : {&states_.front(), &states_.back()}) archive->PutArray<double>(*values);
  for (const std::vector<double>& rate : rates_) archive->PutArray<double>(rate);
}

void DormandPrince::Restore(ArchiveReader* archive) {
  for (double* value : {&begin_, &time_, &next_step_}) *value = archive->Get<double>();
  for (auto* values : {&states_.front(), &states_.back()}) archive->GetArray<double>(*values);
  for (std::vector<double>& rate : rates_) archive->GetArray<double>(rate);
}

}  // namespace slinky::chain
