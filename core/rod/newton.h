// Newton's method for one implicit step of a rod, in time or towards equilibrium.
#ifndef SLINKY_CORE_ROD_NEWTON_H_
#define SLINKY_CORE_ROD_NEWTON_H_

#include <Eigen/Core>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "core/rod/rod.h"
#include "core/rod/term.h"

namespace slinky::rod {

using Histories = std::vector<TermHistory>;  // One for each term.

struct NewtonOptions {
  const Dofs* guess = nullptr;  // A move to begin with.
  double tolerance = 0;         // On the last correction, in m.
  // A greater correction also ends the solve if its root mean square is below this, and what it
  // leaves in second order is within the tolerance.
  double mean_tolerance = 0;
  // Whether inertia is too small to hide an inexact Hessian.
  bool quasi_static = false;
  // A solve that needs more is cheaper as two shorter steps.
  int max_iterations = 60;
};

// Minimizes the sum of its terms under the grips' constraints. It holds all working memory, and no
// state: a solve depends on its arguments alone.
class NewtonSolver {
 public:
  // `model` must outlive this.
  NewtonSolver(const RodModel& model, Terms terms);

  size_t term_count() const { return terms_.size(); }

  // Finds solution() from `start`, whose gaps are all open. ABORTED means that a shorter step may
  // succeed.
  absl::Status Solve(const RodShape& start, const StepContext& context, const Histories& histories,
                     const NewtonOptions& options, const StopCheck& stop);
  const RodShape& solution() const { return trial_; }
  int iterations() const { return iterations_; }
  // Whether the solve ended by its mean tolerance.
  bool ended_roughly() const { return ended_roughly_; }
  // After a step in time, and before Commit.
  void Account(const StepMotion& motion, Ledger* ledger);
  // Moves the solution into `shape`, and the terms' new histories into `histories`.
  void Commit(RodShape* shape, Histories* histories);

  // Whether the exact Hessian at the last solve's last iterate is positive definite, with this
  // inertia in place of the solve's. The solve's context must still be alive.
  absl::StatusOr<bool> IsDefinite(double inertia, const StopCheck& stop);
  // Multiplies by the inverse of the last matrix that was factored. What is held becomes zero.
  void ApplyInverse(Dofs* vector);
  bool determinant_is_positive() const { return hessian_.matrix.determinant_is_positive(); }

  // Makes the histories of a rod that has just been put into `shape`, and reads that.
  void Prime(const RodShape& shape, const Surroundings& surroundings, Histories* histories,
             Readings* readings);
  // Takes up a committed state.
  void Recall(const RodShape& shape, const Surroundings& surroundings, const Histories& histories);
  // Of all potential energy, after Recall of a state that has a hold. It is valid until the next
  // call.
  const Dofs& Gradient(const RodShape& shape);
  // After Commit or Recall.
  void Read(Readings* readings) const;

 private:
  // Returns whether the last factorization no longer serves.
  absl::StatusOr<bool> Expand();
  bool IsRoughlySolved(const NewtonOptions& options) const;
  absl::StatusOr<bool> Admits(const Move& move);
  enum class Matrix { kGaussNewton, kExact, kExactWithTorques };
  absl::Status Factor(Matrix kind, double extra_inertia, const StopCheck& stop);
  // Sets step_, and returns how far the constraints have still to move, in m.
  double FindStep();
  // The longest share of `step` that all terms allow. It sets elongations_ and rotation_.
  double SafeShare(const RodShape& shape, const Dofs& step);
  Move TryMove(double share);
  // Moves by the longest of share, share / 2, … that lowers the energy, or if `forced` that keeps
  // it finite. Returns that share, or 0.
  double SearchLine(double share, bool forced);

  const RodModel& model_;
  Terms terms_;
  StepContext context_;
  RodShape current_;
  RodShape trial_;
  double energy_ = 0;  // Of the terms' expansions at current_.
  Dofs gradient_;
  Dofs step_;
  Eigen::VectorXd elongations_;
  double rotation_ = 0;  // Of the edge that the whole step turns most, in rad.
  double size_ = 0;      // Of the whole step, in m.
  std::vector<Constraint> constraints_;
  Hessian hessian_;
  Skyline skew_;
  int iterations_ = 0;
  bool ended_roughly_ = false;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_NEWTON_H_
