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

// Gauss-Newton is cheaper and always definite, so it gets this many iterations first.
constexpr int kCheapIterations = 8;
// Contacts that open and close can send the iterates in a circle. Once steps no longer shrink after
// so many iterations, they are halved.
constexpr int kPatientIterations = 12;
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
      elongations_(ZeroScalars(model.nodes)) {}

absl::Status NewtonSolver::Solve(const RodShape& start, const StepContext& context,
                                 const Histories& histories, const NewtonOptions& options,
                                 const StopCheck& stop) {
  SLINKY_CHECK(start.nodes == model_.nodes && histories.size() == terms_.size());
  SLINKY_CHECK(context.inertia > 0 && options.tolerance > 0);
  context_ = context;
  for (size_t k = 0; k < terms_.size(); ++k) terms_[k]->Begin(start, context_, histories[k]);
  if (!options.guess) step_.setZero();
  const Dofs& guess = options.guess ? *options.guess : step_;
  MoveRod(start, guess, SafeShare(start, guess), &current_);
  for (const auto& term : terms_) term->Guess(current_);

  const bool has_torque = context.surroundings->has_torque();
  Matrix kind = Matrix::kGaussNewton;
  double turned_since_factoring = kStaleRotation;
  double last_size = INFINITY;
  int exact_from = options.quasi_static ? 1 : kCheapIterations + 1;
  for (iterations_ = 1; iterations_ <= options.max_iterations; ++iterations_) {
    if (stop()) return absl::CancelledError("stopped");
    context.surroundings->Constrain(current_, &constraints_);
    SLINKY_ASSIGN_OR_RETURN(const bool hessian_changed, Expand());
    if (hessian_changed || turned_since_factoring >= kStaleRotation) {
      if (iterations_ >= exact_from) {
        kind = has_torque ? Matrix::kExactWithTorques : Matrix::kExact;
      }
      absl::Status factored = Factor(kind, 0, stop);
      if (kind != Matrix::kGaussNewton && absl::IsAborted(factored)) {
        // An indefinite Hessian seldom mends in one iteration.
        exact_from = iterations_ + 2;
        kind = Matrix::kGaussNewton;
        factored = Factor(kind, 0, stop);
      }
      SLINKY_RETURN_IF_ERROR(factored);
      turned_since_factoring = 0;
    } else {
      for (const auto& term : terms_) term->KeepHessian();
    }
    const double to_go = FindStep();
    const double share = SafeShare(current_, step_);
    size_ = std::max(step_.topRows<3>().cwiseAbs().maxCoeff(), rotation_ * model_.edge_length);
    if (!std::isfinite(size_ + energy_)) return absl::AbortedError("a force overflowed");

    const bool small = share == 1 && size_ <= options.tolerance;
    if (small || (share == 1 && to_go <= options.tolerance && IsRoughlySolved(options))) {
      SLINKY_ASSIGN_OR_RETURN(const bool admitted, Admits(TryMove(1)));
      ended_roughly_ = !small;
      if (admitted) return absl::OkStatus();
    }
    const bool circling = iterations_ > kPatientIterations && size_ > 0.7 * last_size;
    // The energy may rise while the grips drag the rod along, and rounding hides a small step's.
    // Under torques there is none to lower.
    const double taken =
        SearchLine(circling ? share / 2 : share,
                   small || to_go > options.tolerance || kind == Matrix::kExactWithTorques);
    if (taken == 0) return absl::AbortedError("no step lowers the energy");
    // The factorization is kept only while whole steps at least halve from one to the next.
    const bool converging = taken == 1 && size_ < last_size / 2;
    turned_since_factoring += converging ? rotation_ : kStaleRotation;
    last_size = size_;
  }
  return absl::AbortedError(
      absl::StrCat("Newton's method did not converge in ", options.max_iterations, " iterations"));
}

// A correction that turns an edge by an angle stretches it, and bends its path, by half that angle
// times its size. The first is never enough: its forces of contact come from the guess, and can add
// energy.
bool NewtonSolver::IsRoughlySolved(const NewtonOptions& options) const {
  return iterations_ > 1 && options.mean_tolerance > 0 &&
         rotation_ * size_ / 2 <= options.tolerance &&
         model_.RootMeanSquare(step_) <= options.mean_tolerance;
}

absl::StatusOr<bool> NewtonSolver::Admits(const Move& move) {
  for (const auto& term : terms_) {
    SLINKY_ASSIGN_OR_RETURN(const bool admitted, term->Admits(move));
    if (!admitted) return false;
  }
  for (const auto& term : terms_) term->Conclude();
  // The last move's stretch of second order is no strain. It would show as a false tension, and the
  // next solve takes it back.
  trial_.lengths = current_.lengths + elongations_;
  return true;
}

void NewtonSolver::Account(const StepMotion& motion, Ledger* ledger) {
  for (const auto& term : terms_) term->Account(motion, ledger);
}

void NewtonSolver::Commit(RodShape* shape, Histories* histories) {
  for (size_t k = 0; k < terms_.size(); ++k) terms_[k]->Finish(trial_, &(*histories)[k]);
  std::swap(*shape, trial_);
}

absl::StatusOr<bool> NewtonSolver::IsDefinite(double inertia, const StopCheck& stop) {
  const absl::Status factored = Factor(Matrix::kExact, inertia - context_.inertia, stop);
  if (factored.ok() || absl::IsAborted(factored)) return factored.ok();
  return factored;
}

void NewtonSolver::ApplyInverse(Dofs* vector) {
  for (const Constraint& held : constraints_) (*vector)(held.row, held.node) = 0;
  hessian_.matrix.Solve(vector);
}

void NewtonSolver::Prime(const RodShape& shape, const Surroundings& surroundings,
                         Histories* histories, Readings* readings) {
  context_ = {.surroundings = &surroundings};
  histories->assign(terms_.size(), {});
  for (size_t k = 0; k < terms_.size(); ++k) {
    terms_[k]->Begin(shape, context_, (*histories)[k]);
    terms_[k]->Evaluate(shape);
  }
  Read(readings);
  for (size_t k = 0; k < terms_.size(); ++k) terms_[k]->Finish(shape, &(*histories)[k]);
}

void NewtonSolver::Recall(const RodShape& shape, const Surroundings& surroundings,
                          const Histories& histories) {
  context_ = {.surroundings = &surroundings};
  for (size_t k = 0; k < terms_.size(); ++k) terms_[k]->Recall(shape, context_, histories[k]);
}

void NewtonSolver::Read(Readings* readings) const {
  *readings = {.obstacle_forces = std::move(readings->obstacle_forces)};
  readings->obstacle_forces.assign(context_.surroundings->obstacles.size(),
                                   Eigen::Vector3d::Zero());
  for (const auto& term : terms_) term->Read(readings);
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

const Dofs& NewtonSolver::Gradient(const RodShape& shape) {
  gradient_.setZero();
  for (const auto& term : terms_) term->AddGradient(shape, &gradient_);
  return gradient_;
}

absl::Status NewtonSolver::Factor(Matrix kind, double extra_inertia, const StopCheck& stop) {
  const int nodes = model_.nodes;
  if (!hessian_.matrix.Clear(nodes, stop)) return absl::CancelledError("stopped");
  hessian_.exact = kind != Matrix::kGaussNewton;
  hessian_.skew = kind == Matrix::kExactWithTorques ? &skew_ : nullptr;
  if (hessian_.skew) skew_.ReshapeAsBand(nodes, BlockMatrix::kBand);
  for (const auto& term : terms_) term->AddHessian(current_, &hessian_);
  Skyline& band = hessian_.matrix.band();
  for (int i = 0; i < nodes && hessian_.exact; ++i) {
    band.block(i, i).diagonal() += extra_inertia * model_.masses.col(i);
    // A rod that is free to spin about itself has next to no inertia against that.
    band.block(i, i)(kTwistRow, kTwistRow) *= 1 + 1e-12;
  }
  band.block(nodes - 1, nodes - 1)(kTwistRow, kTwistRow) = kRigid;  // It has no edge to twist.
  for (const Constraint& held : constraints_)
    band.block(held.node, held.node)(held.row, held.row) = kRigid;
  // Two turns of a coil's nodes, each with a normal force and two of friction; or a few strands
  // that cross.
  const int local_springs = std::max(6 * model_.nodes_per_cycle, 24);
  return hessian_.matrix.Factor({.local_springs = local_springs,
                                 .max_bytes = kMaxMatrixBytes,
                                 .definite_band = !hessian_.exact,
                                 .skew = hessian_.skew},
                                stop);
}

double NewtonSolver::FindStep() {
  step_ = -Gradient(current_);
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
  return {current_, step_, elongations_, size_, share, trial_};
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
