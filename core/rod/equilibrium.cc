#include "core/rod/equilibrium.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace slinky {

absl::Status Settle(const Surroundings& surroundings, double frequency, const StopCheck& stop,
                    NewtonSolver* solver, RodShape* shape) {
  constexpr int kMaxSteps = 400;
  const double stiffness = frequency * frequency;
  const double accuracy = 1e-8 * shape->lengths.sum();
  const double rough = 1e-4 * shape->lengths.sum() / shape->nodes;
  double inertia = stiffness;
  double tolerance = rough;
  absl::Status failure = absl::AbortedError("it kept moving");
  Dofs before;
  for (int step = 0; step < kMaxSteps && inertia < 1e14 * stiffness; ++step) {
    before = shape->dofs;
    const absl::Status solved = solver->Solve({.surroundings = surroundings,
                                               .inertia = inertia,
                                               .target = before,
                                               .guess = nullptr,
                                               .tolerance = tolerance,
                                               .quasi_static = true},
                                              stop, shape);
    if (absl::IsAborted(solved)) {
      failure = solved;
      inertia *= 16;
      continue;
    }
    if (!solved.ok()) return solved;
    // In the slowest mode, this much of the way is left after a step of length `moved`.
    const double moved = (shape->dofs - before).topRows<3>().cwiseAbs().maxCoeff();
    const double left = moved * std::max(inertia / stiffness, 1e-2);
    if (left <= accuracy && tolerance <= accuracy && inertia <= 1e-2 * stiffness) {
      return absl::OkStatus();
    }
    tolerance = std::min(rough, std::max(accuracy, 1e-3 * left));
    const int iterations = solver->iterations();
    inertia = std::max(inertia / (iterations <= 12   ? 30
                                  : iterations <= 30 ? 4
                                                     : 1.5),
                       1e-6 * stiffness);
  }
  return absl::AbortedError(
      absl::StrCat("no equilibrium was found for the start, at t = 0 s: ", failure.message(),
                   "; start from rest with damping instead"));
}

}  // namespace slinky
