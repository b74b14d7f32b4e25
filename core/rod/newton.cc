#include "core/rod/newton.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/check.h"
#include "core/rod/elasticity.h"
#include "core/status_macros.h"

namespace slinky::rod {
namespace {

// A solve that needs more is cheaper as two shorter steps.
constexpr int kMaxIterations = 60;
// Gauss-Newton is cheaper and always definite, so it gets this many iterations first.
constexpr int kCheapIterations = 8;
// A factorization serves until the edges have turned by this angle. Stretching is so stiff that
// older tangents would send its forces sideways.
constexpr double kStaleRotation = 4e-3;
// A direction along which not even 1/4096 of the step lowers the energy is no descent.
constexpr int kMaxHalvings = 12;
// Energies are sums over up to a million nodes, and agree to about this share.
constexpr double kEnergyRounding = 1e-11;
// On the diagonal, this makes an unknown follow its right-hand side alone.
constexpr double kRigid = 1e60;
constexpr size_t kMaxMatrixBytes = size_t{3} << 30;

}  // namespace

NewtonSolver::NewtonSolver(const RodModel& model, Terms terms)
    : model_(model),
      terms_(std::move(terms)),
      current_(model.nodes),
      trial_(model.nodes),
      gradient_(ZeroDofs(model.nodes)),
      step_(ZeroDofs(model.nodes)),
      elongations_(ZeroScalars(model.nodes)),
      first_columns_(model.nodes) {}

absl::Status NewtonSolver::Solve(const RodShape& start, const StepContext& context,
                                 const Histories& histories, const NewtonOptions& options,
                                 const StopCheck& stop) {
  SLINKY_CHECK(start.nodes == model_.nodes && histories.size() == terms_.size());
  SLINKY_CHECK(context.inertia > 0 && options.tolerance > 0);
  for (size_t k = 0; k < terms_.size(); ++k) terms_[k]->Begin(start, context, histories[k]);
  if (!options.guess) step_.setZero();
  const Dofs& guess = options.guess ? *options.guess : step_;
  MoveRod(start, guess, SafeShare(start, guess), &current_);
  for (const auto& term : terms_) term->Evaluate(current_);

  double turned_since_factoring = kStaleRotation;
  double last_size = INFINITY;
  for (iterations_ = 1; iterations_ <= kMaxIterations; ++iterations_) {
    if (stop()) return absl::CancelledError("stopped");
    constraints_.clear();
    for (const Grip* grip : context.surroundings->grips) grip->Constrain(current_, &constraints_);
    SLINKY_ASSIGN_OR_RETURN(const bool hessian_changed, Expand());
    if (hessian_changed || turned_since_factoring >= kStaleRotation) {
      const bool exact = options.quasi_static || iterations_ > kCheapIterations;
      absl::Status factored = Factor(exact, stop);
      if (exact && absl::IsAborted(factored)) factored = Factor(false, stop);
      SLINKY_RETURN_IF_ERROR(factored);
      turned_since_factoring = 0;
    } else {
      for (const auto& term : terms_) energy_ += term->KeepHessian();
    }
    SumGradient(current_);
    const double to_go = FindStep();
    const double share = SafeShare(current_, step_);
    const double size =
        std::max(step_.topRows<3>().cwiseAbs().maxCoeff(), rotation_ * model_.edge_length);
    if (!std::isfinite(size + energy_)) return absl::AbortedError("a force overflowed");

    const bool small = share == 1 && size <= options.tolerance;
    if (small) {
      const Move move = TryMove(1);
      const auto admits = [&](const auto& term) { return term->Admits(move); };
      if (std::all_of(terms_.begin(), terms_.end(), admits)) return absl::OkStatus();
    }
    // The energy may rise while the grips drag the rod along, and rounding hides a small step's.
    const double taken = SearchLine(share, small || to_go > options.tolerance);
    if (taken == 0) return absl::AbortedError("no step lowers the energy");
    // The factorization is kept only while whole steps at least halve from one to the next.
    const bool converging = taken == 1 && size < last_size / 2;
    turned_since_factoring += converging ? rotation_ : kStaleRotation;
    last_size = size;
  }
  return absl::AbortedError(
      absl::StrCat("Newton's method did not converge in ", kMaxIterations, " iterations"));
}

void NewtonSolver::Commit(RodShape* shape, Histories* histories) {
  for (size_t k = 0; k < terms_.size(); ++k) terms_[k]->Finish(trial_, &(*histories)[k]);
  std::swap(*shape, trial_);
}

const Dofs& NewtonSolver::Evaluate(const RodShape& shape, const Surroundings& surroundings) {
  const StepContext context{.surroundings = &surroundings};
  const TermHistory fresh;
  for (const auto& term : terms_) {
    term->Begin(shape, context, fresh);
    term->Evaluate(shape);
  }
  SumGradient(shape);
  return gradient_;
}

Readings NewtonSolver::Read() const {
  Readings readings;
  for (const auto& term : terms_) term->Read(&readings);
  return readings;
}

absl::StatusOr<bool> NewtonSolver::Expand() {
  energy_ = 0;
  bool hessian_changed = false;
  for (const auto& term : terms_) {
    SLINKY_ASSIGN_OR_RETURN(const Term::Expansion expansion, term->Expand(current_));
    energy_ += expansion.energy;
    hessian_changed = hessian_changed || expansion.hessian_changed;
  }
  return hessian_changed;
}

void NewtonSolver::SumGradient(const RodShape& shape) {
  gradient_.setZero();
  for (const auto& term : terms_) term->AddGradient(shape, &gradient_);
}

absl::Status NewtonSolver::Factor(bool exact, const StopCheck& stop) {
  const int nodes = model_.nodes;
  for (int i = 0; i < nodes; ++i) first_columns_[i] = std::max(i - 2, 0);
  for (const auto& term : terms_) term->Couple(first_columns_);
  if (Skyline::Size(first_columns_) > kMaxMatrixBytes / sizeof(Skyline::Block)) {
    return absl::ResourceExhaustedError(absl::StrCat("contact: the contacts need over ",
                                                     kMaxMatrixBytes >> 30,
                                                     " GiB to solve; use fewer nodes"));
  }
  Skyline& matrix = hessian_.matrix;
  matrix.Reshape(first_columns_);
  hessian_.exact = exact;
  for (const auto& term : terms_) term->AddHessian(current_, &hessian_);
  matrix.block(nodes - 1, nodes - 1)(3, 3) = kRigid;  // The last node has no edge to twist.
  for (const Constraint& held : constraints_) {
    matrix.block(held.node, held.node)(held.row, held.row) = kRigid;
  }
  return matrix.Factor(stop);
}

double NewtonSolver::FindStep() {
  step_ = -gradient_;
  double to_go = 0;
  for (const auto& [node, row, way] : constraints_) {
    step_(row, node) = kRigid * way;
    to_go = std::max(to_go, std::abs(way) * (row == kTwistRow ? model_.edge_length : 1));
  }
  hessian_.matrix.Solve(&step_);
  return to_go;
}

double NewtonSolver::SafeShare(const RodShape& shape, const Dofs& step) {
  rotation_ = MeasureStep(shape, step, &elongations_);
  double share = rotation_ > kMaxRotation ? kMaxRotation / rotation_ : 1;
  for (const auto& term : terms_) share = term->SafeShare(shape, step, share);
  return share;
}

Move NewtonSolver::TryMove(double share) {
  MoveRod(current_, step_, share, &trial_);
  return {current_, step_, elongations_, share, trial_};
}

double NewtonSolver::SearchLine(double share, bool forced) {
  // A grip that is within the tolerance of its target still works against its reaction, and that
  // can outweigh what a late iteration gains. It is no fault of the step, so it is taken off.
  double grips_work = 0;
  for (const auto& [node, row, way] : constraints_) grips_work += gradient_(row, node) * way;

  for (int halvings = 0; halvings < kMaxHalvings && share > 0; ++halvings, share /= 2) {
    const Move move = TryMove(share);
    double change = -energy_ - share * grips_work;
    double magnitude = 0;
    for (const auto& term : terms_) {
      const double energy = term->EvaluateMove(move);
      change += energy;
      magnitude += std::abs(energy);
    }
    if (std::isfinite(change) && (forced || change <= kEnergyRounding * magnitude)) {
      std::swap(current_, trial_);
      return share;
    }
  }
  return 0;
}

}  // namespace slinky::rod
