// Newton's method for one implicit step of a rod, in time or towards equilibrium.
#ifndef SLINKY_CORE_ROD_NEWTON_H_
#define SLINKY_CORE_ROD_NEWTON_H_

#include <Eigen/Core>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "core/contact/barrier.h"
#include "core/numerics/skyline.h"
#include "core/rod/contact_term.h"
#include "core/rod/edge_contact.h"
#include "core/rod/elasticity.h"
#include "core/rod/grip.h"
#include "core/rod/rod.h"
#include "core/rod/stack_contact.h"

namespace slinky {

// What acts on the rod from outside.
struct Surroundings {
  struct PointLoad {
    NodeRange nodes;
    Eigen::Vector3d force;
    Eigen::Vector3d torque;
  };

  Eigen::Vector3d gravity = Eigen::Vector3d::Zero();
  std::vector<PointLoad> loads;
  std::vector<const Grip*> grips;  // Those that hold.
};

// Minimize  inertia / 2 × |q - target|² in the norm of the masses  +  all potential energy.
struct ImplicitStep {
  const Surroundings& surroundings;
  double inertia;  // 1/s².
  const Dofs& target;
  const Dofs* guess;  // A move to begin with, if any.
  double tolerance;   // On the last correction, in m.
  bool quasi_static;  // Whether inertia is too small to hide an inexact Hessian.
  // See StackContact::Reset.
  double carry = 0;
  const Eigen::VectorXd* earlier_stack_forces = nullptr;
};

// The state of the rod's forces at one shape.
struct Balance {
  double elastic_energy;
  double contact_energy;
  const Dofs& gradient;  // Of all potential energy; valid until the solver's next call.
};

// Holds all working memory, and no state: a solve depends on its arguments alone.
class NewtonSolver {
 public:
  // `model` must outlive this. Without a barrier there is no contact.
  NewtonSolver(const RodModel& model, const std::optional<Barrier>& barrier);

  // Moves `shape`, whose gaps are all open, to the solution. ABORTED leaves it as it was, and means
  // that a shorter step may succeed.
  absl::Status Solve(const ImplicitStep& problem, const StopCheck& stop, RodShape* shape);

  // Both require open gaps, but for least_gap(), which then tells that they are not.
  Balance Evaluate(const RodShape& shape, const Surroundings& surroundings);
  // At the last solution or evaluation; absent without contact.
  std::optional<double> least_gap() const;

  // In the last solve.
  int iterations() const { return iterations_; }
  // Both require contact: the forces between turns at the last solve's start, and whether any other
  // edges touch at its end.
  const Eigen::VectorXd& stack_forces() const { return contact_->stack.start_forces(); }
  bool edges_touch() const { return !contact_->edges.terms().empty(); }

 private:
  struct Contact {
    StackContact stack;
    EdgeContact edges;
  };

  void BeginAt(const RodShape& shape, double carry, const Eigen::VectorXd* earlier_stack_forces);
  void MeasureContact(const RodShape& shape);
  double InnerEnergy() const;
  double SafeShare(const RodShape& shape, const Dofs& step);
  void SumGradient(const RodShape& shape, const Surroundings& surroundings);
  absl::Status Factor(const ImplicitStep& problem, bool exact, const StopCheck& stop);
  // Returns how far the grips have still to move, in m.
  double FindStep(const ImplicitStep& problem);
  // Moves by the longest share of the step, up to `share`, that lowers the energy, and returns it.
  double SearchLine(const ImplicitStep& problem, double share, bool forced);

  const RodModel& model_;
  std::optional<Contact> contact_;
  RodShape current_;
  RodShape trial_;
  Elasticity elasticity_;
  Dofs outer_gradient_;  // Of gravity, loads and inertia.
  Dofs gradient_;
  Dofs step_;
  Eigen::VectorXd elongations_;
  Eigen::VectorXd tensions_;
  Eigen::VectorXd usable_tensions_;
  double clamp_work_ = 0;  // Done by the grips over the whole step, to first order.
  double rotation_ = 0;    // By the whole of the last step measured.
  std::vector<ContactTerm> terms_;
  std::vector<int> first_columns_;
  Skyline matrix_;
  int iterations_ = 0;
};

}  // namespace slinky

#endif  // SLINKY_CORE_ROD_NEWTON_H_
