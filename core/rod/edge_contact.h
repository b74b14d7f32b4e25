// Incremental Potential Contact between any two edges of a rod.
#ifndef SLINKY_CORE_ROD_EDGE_CONTACT_H_
#define SLINKY_CORE_ROD_EDGE_CONTACT_H_

#include <vector>

#include "core/contact/barrier.h"
#include "core/contact/segments.h"
#include "core/rod/broad_phase.h"
#include "core/rod/contact_term.h"
#include "core/rod/rod.h"

namespace slinky {

// The barrier acts on the distance between centre lines. That distance has a kink where two edges
// are parallel, so their barrier fades out there, and barriers between nodes and edges take the
// load.
class EdgeContact {
 public:
  EdgeContact(const RodModel& model, const Barrier& barrier);

  // Makes what follows independent of what came before.
  void Forget() { broad_phase_.Forget(); }

  // The part of `share` by which `shape` can move along `step` with no gap closing on the way. It
  // must be called for a move before Measure is called for any shape along it.
  double SafeShare(const RodShape& shape, const Dofs& step, double share);

  // Takes the gaps of `shape`. All below refers to these.
  void Measure(const RodShape& shape);
  // Among the edges that are near each other; infinite if none are.
  double least_gap() const { return least_gap_; }
  // The distance between centre lines at which the barrier begins.
  double range() const { return barrier_.wall + barrier_.reach; }
  // Infinite if a gap is closed.
  double energy() const { return energy_; }
  const std::vector<ContactTerm>& terms() const { return terms_; }

 private:
  void AddPair(int a, int b, const RodShape& shape);
  // Returns the barrier's energy before `weight`, or 0 if it is out of reach and adds no term.
  double AddTerm(int a, int b, const SegmentPair& pair, const Eigen::Vector4d& nearest,
                 double weight);

  const RodModel& model_;
  Barrier barrier_;
  BroadPhase broad_phase_;
  double least_gap_ = 0;
  double energy_ = 0;
  std::vector<ContactTerm> terms_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_ROD_EDGE_CONTACT_H_
