// Chooses Verlet's step as a chain moves.
#ifndef SLINKY_CORE_CHAIN_STEP_CONTROL_H_
#define SLINKY_CORE_CHAIN_STEP_CONTROL_H_

#include <optional>

#include "absl/status/status.h"
#include "core/chain/chain.h"
#include "core/chain/strain_range.h"

namespace slinky::chain {

struct StepLimits {
  double longest;   // s.
  double shortest;  // s. A need for less is a failure.
};

// The limits for a scenario's chain: its `esnn.time_step`, or a step that keeps axial waves
// accurate.
StepLimits StepLimitsOf(const Scenario& scenario);

// Keeps a range of strains and a step that is stable over all of it. The range widens as soon as
// the chain leaves it. At regular reviews it narrows to the strains that were met since the last.
// All that it remembers is in the chain's state.
template <class Space>
class StepControl {
 public:
  // The range begins as the `expected` strains, if there are any.
  StepControl(Chain<Space>* chain, const StepLimits& limits,
              const std::optional<StrainRange>& expected)
      : chain_(*chain),
        choice_(chain->state.step_choice),
        limits_(limits),
        expected_(expected.value_or(StrainRange{})) {}

  void Begin();

  // Call it on the evaluated chain before each step. ABORTED if no step above the shortest is
  // stable.
  absl::Status Update();

  double longest_step() const;

 private:
  absl::Status Widen();
  void Review();
  double StepOver(const StrainRange& range) const;

  Chain<Space>& chain_;
  StepChoice& choice_;
  const StepLimits limits_;
  const StrainRange expected_;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_STEP_CONTROL_H_
