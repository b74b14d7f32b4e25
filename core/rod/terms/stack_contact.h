// Contact between a Slinky's neighbouring turns.
#ifndef SLINKY_CORE_ROD_TERMS_STACK_CONTACT_H_
#define SLINKY_CORE_ROD_TERMS_STACK_CONTACT_H_

#include <Eigen/Core>
#include <vector>

#include "core/contact/barrier.h"
#include "core/rod/term.h"
#include "core/rod/terms/pair_force.h"

namespace slinky::rod {

// Each edge is paired with the one a turn later, and their distance is taken along the wire's
// normal: face to face. Between centre lines, flat wire would behave as thin round wire and slip
// sideways off the stack. This distance has no singularity for parallel edges, and it has a sign,
// so nothing can tunnel.
//
// The sign also lets Newton's iterates pass through the wall, instead of stopping at each gap that
// closes. Each barrier is then replaced by its parabola at a positive *trial gap*, which is moved
// from iteration to iteration and meets the true gap at convergence.
class StackContact final : public Term {
 public:
  // For a rod that is no Slinky there are no pairs.
  StackContact(const RodModel& model, const Barrier& barrier);

  // Begins a step here: sets the trial gaps to the true ones, which must be positive.
  //
  // BDF2 carries a share `carry` of each step's change into the next, twice over, so it would
  // answer an impact with a rebound of up to 1.25 times its speed. To undo that, the step applies
  // the force
  //   (f(n+1) - 2 carry f(n) + carry² f(n-1)) / (1 - carry)².
  // Contact alone then moves the rod just as implicit Euler would, and a steady force is unchanged.
  // The history is f(n-1).
  void Begin(const RodShape& start, const StepContext& context,
             const TermHistory& history) override;
  // The energy of the parabolas.
  double Evaluate(const RodShape& at) override;
  void AddGradient(const RodShape& at, Dofs* gradient) override;
  void AddHessian(const RodShape& at, Hessian* hessian) override;
  void Finish(const RodShape&, TermHistory* history) override { *history = start_forces_; }

  // Moves each trial gap to where the barrier meets a spring, which stands for the rod around it
  // and now carries the parabola's force.
  absl::StatusOr<Expansion> Expand(const RodShape& at) override;
  double KeepHessian() override;
  void Couple(std::span<int> first_columns) override;
  bool Admits(const Move& move) override;
  void Read(Readings* readings) const override;

 private:
  struct Parabola {
    int pair;
    double trial_gap;
    Barrier::Value value;
  };

  void Measure(const RodShape& shape);
  double Energy() const;
  int FirstEdge(int pair) const { return std::min(pair, static_cast<int>(gaps_.size()) - 2); }
  PairForce ForceOf(const RodShape& shape, const Parabola& parabola, double pull) const;

  const RodModel& model_;
  double stiffness_;
  double rod_stiffness_ = 0;  // Of the spring that stands for the rod, in N/m.
  Barrier barrier_;           // Scaled for this step.
  int nodes_per_cycle_;
  // Pair i joins nodes i and i + nodes_per_cycle.
  Eigen::VectorXd gaps_;
  double least_gap_;
  std::vector<double> start_forces_;  // f(n) for each pair, in N.
  Eigen::VectorXd pulls_;             // The part of the force that the past fixes.
  std::vector<Parabola> parabolas_;   // By pair.
  std::vector<Parabola> previous_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_TERMS_STACK_CONTACT_H_
