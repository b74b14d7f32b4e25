// Where the wire touches itself.
#ifndef SLINKY_CORE_ROD_CONTACT_SELF_FINDER_H_
#define SLINKY_CORE_ROD_CONTACT_SELF_FINDER_H_

#include <utility>
#include <vector>

#include "core/rod/contact/broad_phase.h"
#include "core/rod/contact/finder.h"
#include "core/rod/contact/turn_sweep.h"
#include "core/rod/contact/wire_pairs.h"

namespace slinky::rod {

// One sweep along a Slinky finds the place on the next turn that lies abreast of each node, however
// the coil is wound. The broad phase finds all other pairs. Both use the same geometry.
//
// While every turn of flat wire lies above the one before and is not grossly sheared, the coil is
// stacked: its turns stay on each other's faces, as the learned engine's do. In any other coil a
// turn can slip off at the wire's own width.
class SelfFinder final : public ContactFinder {
 public:
  SelfFinder(const Scenario& scenario, const RodModel& model);

  void Begin(const RodShape& start, const StepContext& context) override;
  absl::Status Find(const RodShape& at, std::vector<ContactPoint>* points) override;
  double least_open_gap() const override { return least_open_gap_; }
  bool Tunnels(const RodShape& end) const override;

 private:
  // A crossing has this number or one of the next two.
  enum Feature { kNodeOnNextTurn, kNodeOnLater, kNodeOnEarlier, kCrossing };

  bool IsStacked() const;
  void SweepTurns(const WirePairs& pairs, const RodShape& at);
  // Both look at the stretch of the next turn that lies abreast of an edge.
  void AddCrossingsAbove(const WirePairs& pairs, int edge);
  void AddNodesAbove(const WirePairs& pairs, const RodShape& at, int edge);
  // A node of the next turn counts below this height over an edge.
  double NearFromAbove() const {
    return profile_.stacked_pitch() + ContactRange(profile_.barrier.reach, true);
  }
  void AddPair(const WirePairs& pairs, const RodShape& at, int a, int b);
  void AddNode(const WirePairs& pairs, Feature feature, int node, WirePlace foot);
  void AddCrossing(const WirePairs& pairs, int a, int b);
  void Add(ContactPoint point, ContactPoint::Key key, double weight, bool backstop);

  const RodModel& model_;
  const Profile profile_;
  const double friction_;
  BroadPhase broad_phase_;
  TurnSweep sweep_;
  const RodShape* start_ = nullptr;
  std::vector<ContactPoint>* points_ = nullptr;
  int swept_ = 0;  // So many nodes have the next turn abreast of them.
  std::vector<std::pair<int, int>> crossing_edges_;
  double least_open_gap_ = 0;
  // Whether no search has been made in this step. Later iterates can be too wild to judge by.
  bool is_first_ = true;
  bool stacked_ = false;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_SELF_FINDER_H_
