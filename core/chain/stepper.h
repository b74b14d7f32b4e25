// What the time integrators of a chain have in common.
#ifndef SLINKY_CORE_CHAIN_STEPPER_H_
#define SLINKY_CORE_CHAIN_STEPPER_H_

#include "absl/status/status.h"
#include "core/base/archive.h"
#include "core/chain/motion.h"
#include "core/engine/engine.h"

namespace slinky::chain {

// Moves a chain, which must outlive it. The chain is evaluated at its poses before and after each
// call.
template <class Space>
class Stepper {
 public:
  virtual ~Stepper() = default;

  // Forgets all earlier steps. Call it, or Restore, before the first.
  virtual void Begin() = 0;

  // Steps to exactly `time`, which is after the chain's and not after `forcing.until`.
  virtual absl::Status Advance(const Forcing<Space>& forcing, double time,
                               const StopCheck& stop) = 0;

  // The chain's velocities may lack a part that only the stepper knows. This gives them whole, and
  // the sum of all forces but damping. It has no effect on later steps.
  virtual void Observe(const Forcing<Space>& forcing, typename Space::Vectors* velocities,
                       typename Space::Vectors* forces) = 0;

  // What one step leaves to the next.
  virtual void Save(ArchiveWriter* archive) const = 0;
  virtual void Restore(ArchiveReader* archive) = 0;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_STEPPER_H_
