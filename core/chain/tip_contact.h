// The implicit part of a planar Verlet step: the forces at the bars' tips.
#ifndef SLINKY_CORE_CHAIN_TIP_CONTACT_H_
#define SLINKY_CORE_CHAIN_TIP_CONTACT_H_

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "core/chain/bars.h"
#include "core/chain/contact_step.h"
#include "core/chain/crossing.h"
#include "core/chain/model.h"
#include "core/chain/rim_barrier.h"

namespace slinky::chain {

// Finds the forces at the tips that equal the barrier's at the gaps that they lead to.
//
// The unknowns are those forces, so Newton's system has a 2 × 2 block for each bond in contact and
// falls apart into runs of such bonds. Each barrier is linearized as BarrierTangent describes.
class TipContact {
 public:
  using Step = ContactStep<Bars>;

  explicit TipContact(const Model<Bars>& model);
  ~TipContact();

  // Adds the gaps to `bonds`, which have the strains of `poses`, and returns the least.
  double Measure(const Triples& poses, Bonds* bonds) const;

  // Distant bars are not kept apart. This looks for two that cross.
  std::optional<Record::Crossing> FindCrossing(const State<Bars>& state, const Bonds& bonds);

  // Moves `trial` from where the step would end without contact to where it ends with it, and
  // measures its bonds. Returns false if it finds no forces; a shorter step may then succeed.
  bool Solve(const Step& step, Trial<Bars>* trial);

  // These are about the last solve. The forces on the bars are null if nothing touched.
  int iterations() const { return iterations_; }
  const Triples* forces() const { return iterations_ > 0 ? &forces_ : nullptr; }
  // In N, at the top and bottom tips.
  std::array<double, 2> ForcesAt(size_t bond) const;

  // A solve starts from the last one's tangents. The history holds their gaps, by tip and bond.
  void GetHistory(Columns<2>* gaps) const;
  void SetHistory(const Columns<2>& gaps);

 private:
  struct Link;

  double LedGap(const Step& step, const Bonds& bonds, size_t bond, int tip) const;
  void Forget();
  void Begin(const Step& step, const Bonds& free);
  void IncludeAround(const Step& step, const Bonds& free, size_t bond);
  void Include(const Step& step, const Bonds& free, size_t bond);
  void SolveLinearized();
  void SpreadForces(const Bonds& start);
  // These two return whether the solve has converged.
  bool MoveTangents(const Step& step, const Bonds& free);
  bool Apply(const Step& step, Trial<Bars>* trial);

  RimBarrier rim_;
  CrossingSearch crossings_;
  std::vector<Link> links_;
  // In order, the bonds that are in contact or lie next to one that is. No other gap can change.
  std::vector<size_t> working_set_;
  Triples free_poses_;
  Triples forces_;
  int iterations_ = 0;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_TIP_CONTACT_H_
