// The terms of a rod's energy, and the problem that they describe together.
#ifndef SLINKY_CORE_ROD_TERM_H_
#define SLINKY_CORE_ROD_TERM_H_

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/numerics/skyline.h"
#include "core/numerics/term.h"
#include "core/rod/rod.h"
#include "core/rod/surroundings.h"

namespace slinky::rod {

// One implicit step, in time or towards equilibrium, minimizes
//   inertia / 2 × |q - target|² in the norm of the masses  +  all potential energy.
struct StepContext {
  const Surroundings* surroundings = nullptr;
  double inertia = 0;  // 1/s². At 0 there need be no target.
  const Dofs* target = nullptr;
  // The share of the last step that BDF2 carries into this one; 0 for implicit Euler.
  double carry = 0;
};

struct Hessian {
  Skyline matrix;
  // If false, terms leave out what could make the matrix indefinite, as Gauss-Newton does.
  bool exact = false;
};

struct Space {
  using Configuration = RodShape;
  using Vector = Dofs;
  using Matrix = Hessian;
  using Context = StepContext;
};

// A trial of the line search: `to` is `from` moved by share × step.
struct Move {
  const RodShape& from;
  const Dofs& step;
  const Eigen::VectorXd& elongations;  // Of each edge by the whole step, to first order.
  double share;
  const RodShape& to;
};

// What terms tell of the shape that they last evaluated.
struct Readings {
  double elastic_energy = 0;
  double contact_energy = 0;
  std::optional<double> least_gap;
  bool needs_euler = false;  // BDF2 could gain energy in the next step.
};

// A plain term needs only Evaluate, AddGradient and AddHessian. The rest lets one replace itself
// by a local model that is cheaper or smoother than its energy.
class Term : public slinky::Term<Space> {
 public:
  struct Expansion {
    double energy;  // Up to a constant that holds until the next expansion.
    bool hessian_changed = false;
  };

  // Makes `at`, which was the last to be evaluated, Newton's iterate. ABORTED means that a shorter
  // step may succeed.
  virtual absl::StatusOr<Expansion> Expand(const RodShape& at) { return Expansion{Evaluate(at)}; }
  // Says that this iteration reuses the last Hessian. Returns what that adds to the energy of the
  // local model.
  virtual double KeepHessian() { return 0; }
  // Lowers first_columns[i] to each node before i - 2 that the Hessian couples to node i.
  virtual void Couple(std::span<int> /*first_columns*/) {}

  // The energy of the local model at move.to, which then counts as evaluated.
  virtual double EvaluateMove(const Move& move) { return Evaluate(move.to); }
  // Whether the solve may end at move.to, a negligible move from the iterate.
  virtual bool Admits(const Move& /*move*/) { return true; }

  virtual void Read(Readings* /*readings*/) const {}
};

using Terms = std::vector<std::unique_ptr<Term>>;

// All terms of a scenario, in the order of their histories. `model` must outlive them.
Terms MakeTerms(const Scenario& scenario, const RodModel& model);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERM_H_
