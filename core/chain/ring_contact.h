// The implicit part of a Verlet step of rings: all contact and friction.
#ifndef SLINKY_CORE_CHAIN_RING_CONTACT_H_
#define SLINKY_CORE_CHAIN_RING_CONTACT_H_

#include <array>
#include <memory>
#include <optional>

#include "core/chain/contact_step.h"
#include "core/chain/model.h"
#include "core/chain/ring_barrier.h"
#include "core/chain/rings.h"

namespace slinky::chain {

class ContactSet;
class PointContacts;
class StepRings;

// Finds the motions δ by which contact corrects the rings' free flight, by Newton's method on
// M δ / (gain × duration) = Σ Jᵀ f(free motion + J δ). TipContact explains the members.
class RingContact {
 public:
  using Step = ContactStep<Rings>;

  // `model` must outlive it.
  explicit RingContact(const Model<Rings>& model);
  ~RingContact();

  // Between neighbours.
  double Measure(const RingPoses& poses, RingBonds* bonds);
  double Energy(const RingBonds& bonds);
  // Verlet keeps distant rings apart, so this looks only at a state that it has not stepped.
  std::optional<Record::Crossing> FindCrossing(const State<Rings>& state, const RingBonds& bonds);

  bool Solve(const Step& step, Trial<Rings>* trial);

  // From now on, solves so closely that the motion is a smooth function of its inputs.
  void SolvePrecisely();

  int iterations() const { return iterations_; }
  const Sixes* forces() const { return iterations_ > 0 ? &forces_ : nullptr; }

  void GetHistory(RingContactHistory* history) const { *history = history_; }
  void SetHistory(const RingContactHistory& history) { history_ = history; }

  // Obstacles and distant turns.
  PointContacts& points() { return *points_; }

 private:
  void Apply(const Step& step, Trial<Rings>* trial);

  const Model<Rings>& model_;
  const RingBarrier barrier_;
  std::unique_ptr<StepRings> rings_;
  std::unique_ptr<ContactSet> rims_;
  std::unique_ptr<PointContacts> points_;
  // Null for a set that the model does not have.
  std::array<ContactSet*, 2> sets_;
  RingContactHistory history_;

  Sixes free_velocities_;
  Sixes forces_;
  RimGaps gaps_;
  Columns<1> far_gaps_;
  int iterations_ = 0;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_CONTACT_H_
