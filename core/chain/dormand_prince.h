// The adaptive Runge-Kutta pair 5(4) of Dormand and Prince, with dense output of order 4.
#ifndef SLINKY_CORE_CHAIN_DORMAND_PRINCE_H_
#define SLINKY_CORE_CHAIN_DORMAND_PRINCE_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "absl/status/status.h"
#include "core/base/archive.h"

namespace slinky::chain {

// A step of size h from y₀ takes the rates kᵢ = f(t + cᵢ h, y₀ + h Σⱼ aᵢⱼ kⱼ). The last stage's
// state is the step's result, and its rate is the next step's first. Stepping allocates nothing.
class DormandPrince {
 public:
  static constexpr int kStages = 7;
  using Weights = std::array<double, kStages>;
  static constexpr Weights kC = {0, 1.0 / 5, 3.0 / 10, 4.0 / 5, 8.0 / 9, 1, 1};
  static constexpr std::array<Weights, kStages> kA = {{
      {},
      {1.0 / 5},
      {3.0 / 40, 9.0 / 40},
      {44.0 / 45, -56.0 / 15, 32.0 / 9},
      {19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
      {9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
      {35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
  }};
  // The b with y(t + share × h) = y₀ + h Σᵢ bᵢ kᵢ, for a share from 0 to 1.
  static Weights DenseWeights(double share);

  // Writes dy/dt. Where that is undefined it writes NaN, and the step is tried again, shorter.
  using Rate = std::function<void(double time, std::span<const double> y, std::span<double> rate)>;

  struct Options {
    // A step is accepted if the RMS of error / (tolerance × (1 + |y|)) is at most 1.
    double tolerance = 1e-6;
    double first_step = 1e-4;  // s.
    double max_step = 1e300;   // s.
    double min_step = 1e-12;   // s.
  };

  DormandPrince(size_t size, Rate rate, const Options& options);

  // Begins at `y`. Call it again whenever the state or the rate jumps.
  void Reset(double time, std::span<const double> y);

  // Takes one accepted step, which ends at `limit` at the latest. Requires limit > time(). ABORTED
  // if no step above the shortest is accurate.
  absl::Status Step(double limit);

  double time() const { return time_; }
  std::span<const double> state() const { return states_.back(); }

  // About the last accepted step.
  double step_begin() const { return begin_; }
  double step_size() const { return time_ - begin_; }
  std::span<const double> stage_state(int stage) const { return states_[stage]; }
  void Interpolate(double time, std::span<double> y) const;

  // Calls of the rate so far.
  int64_t evaluations() const { return evaluations_; }

  void Save(ArchiveWriter* archive) const;
  void Restore(ArchiveReader* archive);

 private:
  // Fills the stages, and returns the error over what is allowed.
  double Try(double step);
  // y₀ + step × Σ weights × rates, over the first `count` stages.
  void Combine(const Weights& weights, int count, double step, std::span<double> y) const;

  Rate rate_;
  Options options_;
  double begin_ = 0;
  double time_ = 0;
  double next_step_;
  int64_t evaluations_ = 0;
  std::array<std::vector<double>, kStages> states_;
  std::array<std::vector<double>, kStages> rates_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_DORMAND_PRINCE_H_
