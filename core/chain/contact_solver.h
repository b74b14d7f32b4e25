// The implicit half of a Verlet step: the barrier's forces at the step's end.
#ifndef SLINKY_CORE_CHAIN_CONTACT_SOLVER_H_
#define SLINKY_CORE_CHAIN_CONTACT_SOLVER_H_

#include <cstddef>
#include <vector>

#include "core/chain/bonds.h"
#include "core/chain/columns.h"
#include "core/chain/tip_barrier.h"

namespace slinky {

// Finds the forces at the tips that equal the barrier's at the gaps that they lead to.
//
// The unknowns are those forces, so Newton's system has a 2 × 2 block for each touching bond and
// falls apart into runs. Each barrier is linearized at an anchor, the gap at which it gives the
// last iterate's force. Iterates may therefore overlap, and no step is cut; only the solution must
// be, and is, clear of the wall. As in SHAKE, forces act along the directions of the step's start,
// which conserves momentum and angular momentum exactly.
class ContactSolver {
 public:
  ContactSolver(const TipBarrier& tips, size_t bars);
  ~ContactSolver();

  struct Problem {
    const Bonds& start;  // With gaps.
    const Triples& inverse_mass;
    // A force moves a bar by give × inverse mass × force. In s².
    double give;
  };

  // Moves `poses` from where they would end without contact to where they end with it. `anchors` is
  // a warm start: for each bond and tip what the step before left, or 0. Both are spoilt if the
  // solve fails, which a shorter step can mend.
  bool Solve(const Problem& problem, Triples* poses, Columns<2>* anchors);

  // About the last solve. With no iterations, nothing touched and the forces are not set.
  int iterations() const { return iterations_; }
  const Triples& forces() const { return forces_; }

 private:
  struct Link;

  void Prepare(const Problem& problem, const Columns<2>& anchors);
  void SolveLinearized();
  // These two return whether the solve has converged.
  bool MoveAnchors();
  bool Apply(const Problem& problem, Triples* poses);

  TipBarrier tips_;
  std::vector<Link> links_;
  Bonds end_;
  Triples free_poses_;
  Triples forces_;
  int iterations_ = 0;
};

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_CONTACT_SOLVER_H_
