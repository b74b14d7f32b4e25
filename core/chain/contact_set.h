// One kind of contact in the implicit part of a ring step.
#ifndef SLINKY_CORE_CHAIN_CONTACT_SET_H_
#define SLINKY_CORE_CHAIN_CONTACT_SET_H_

#include <Eigen/Geometry>
#include <cstdint>
#include <cstring>
#include <vector>

#include "core/chain/contact_step.h"
#include "core/chain/model.h"
#include "core/chain/ring_system.h"
#include "core/chain/rings.h"
#include "core/numerics/term.h"

namespace slinky::chain {

// A ring solve has converged when each gap is right to this share of itself, or to
// StepRings::slack. The forces that it reports are exactly those that it applied.
inline constexpr double kRingGapTolerance = 0.002;
// A solve's error jumps as its inputs change. For gradients it must stay near the float32 noise of
// the elastic forces: about a nanometre.
inline constexpr double kPreciseGapTolerance = 2e-5;

// The rings during one step. A ring's part is worked out when a contact first asks for it.
class StepRings {
 public:
  struct Ring {
    // Its translation and rotation over the step if there were no contact.
    Eigen::Vector3d shift;
    Eigen::Vector3d turn;
    // How far a point of its rim moves in the step for each unit of force there, at most, in m/N.
    double mobility = 0;
    int64_t stamp = -1;
  };

  explicit StepRings(const Model<Rings>& model)
      : model_(model), system_(model.bodies()), rings_(model.bodies()) {}

  // Both must outlive the step.
  void Begin(const ContactStep<Rings>& step, const Sixes& free_velocities, const RingBonds& free);

  const ContactStep<Rings>& step() const { return *step_; }
  RingSystem& system() { return system_; }

  // An error of a gap that does not matter in this step, in m.
  double slack() const { return precise_ ? tolerance() * model_.barrier.reach : slack_; }
  // The share of itself to which a gap between neighbours is solved.
  double tolerance() const { return precise_ ? kPreciseGapTolerance : kRingGapTolerance; }
  void SolvePrecisely() { precise_ = true; }
  // A slip has no wall to keep off, so it gets more.
  double slip_slack() const { return 3 * slack_; }

  // Also enters the ring's mass in the system.
  const Ring& operator[](size_t ring) {
    if (rings_[ring].stamp != stamp_) Prepare(ring);
    return rings_[ring];
  }

  // The motion of three rows if there were no contact.
  Eigen::Vector3d FreeMotion(const ContactRows& rows);

  // Their motion at the mean of the velocities before and after the impulse of contact. The work of
  // their forces is done over this.
  Eigen::Vector3d MeanMotion(const ContactRows& rows) const;

 private:
  void Prepare(size_t ring);

  const Model<Rings>& model_;
  RingSystem system_;
  std::vector<Ring> rings_;
  const ContactStep<Rings>* step_ = nullptr;
  const Sixes* free_velocities_ = nullptr;
  int64_t stamp_ = 0;
  double slack_ = 0;
  bool precise_ = false;
};

// RingContact runs Newton's method on a list of these, and knows none by name. Like a Term, a set
// holds no state: what it does depends only on the calls since Begin.
class ContactSet {
 public:
  enum class Verdict { kConverged, kIterate, kShortenStep };

  virtual ~ContactSet() = default;

  // `free` is where the step would end without contact, with its bonds measured.
  virtual void Begin(const Trial<Rings>& free, const TermHistory& history) = 0;

  // Appends the rows of all contacts that are active or may become so, with their linear laws.
  virtual void Linearize(std::vector<ContactRows*>* rows) = 0;

  // Reads the solved motions, and takes new tangents. Returns whether the old ones were good
  // enough.
  virtual bool Update(int iteration) = 0;

  // Compares the gaps of `end` with those that the rows predicted, and lowers end->min_gap to them.
  virtual Verdict Verify(Trial<Rings>* end) = 0;

  // After a step that has converged: overwrites `history`, and adds to the energies in `end`.
  virtual void Finish(Trial<Rings>* end, TermHistory* history) = 0;
};

// Sets a row to a force and a torque about the ring's centre.
inline void SetRow(const Eigen::Vector3d& force, const Eigen::Vector3d& torque, Six* row) {
  Eigen::Vector3d::Map(row->values) = force;
  Eigen::Vector3d::Map(row->values + 3) = torque;
}

inline auto MotionOf(const ContactRows& rows) { return Eigen::Vector3d::Map(rows.motion.data()); }

// The force of the rows' linear law at their solved motion.
inline Eigen::Vector3d ForceOf(const ContactRows& rows) {
  Eigen::Vector3d force = Eigen::Vector3d::Zero();
  for (int k = 0; rows.active && k < 3; ++k) {
    force[k] = rows.offset[k] - Eigen::Vector3d::Map(rows.stiffness[k].data()).dot(MotionOf(rows));
  }
  return force;
}

// A history is a run of records, each a struct of doubles alone.
template <class Entry>
void AppendEntry(const Entry& entry, TermHistory* history) {
  const size_t size = history->size();
  history->resize(size + sizeof(Entry) / sizeof(double));
  std::memcpy(&(*history)[size], &entry, sizeof(Entry));
}

template <class Entry, class Visit>
void ForEachEntry(const TermHistory& history, Visit visit) {
  constexpr size_t kSize = sizeof(Entry) / sizeof(double);
  Entry entry;
  for (size_t first = 0; first + kSize <= history.size(); first += kSize) {
    std::memcpy(static_cast<void*>(&entry), &history[first], sizeof(Entry));
    visit(entry);
  }
}

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_CONTACT_SET_H_
