// The discrete adjoint of DormandPrince and its dense output. The accepted steps' lengths count as
// given.
#ifndef SLINKY_CORE_CHAIN_DORMAND_PRINCE_ADJOINT_H_
#define SLINKY_CORE_CHAIN_DORMAND_PRINCE_ADJOINT_H_

#include <array>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "core/chain/dormand_prince.h"

namespace slinky::chain {

class DormandPrinceAdjoint {
 public:
  // Adds the gradient of by_rate · rate(time, y) to `by_y`.
  using RatePullBack = std::function<void(double time, std::span<const double> y,
                                          std::span<const double> by_rate, std::span<double> by_y)>;

  // A function's derivative by the solution at one time.
  struct Sample {
    double time;
    std::vector<double> by_y;
  };

  // Call it after each accepted step. Between two steps the rate may jump by a constant, but the
  // state may not.
  void Record(const DormandPrince& solver);
  size_t steps() const { return steps_.size(); }

  // Gives the function's gradient by the first state. The samples rise in time, and lie after the
  // first step's beginning and not after the last one's end.
  std::vector<double> PullBack(std::span<const Sample> samples,
                               const RatePullBack& pull_back) const;

 private:
  using Stages = std::array<std::vector<double>, DormandPrince::kStages>;
  struct Step {
    double begin;
    double length;
    Stages states;
  };

  std::vector<Step> steps_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_DORMAND_PRINCE_ADJOINT_H_
