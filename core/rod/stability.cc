#include "core/rod/stability.h"

#include <algorithm>
#include <cmath>

#include "core/rod/elasticity.h"
#include "core/status_macros.h"

namespace slinky::rod {
namespace {

// Waves whose lengths and phases have no common measure, so that every low mode has a share. Their
// amplitude is 1.
Dofs Ripple(const RodModel& model) {
  Dofs ripple = ZeroDofs(model.nodes);
  for (int i = 0; i <= model.edges; ++i) {
    const double at = model.arc[i] / model.arc.back();
    ripple.col(i).head<3>() << std::sin(4 * at + 1), std::sin(5 * at + 0.3), std::sin(7 * at + 2);
  }
  return ripple;
}

}  // namespace

void Nudge(const RodModel& model, double frequency, std::span<const Constraint> held,
           RodMotion* motion) {
  Dofs nudge = 1e-6 * model.arc.back() * frequency * Ripple(model);
  for (const Constraint& constraint : held) nudge(constraint.row, constraint.node) = 0;
  motion->velocities += nudge;
}

absl::StatusOr<std::optional<BucklingMode>> FindBucklingMode(const RodModel& model,
                                                             const RodShape& shape,
                                                             double frequency,
                                                             const StopCheck& stop,
                                                             NewtonSolver* solver) {
  const double margin = StabilityMargin(frequency);
  double inertia = margin;
  for (;; inertia *= 2) {
    SLINKY_ASSIGN_OR_RETURN(const bool definite, solver->IsDefinite(inertia, stop));
    if (definite) break;
    if (!std::isfinite(inertia)) return absl::AbortedError("a force overflowed");
  }
  if (inertia == margin) return std::nullopt;

  // Inverse iteration. The shift is within twice the mode's eigenvalue, so each round doubles the
  // mode against all stable ones.
  constexpr int kRounds = 12;
  Dofs mode = Ripple(model);
  for (int round = 0; round < kRounds; ++round) {
    mode = model.masses.cwiseProduct(mode);
    solver->ApplyInverse(&mode);
    mode.normalize();
  }
  Eigen::VectorXd elongations = ZeroScalars(model.nodes);
  const double angle = std::max(MeasureStep(shape, mode, &elongations),
                                mode.topRows<3>().cwiseAbs().maxCoeff() / model.arc.back());
  return BucklingMode{0.05 / angle * mode, inertia};
}

}  // namespace slinky::rod
