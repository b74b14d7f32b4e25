// The terms of a rod's energy, and the problem that they describe together.
#ifndef SLINKY_CORE_ROD_TERM_H_
#define SLINKY_CORE_ROD_TERM_H_

#include <Eigen/Core>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/frame.h"
#include "core/numerics/block_matrix.h"
#include "core/numerics/term.h"
#include "core/rod/motion.h"
#include "core/rod/rod.h"
#include "core/rod/surroundings.h"

namespace slinky::rod {

// One implicit step, in time or towards equilibrium, minimizes
//   inertia / 2 × |q - target|² in the norm of the masses  +  all potential energy.
struct StepContext {
  const Surroundings* surroundings = nullptr;
  double inertia = 0;  // 1/s². At 0 there need be no target.
  const Dofs* target = nullptr;
  TimeStep time;  // Of no length in statics.
};

struct Hessian {
  BlockMatrix matrix;
  // If false, terms leave out what could make the matrix indefinite, as Gauss-Newton does.
  bool exact = false;
  // If there is one, forces without a potential add the skew part of their derivative to this band.
  Skyline* skew = nullptr;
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
  double size;                         // Of the whole step, in m.
  double share;
  const RodShape& to;
};

// How the rod moved in a time step.
struct StepMotion {
  const Dofs& displacements;
  const Dofs& mean_velocities;  // Of those at its start and its end.
};

// What terms tell of the shape that they last evaluated.
struct Readings {
  // An edge that lies inside an obstacle or, if that is -1, inside another edge.
  struct Overlap {
    int edge, other_edge, obstacle;
  };

  double elastic_energy = 0;
  double contact_energy = 0;
  std::optional<double> least_gap;
  std::optional<Overlap> overlap;
  std::vector<Eigen::Vector3d> obstacle_forces;
  // The moment at each vertex and the tension of each edge, until the next solve.
  const Triples* moments = nullptr;
  const Eigen::VectorXd* tensions = nullptr;
};

// A plain term needs only Evaluate, AddGradient and AddHessian. The rest lets one replace itself
// by a local model that is cheaper or smoother than its energy.
class Term : public slinky::Term<Space> {
 public:
  struct Expansion {
    double energy;  // Up to a constant that holds until the next expansion.
    bool hessian_changed = false;
  };

  // Takes Newton's first iterate.
  virtual void Guess(const RodShape& at) { Evaluate(at); }
  // Makes `at`, the guess or the end of the last move, Newton's iterate. ABORTED means that a
  // shorter step may succeed.
  virtual absl::StatusOr<Expansion> Expand(const RodShape& at) { return Expansion{Evaluate(at)}; }
  // Says that this iteration reuses the last Hessian.
  virtual void KeepHessian() {}
  // The energy of the local model at move.to.
  virtual double EvaluateMove(const Move& move) { return Evaluate(move.to); }

  // Whether the solve may end at move.to, a move from the iterate that Newton's method finds small.
  virtual absl::StatusOr<bool> Admits(const Move& /*move*/) { return true; }
  // Says that it does. Account, after a step in time, and Finish follow.
  virtual void Conclude() {}
  // Enters the work that the term did from outside, and the energy that it dissipated.
  virtual void Account(const StepMotion& /*motion*/, Ledger* /*ledger*/) {}

  // Takes up a shape at which a solve has finished, for Read, and for AddGradient if an end is
  // held.
  virtual void Recall(const RodShape& at, const StepContext& context, const TermHistory& history) {
    Begin(at, context, history);
    Evaluate(at);
  }
  virtual void Read(Readings* /*readings*/) const {}
};

using Terms = std::vector<std::unique_ptr<Term>>;

// All terms of a scenario, in the order of their histories. `model` must outlive them.
Terms MakeTerms(const Scenario& scenario, const RodModel& model);

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERM_H_
