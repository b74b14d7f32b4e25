#include "core/rod/newton.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/rod/frames.h"
#include "core/rod/moment_stiffness.h"
#include "core/status_macros.h"

namespace slinky {
namespace {

constexpr int kMaxIterations = 60;
// Gauss-Newton is cheaper and always definite, so it gets this many iterations first.
constexpr int kCheapIterations = 8;
// An edge turns by at most this angle in one iteration.
constexpr double kMaxRotation = 0.4;
// A factorization serves until the edges have turned by this angle. Stretching is so stiff that
// older tangents would send its forces sideways.
constexpr double kStaleRotation = 4e-3;
// At π a vertex would silently slip by a whole turn. No iteration can leap this margin on both
// sides.
constexpr double kMaxTwist = std::numbers::pi - kMaxRotation;
// On the diagonal, this makes an unknown follow its right-hand side alone.
constexpr double kRigid = 1e60;
constexpr size_t kMaxMatrixBytes = size_t{3} << 30;

void AddLoad(const RodShape& shape, const Surroundings::PointLoad& load, Dofs* gradient) {
  for (int i = load.nodes.first; i <= load.nodes.last; ++i) {
    const double weight = load.nodes.weight(i);
    gradient->col(i).head<3>() -= weight * load.force;
    // A node shares its torque between its edges.
    for (const int edge : {std::max(i - 1, 0), std::min(i, shape.nodes - 2)}) {
      gradient->middleCols<2>(edge) -= MomentOnEdge(shape, edge, weight / 2 * load.torque);
    }
  }
}

void AddStiffness(const ContactTerm& term, Skyline* matrix) {
  const std::array<int, 4> nodes = term.nodes();
  for (int i = 0; i < 4; ++i) {
    const Eigen::Vector4d scaled = term.stiffness * term.gap_gradient.col(i);
    for (int j = 0; j <= i; ++j) {
      matrix->block(nodes[i], nodes[j]).noalias() += scaled * term.gap_gradient.col(j).transpose();
    }
  }
}

// How stiffly a Slinky resists at one contact: by a node's inertia, and by bending within a turn.
// Only the iteration count depends on it, and that barely.
double GiveAtContact(const RodModel& model, double inertia) {
  const int middle = model.nodes / 2;
  const double turn = model.edge_length * std::max(model.nodes_per_cycle, 1);
  return 2 * inertia * model.masses(0, middle) +
         100 * model.strain_stiffness(middle, 1) * std::pow(model.edge_length / turn / turn, 2);
}

}  // namespace

NewtonSolver::NewtonSolver(const RodModel& model, const std::optional<Barrier>& barrier)
    : model_(model),
      current_(model.nodes),
      trial_(model.nodes),
      elasticity_(model.nodes),
      outer_gradient_(ZeroDofs(model.nodes)),
      gradient_(ZeroDofs(model.nodes)),
      step_(ZeroDofs(model.nodes)),
      elongations_(ZeroScalars(model.nodes)),
      tensions_(ZeroScalars(model.nodes)),
      usable_tensions_(ZeroScalars(model.nodes)),
      first_columns_(model.nodes) {
  if (barrier) contact_.emplace(Contact{{model, *barrier}, {model, *barrier}});
}

absl::Status NewtonSolver::Solve(const ImplicitStep& problem, const StopCheck& stop,
                                 RodShape* shape) {
  const double give = GiveAtContact(model_, problem.inertia);
  if (!problem.guess) step_.setZero();
  const Dofs& guess = problem.guess ? *problem.guess : step_;
  if (contact_) contact_->edges.Forget();
  const double first_share = SafeShare(*shape, guess);
  BeginAt(*shape, problem.carry, problem.earlier_stack_forces);
  MoveRod(*shape, guess, first_share, &current_);
  EvaluateElasticity(model_, current_, &elasticity_);
  MeasureContact(current_);
  if (contact_ && contact_->edges.least_gap() <= 0) {
    return absl::AbortedError("the coil is so distorted that its wire has run into itself");
  }

  double staleness = kStaleRotation;
  double last_size = INFINITY;
  bool exact = problem.quasi_static;
  for (iterations_ = 1; iterations_ <= kMaxIterations; ++iterations_) {
    if (stop()) return absl::CancelledError("stopped");
    if (elasticity_.largest_twist > kMaxTwist) {
      return absl::AbortedError(
          "the rod is twisted by nearly half a turn at one node, which needs more nodes");
    }
    bool keep = staleness < kStaleRotation;
    if (contact_) {
      keep = keep && contact_->edges.terms().empty();
      keep = contact_->stack.Relinearize(give, keep) && keep;
    }
    SumGradient(current_, problem.surroundings);
    if (!keep) {
      exact = exact || iterations_ > kCheapIterations;
      absl::Status factored = Factor(problem, exact, stop);
      if (exact && absl::IsAborted(factored)) factored = Factor(problem, false, stop);
      SLINKY_RETURN_IF_ERROR(factored);
      staleness = 0;
    }
    const double to_go = FindStep(problem);
    const double share = SafeShare(current_, step_);
    const double size =
        std::max(step_.topRows<3>().cwiseAbs().maxCoeff(), rotation_ * model_.edge_length);
    if (!std::isfinite(size + elasticity_.energy)) return absl::AbortedError("a force overflowed");

    const bool small = share == 1 && size <= problem.tolerance;
    if (small) {
      MoveRod(current_, step_, 1, &trial_);
      MeasureContact(trial_);
      if (least_gap().value_or(1) > 0) {
        std::swap(*shape, trial_);
        return absl::OkStatus();
      }
    }
    const double taken = SearchLine(problem, share, small || to_go > problem.tolerance);
    if (taken == 0) return absl::AbortedError("no step lowers the energy");
    const bool brisk = taken == 1 && size < last_size / 2;
    staleness += brisk ? rotation_ : kStaleRotation;
    last_size = size;
  }
  return absl::AbortedError(
      absl::StrCat("Newton's method did not converge in ", kMaxIterations, " iterations"));
}

Balance NewtonSolver::Evaluate(const RodShape& shape, const Surroundings& surroundings) {
  if (contact_) {
    step_.setZero();
    contact_->edges.Forget();
    contact_->edges.SafeShare(shape, step_, 1);
  }
  BeginAt(shape, 0, nullptr);
  MeasureContact(shape);
  EvaluateElasticity(model_, shape, &elasticity_);
  SumGradient(shape, surroundings);
  return {.elastic_energy = elasticity_.energy,
          .contact_energy = contact_ ? contact_->stack.Energy() + contact_->edges.energy() : 0,
          .gradient = gradient_};
}

std::optional<double> NewtonSolver::least_gap() const {
  if (!contact_) return std::nullopt;
  const double at_edges = contact_->edges.least_gap();
  const double in_stack = contact_->stack.least_gap();
  if (model_.nodes_per_cycle == 0) return std::min(at_edges, contact_->edges.range());
  return std::min(at_edges, in_stack);
}

// The forces at the step's start are the first estimate of those at its end.
void NewtonSolver::BeginAt(const RodShape& shape, double carry,
                           const Eigen::VectorXd* earlier_stack_forces) {
  tensions_ = model_.stretch_stiffness.cwiseProduct(shape.lengths - model_.rest_lengths);
  if (!contact_) return;
  contact_->stack.Measure(shape);
  contact_->stack.Reset(carry, earlier_stack_forces);
}

void NewtonSolver::MeasureContact(const RodShape& shape) {
  if (!contact_) return;
  contact_->stack.Measure(shape);
  contact_->edges.Measure(shape);
}

double NewtonSolver::InnerEnergy() const {
  return elasticity_.energy + (contact_ ? contact_->stack.Energy() + contact_->edges.energy() : 0);
}

double NewtonSolver::SafeShare(const RodShape& shape, const Dofs& step) {
  rotation_ = MeasureStep(shape, step, &elongations_);
  const double share = rotation_ > kMaxRotation ? kMaxRotation / rotation_ : 1;
  return contact_ ? contact_->edges.SafeShare(shape, step, share) : share;
}

void NewtonSolver::SumGradient(const RodShape& shape, const Surroundings& surroundings) {
  const Eigen::Vector3d& g = surroundings.gravity;
  outer_gradient_ = Eigen::Vector4d(-g.x(), -g.y(), -g.z(), 0).asDiagonal() * model_.masses;
  for (const Surroundings::PointLoad& load : surroundings.loads) {
    AddLoad(shape, load, &outer_gradient_);
  }
  gradient_ = elasticity_.gradient + outer_gradient_;
  if (!contact_) return;
  terms_ = contact_->edges.terms();
  contact_->stack.AppendTerms(shape, &terms_);
  for (const ContactTerm& term : terms_) {
    gradient_.middleCols<2>(term.a) += term.gradient.leftCols<2>();
    gradient_.middleCols<2>(term.b) += term.gradient.rightCols<2>();
  }
}

absl::Status NewtonSolver::Factor(const ImplicitStep& problem, bool exact, const StopCheck& stop) {
  const int nodes = model_.nodes;
  for (int i = 0; i < nodes; ++i) first_columns_[i] = std::max(i - 2, 0);
  std::erase_if(terms_, [](const ContactTerm& term) { return term.stiffness == 0; });
  for (const ContactTerm& term : terms_) {
    for (const int row : {term.b, term.b + 1}) {
      first_columns_[row] = std::min(first_columns_[row], term.a);
    }
  }
  if (Skyline::Size(first_columns_) > kMaxMatrixBytes / sizeof(Skyline::Block)) {
    return absl::ResourceExhaustedError(absl::StrCat("contact: ", terms_.size(),
                                                     " contacts need over ", kMaxMatrixBytes >> 30,
                                                     " GiB to solve; use fewer nodes"));
  }
  matrix_.Reshape(first_columns_);
  if (!exact) usable_tensions_ = tensions_.cwiseMax(0);
  AssembleStiffness(model_, current_, elasticity_, exact ? tensions_ : usable_tensions_,
                    problem.inertia, &matrix_);
  if (exact) AddMomentStiffness(current_, elasticity_.moments, &matrix_);
  for (const ContactTerm& term : terms_) AddStiffness(term, &matrix_);
  matrix_.block(nodes - 1, nodes - 1)(3, 3) = kRigid;  // The last node has no edge to twist.
  for (const Grip* grip : problem.surroundings.grips) {
    grip->ForEachHeld(current_,
                      [&](int i, int row, double) { matrix_.block(i, i)(row, row) = kRigid; });
  }
  constexpr int kRowsBetweenChecks = 256;
  for (int row = 0; row < nodes; row += kRowsBetweenChecks) {
    if (row > 0 && stop()) return absl::CancelledError("stopped");
    if (!matrix_.Factor(row, std::min(row + kRowsBetweenChecks, nodes))) {
      return absl::AbortedError("the stiffness matrix is singular");
    }
  }
  return absl::OkStatus();
}

double NewtonSolver::FindStep(const ImplicitStep& problem) {
  step_ = problem.inertia * model_.masses.cwiseProduct(problem.target - current_.dofs) - gradient_;
  double to_go = 0;
  for (const Grip* grip : problem.surroundings.grips) {
    grip->ForEachHeld(current_, [&](int i, int row, double way) {
      step_(row, i) = kRigid * way;
      to_go = std::max(to_go, std::abs(way) * (row == 3 ? model_.edge_length : 1));
    });
  }
  // The clamps' last hair's breadth would cost more work against their reactions than a late
  // iteration gains, and the line search could not tell the two apart.
  clamp_work_ = 0;
  matrix_.Solve(&step_);
  for (const Grip* grip : problem.surroundings.grips) {
    grip->ForEachHeld(current_, [&](int i, int row, double way) {
      const double inertial = problem.inertia * model_.masses(row, i) *
                              (current_.dofs(row, i) - problem.target(row, i));
      clamp_work_ += (gradient_(row, i) + inertial) * way;
    });
  }
  return to_go;
}

// A straight step stretches each edge that it turns, by a second-order amount that the next step
// takes back. Stiff as stretching is, that would veto every useful step, so its energy is left out.
// For the same reason the Hessian takes its tensions from the first-order lengths.
double NewtonSolver::SearchLine(const ImplicitStep& problem, double share, bool forced) {
  const double before = InnerEnergy();
  const auto momentum = problem.inertia * model_.masses.cwiseProduct(step_);
  const double slope = outer_gradient_.cwiseProduct(step_).sum() - clamp_work_ +
                       momentum.cwiseProduct(current_.dofs - problem.target).sum();
  const double curvature = momentum.cwiseProduct(step_).sum();
  const double noise = 1e-11 * (std::abs(before) + std::abs(slope));
  for (int halvings = 0; halvings < 12 && share > 0; ++halvings, share /= 2) {
    MoveRod(current_, step_, share, &trial_);
    EvaluateElasticity(model_, trial_, &elasticity_);
    MeasureContact(trial_);
    const auto linear_lengths = current_.lengths + share * elongations_;
    const double spurious =
        model_.stretch_stiffness.dot((trial_.lengths - linear_lengths).cwiseAbs2()) / 2;
    const double change =
        InnerEnergy() - spurious - before + share * (slope + share * curvature / 2);
    if (change <= noise || (forced && std::isfinite(change))) {
      tensions_ += share * (model_.stretch_stiffness.cwiseProduct(current_.lengths + elongations_ -
                                                                  model_.rest_lengths) -
                            tensions_);
      std::swap(current_, trial_);
      return share;
    }
  }
  return 0;
}

}  // namespace slinky
