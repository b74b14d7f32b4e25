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
    // Counts the steps.
    size_t round;
  };

  // Moves `poses` from where they would end without contact to where they end with it, and measures
  // them into `end`. It starts from the last solve's anchors. A shorter step can mend a failure.
  bool Solve(const Problem& problem, Triples* poses, Bonds* end);

  // These two are about the last solve. Push adds gain × inverse mass × its forces.
  int iterations() const { return iterations_; }
  void Push(const Problem& problem, double gain, Triples* values) const;

  // All that one solve leaves to the next: for each tip and bond an anchor, or 0.
  void GetAnchors(Columns<2>* anchors) const;
  void SetAnchors(const Columns<2>& anchors);

 private:
  struct Link;

  void Forget();
  void Begin(const Problem& problem, const Bonds& free);
  void WakeAround(const Problem& problem, const Bonds& free, size_t bond);
  void Wake(const Problem& problem, const Bonds& free, size_t bond);
  void SolveLinearized();
  // These two return whether the solve has converged.
  bool MoveAnchors(const Problem& problem, const Bonds& free);
  bool Apply(const Problem& problem, Triples* poses, Bonds* end);

  TipBarrier tips_;
  std::vector<Link> links_;
  // In order, the bonds that touch or lie next to one that does. No other gap can change.
  std::vector<size_t> awake_;
  int iterations_ = 0;
};

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_CONTACT_SOLVER_H_
