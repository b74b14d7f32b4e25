// Contact between a Slinky's neighbouring turns.
#ifndef SLINKY_CORE_ROD_STACK_CONTACT_H_
#define SLINKY_CORE_ROD_STACK_CONTACT_H_

#include <Eigen/Core>
#include <vector>

#include "core/contact/barrier.h"
#include "core/rod/contact_term.h"
#include "core/rod/rod.h"

namespace slinky {

// Each edge is paired with the one a turn later, and their distance is taken along the wire's
// normal: face to face. Between centre lines, flat wire would behave as thin round wire and slip
// sideways off the stack. This distance has no singularity for parallel edges, and it has a sign,
// so nothing can tunnel.
//
// The sign also lets Newton's iterates pass through the wall, instead of stopping at each gap that
// closes. Each barrier is then replaced by its parabola at a positive *trial gap*, which is moved
// from iteration to iteration and meets the true gap at convergence.
class StackContact {
 public:
  // For a rod that is no Slinky there are no pairs.
  StackContact(const RodModel& model, const Barrier& barrier);

  // Takes the gaps of `shape`. All below refers to these.
  void Measure(const RodShape& shape);
  // Infinite if there are no pairs.
  double least_gap() const { return least_gap_; }

  // Begins a step here: sets the trial gaps to the true ones, which must be positive.
  //
  // BDF2 carries a share `carry` of each step's change into the next, twice over, so it would
  // answer an impact with a rebound of up to 1.25 times its speed. To undo that, the step applies
  // the force
  //   (f(n+1) - 2 carry f(n) + carry² f(n-1)) / (1 - carry)².
  // Contact alone then moves the rod just as implicit Euler would, and a steady force is unchanged.
  // `earlier_forces` is f(n-1); it may be null if `carry` is 0.
  void Reset(double carry, const Eigen::VectorXd* earlier_forces);
  // f(n) for each pair, in N; padded as the rod's arrays are.
  const Eigen::VectorXd& start_forces() const { return start_forces_; }

  // Moves each trial gap to where the barrier meets a spring of stiffness `give`, which stands for
  // the rod around it and now carries the parabola's force. Returns whether the parabolas'
  // curvatures have changed so little that an old factorization still serves; if so and `may_keep`,
  // they stay.
  bool Relinearize(double give, bool may_keep);

  // Of the parabolas.
  double Energy() const;
  void AppendTerms(const RodShape& shape, std::vector<ContactTerm>* terms) const;

 private:
  struct Parabola {
    int pair;
    double trial_gap;
    Barrier::Value value;
  };

  double stiffness_;
  Barrier barrier_;  // Scaled for this step.
  int nodes_per_cycle_;
  // Pair i joins nodes i and i + nodes_per_cycle.
  Eigen::VectorXd gaps_;
  double least_gap_;
  Eigen::VectorXd start_forces_;
  Eigen::VectorXd pulls_;            // The part of the force that the past fixes.
  std::vector<Parabola> parabolas_;  // By pair.
  std::vector<Parabola> previous_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_ROD_STACK_CONTACT_H_
