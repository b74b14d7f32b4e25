// Chooses Verlet's step as a chain moves.
#ifndef SLINKY_CORE_CHAIN_STEP_CONTROL_H_
#define SLINKY_CORE_CHAIN_STEP_CONTROL_H_

#include <cstdint>
#include <optional>

#include "absl/status/status.h"
#include "core/chain/chain.h"
#include "core/chain/stepper.h"
#include "core/chain/strain_range.h"
#include "core/engine/archive.h"

namespace slinky {

// Keeps a range of strains and a step that is stable over all of it. The range widens as soon as
// the chain leaves it, and narrows once the chain has long kept to a part. Each change of step
// costs Verlet a little of its conservation of energy, so small gains are passed over.
class StepControl {
 public:
  // It begins with the `expected` strains, if there are any.
  StepControl(Chain* chain, const StepLimits& limits, const std::optional<StrainRange>& expected)
      : chain_(*chain), limits_(limits), expected_(expected.value_or(StrainRange{})) {}

  void Begin();

  // Looks at the evaluated chain before a step. If this returns false, call Choose first.
  bool Holds();
  absl::Status Choose();

  double longest_step() const;

  void Save(ArchiveWriter* archive) const;
  void Restore(ArchiveReader* archive);

 private:
  double StepOver(const StrainRange& range) const;

  Chain& chain_;
  const StepLimits limits_;
  const StrainRange expected_;

  StrainRange covered_;
  double stable_step_ = 0;  // 0 until it is chosen.
  // The strains since the last review, and the step count at which the next is due.
  StrainRange recent_;
  int64_t next_review_ = 0;
};

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_STEP_CONTROL_H_
