// The implicit part of a planar Verlet step: the forces at the bars' tips.
#ifndef SLINKY_CORE_CHAIN_TIP_CONTACT_H_
#define SLINKY_CORE_CHAIN_TIP_CONTACT_H_

#include <memory>
#include <optional>

#include "core/chain/bars.h"
#include "core/chain/contact_step.h"
#include "core/chain/crossing.h"
#include "core/chain/model.h"

namespace slinky::chain {

struct Tips;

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

  // The barrier's energy in J, for bonds that are measured.
  double Energy(const Bonds& bonds) const;

  // Distant bars are not kept apart. This looks for two that cross.
  std::optional<Record::Crossing> FindCrossing(const State<Bars>& state, const Bonds& bonds);

  // Moves `trial` from where the step would end without contact to where it ends with it, and
  // measures its bonds. Returns false if it finds no forces; a shorter step may then succeed.
  bool Solve(const Step& step, Trial<Bars>* trial);

  // These are about the last solve. The forces on the bars are null if nothing touched.
  int iterations() const { return iterations_; }
  const Triples* forces() const;

  // A solve starts from the last one's tangents. The history holds their gaps, by tip and bond.
  void GetHistory(Columns<2>* gaps) const;
  void SetHistory(const Columns<2>& gaps);

 private:
  CrossingSearch crossings_;
  std::unique_ptr<Tips> tips_;
  int iterations_ = 0;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_TIP_CONTACT_H_
