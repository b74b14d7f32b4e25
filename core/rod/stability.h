// How a rod is made to leave a state that only its symmetry keeps it in.
#ifndef SLINKY_CORE_ROD_STABILITY_H_
#define SLINKY_CORE_ROD_STABILITY_H_

#include <span>

#include "absl/status/statusor.h"
#include "core/rod/constraint.h"
#include "core/rod/motion.h"
#include "core/rod/newton.h"

namespace slinky::rod {

// A state counts as stable if this much inertia, in 1/s², makes its Hessian definite. That is 1% of
// the slowest mode's stiffness, so free motions and the Hessian's small errors pass.
inline double StabilityMargin(double frequency) { return 1e-2 * frequency * frequency; }

// Adds a smooth velocity that has no symmetry, and is the same in every run. It would deflect the
// slowest mode by a millionth of the rod's length.
void Nudge(const RodModel& model, double frequency, std::span<const Constraint> held,
           RodMotion* motion);

struct BucklingMode {
  Dofs move;       // It turns no edge by more than a twentieth of a radian.
  double inertia;  // A little more than it takes to make the Hessian definite.
};

// The most unstable motion from the solver's last iterate, if there is one.
absl::StatusOr<std::optional<BucklingMode>> FindBucklingMode(const RodModel& model,
                                                             const RodShape& shape,
                                                             double frequency,
                                                             const StopCheck& stop,
                                                             NewtonSolver* solver);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_STABILITY_H_
