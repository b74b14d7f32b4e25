// The time integrators of a chain.
#ifndef SLINKY_CORE_CHAIN_STEPPER_H_
#define SLINKY_CORE_CHAIN_STEPPER_H_

#include <memory>
#include <optional>

#include "absl/status/status.h"
#include "core/chain/chain.h"
#include "core/chain/motion.h"
#include "core/chain/strain_range.h"
#include "core/engine/archive.h"
#include "core/engine/engine.h"

namespace slinky {

// Moves a chain, which must outlive it.
class Stepper {
 public:
  virtual ~Stepper() = default;

  // Forgets all earlier steps.
  virtual void Begin() = 0;

  // Steps to exactly `time`, which is after the chain's and not after `forcing.until`. Held bars
  // move at the velocities that they have.
  virtual absl::Status Advance(const Forcing& forcing, double time, const StopCheck& stop) = 0;

  // The chain's velocities may lack a part that only the stepper knows. This gives them whole, and
  // has no effect on later steps.
  virtual void Velocities(const Forcing& forcing, Triples* velocities) = 0;

  virtual void Save(ArchiveWriter* archive) const = 0;
  virtual void Restore(ArchiveReader* archive) = 0;
};

struct StepLimits {
  double longest;   // s.
  double shortest;  // A need for less is a failure.
};

// Velocity Verlet for elasticity, with one evaluation a step, and implicit contact. The step
// follows the stiffest mode, at first over the `expected` strains.
std::unique_ptr<Stepper> MakeVerletStepper(Chain* chain, const StepLimits& limits,
                                           const std::optional<StrainRange>& expected);

// Dormand-Prince for all forces. It resolves each collision in time, so contact is elastic, and
// slow.
std::unique_ptr<Stepper> MakeAdaptiveStepper(Chain* chain, const StepLimits& limits,
                                             double tolerance);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_STEPPER_H_
