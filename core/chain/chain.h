// One chain in motion: a shared model, its own state, and the working memory of its terms. The
// steppers and the static solver work on this.
#ifndef SLINKY_CORE_CHAIN_CHAIN_H_
#define SLINKY_CORE_CHAIN_CHAIN_H_

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "core/chain/contact_step.h"
#include "core/chain/model.h"
#include "core/chain/motion.h"
#include "core/chain/state.h"
#include "core/chain/terms.h"

namespace slinky::chain {

template <class Space>
class Chain {
 public:
  using Poses = typename Space::Poses;
  using Vectors = typename Space::Vectors;

  Chain(std::shared_ptr<const Model<Space>> model, std::unique_ptr<typename Space::Law> law);
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;
  ~Chain();

  const Model<Space>& model() const { return *model_; }
  size_t bodies() const { return model_->bodies(); }
  // The implicit part of Verlet's step; null if nothing can touch.
  typename Space::Contact* contact() const { return contact_.get(); }

  // All that follows is about the poses last given here, which must stay as they are meanwhile.
  // Whenever no solver is at work, those are state.poses.
  void Evaluate(const Poses& at);
  // Takes the end of a step as the state's poses and velocities, and evaluates it.
  void Accept(Trial<Space>* trial);

  typename Space::Elastic& elastic() { return wire_.elastic(); }
  const typename Space::Elastic& elastic() const { return wire_.elastic(); }
  const typename Space::Bonds& bonds() const { return elastic().bonds(); }
  // Counts the calls of Evaluate and Accept. What follows from the poses holds while this is the
  // same.
  int64_t evaluations() const { return evaluations_; }
  // Infinite without contact.
  double min_gap() const { return min_gap_; }

  // Sums over all terms. They require positive gaps.
  void TotalForces(const Forcing<Space>& forcing, Vectors* forces);
  void Stiffness(std::vector<double>* blocks);
  // The longest part of `share` by which state.poses can move along `step` while all terms hold.
  double SafeShare(const Vectors& step, double share);
  // In J: of the barrier between neighbours.
  double ContactEnergy();

  double KineticEnergy(const Vectors& velocities) const {
    return Space::Power(&model_->mass, velocities, state.poses, velocities) / 2;
  }

  // Keeps a compressed chain from being exactly straight, so that it can buckle as a real one
  // would. Returns whether it changed the velocities, which it does by a billionth of the speed of
  // a wave.
  bool BreakSymmetry(const Forcing<Space>& forcing);

  // The part of Inspect that only some steps pay for. Unless it is `thorough`, it works out the
  // stress only under a load more severe than any before.
  void Sample(bool thorough, Record* record) const;

  // Enters the evaluated state in its record. ABORTED if no wire could take its shape.
  absl::Status Inspect();

  // After a change of its poses or ends, call Evaluate(state.poses).
  State<Space> state;

 private:
  // Verlet needs only the wire's term, so the others are evaluated when they are first asked for.
  void EvaluateOtherTerms();

  const std::shared_ptr<const Model<Space>> model_;
  BondTerm<Space> wire_;
  std::vector<std::unique_ptr<ChainTerm<Space>>> other_terms_;
  std::unique_ptr<typename Space::Contact> contact_;

  const Poses* at_ = &state.poses;
  double min_gap_ = std::numeric_limits<double>::infinity();
  bool others_evaluated_ = false;
  int64_t evaluations_ = 0;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_CHAIN_H_
