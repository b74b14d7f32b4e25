#include "core/rod/equilibrium.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace slinky::rod {
namespace {

// An ordinary solve takes about ten steps.
constexpr int kMaxSteps = 400;
// The accuracy, as a share of the wire's length.
constexpr double kAccuracy = 1e-8;
// Steps on the way are solved to this share of an edge.
constexpr double kRoughAccuracy = 1e-4;

// Inertia is counted in squares of the slowest frequency. Below kNegligibleInertia a step goes 99%
// of the way. kLeastInertia keeps the matrix of a free body regular, and past kGreatestInertia a
// step's move is lost in rounding.
constexpr double kNegligibleInertia = 1e-2;
constexpr double kLeastInertia = 1e-6;
constexpr double kGreatestInertia = 1e14;
// After a failure, the next try is a quarter as long in time.
constexpr double kRetreat = 16;

// The factor by which inertia falls after a step: the harder that was, the less.
double Advance(int iterations) {
  if (iterations <= 12) return 30;
  return iterations <= 30 ? 4 : 1.5;
}

}  // namespace

absl::Status Settle(const Surroundings& surroundings, double frequency, const StopCheck& stop,
                    NewtonSolver* solver, RodShape* shape) {
  const double accuracy = kAccuracy * shape->lengths.sum();
  const double rough = kRoughAccuracy * shape->lengths.sum() / shape->nodes;
  double inertia = 1;
  double tolerance = rough;
  absl::Status failure = absl::AbortedError("it kept moving");
  Histories histories(solver->term_count());
  for (int step = 0; step < kMaxSteps && inertia < kGreatestInertia; ++step) {
    const StepContext context{.surroundings = &surroundings,
                              .inertia = inertia * frequency * frequency,
                              .target = &shape->dofs};
    const absl::Status solved = solver->Solve(*shape, context, histories,
                                              {.tolerance = tolerance, .quasi_static = true}, stop);
    if (absl::IsAborted(solved)) {
      failure = solved;
      inertia *= kRetreat;
      continue;
    }
    if (!solved.ok()) return solved;
    const double moved = (solver->solution().dofs - shape->dofs).topRows<3>().cwiseAbs().maxCoeff();
    solver->Commit(shape, &histories);
    // In the slowest mode, this much of the way is left after such a step.
    const double left = moved * std::max(inertia, kNegligibleInertia);
    if (left <= accuracy && tolerance <= accuracy && inertia <= kNegligibleInertia) {
      return absl::OkStatus();
    }
    // The next step's error should be small against that.
    tolerance = std::min(rough, std::max(accuracy, 1e-3 * left));
    inertia = std::max(inertia / Advance(solver->iterations()), kLeastInertia);
  }
  return absl::AbortedError(
      absl::StrCat("no equilibrium was found for the start, at t = 0 s: ", failure.message(),
                   "; start from rest with damping instead"));
}

}  // namespace slinky::rod
