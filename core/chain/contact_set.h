// One kind of contact in the implicit part of a ring step.
#ifndef SLINKY_CORE_CHAIN_CONTACT_SET_H_
#define SLINKY_CORE_CHAIN_CONTACT_SET_H_

#include <cstring>
#include <utility>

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

// The rings during one step.
class StepRings {
 public:
  explicit StepRings(const Model<Rings>& model)
      : model_(model),
        system_(model.bodies()),
        free_motions_(model.bodies()),
        start_motions_(model.bodies()),
        mobilities_(model.bodies()) {}

  // Both must outlive the step.
  void Begin(const ContactStep<Rings>& step, const Sixes& free_velocities, const RingBonds& free);

  const ContactStep<Rings>& step() const { return *step_; }
  RingSystem& system() { return system_; }
  const RingSystem& system() const { return system_; }

  // An error of a gap that does not matter in this step, in m.
  double slack() const { return precise_ ? tolerance() * model_.barrier.reach : slack_; }
  // The share of itself to which a gap between neighbours is solved.
  double tolerance() const { return precise_ ? kPreciseGapTolerance : kRingGapTolerance; }
  void SolvePrecisely() { precise_ = true; }
  // A slip has no wall to keep off, so it gets more.
  double slip_slack() const { return 3 * slack_; }

  // Works out all that follows and the system's masses, which a step without contact does not need.
  void Prepare() {
    if (!std::exchange(prepared_, true)) PrepareAll();
  }

  // Translations and rotations over the step: if there were no contact, and at the velocities of
  // its start.
  const Sixes& free_motions() const { return free_motions_; }
  const Sixes& start_motions() const { return start_motions_; }
  // How far a point of each rim moves in the step for each unit of force there, at most, in m/N.
  const double* mobilities() const { return mobilities_[0]; }

 private:
  void PrepareAll();

  const Model<Rings>& model_;
  RingSystem system_;
  Sixes free_motions_;
  Sixes start_motions_;
  Columns<1> mobilities_;
  const ContactStep<Rings>* step_ = nullptr;
  const Sixes* free_velocities_ = nullptr;
  double slack_ = 0;
  bool prepared_ = false;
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

  // Adds the linear laws of its contacts to the rings' system.
  virtual void Linearize() = 0;

  // Reads the solved motions, and takes new tangents. Returns whether the old ones were good
  // enough.
  virtual bool Update(int iteration) = 0;

  // Compares the gaps of `end` with those that the rows predicted, and lowers end->min_gap to them.
  virtual Verdict Verify(Trial<Rings>* end) = 0;

  // After a step that has converged: overwrites `history`, and adds to the energies in `end`.
  virtual void Finish(Trial<Rings>* end, TermHistory* history) = 0;
};

// A history is a run of records, each a struct of doubles alone.
// This overwrites one, which is whole once the writer is gone.
template <class Entry>
class HistoryWriter {
 public:
  explicit HistoryWriter(TermHistory* history) : history_(*history) {}
  HistoryWriter(const HistoryWriter&) = delete;
  HistoryWriter& operator=(const HistoryWriter&) = delete;
  ~HistoryWriter() { history_.resize(size_); }

  void Append(const Entry& entry) {
    const size_t first = std::exchange(size_, size_ + sizeof(Entry) / sizeof(double));
    if (history_.size() < size_) history_.resize(size_);
    std::memcpy(&history_[first], &entry, sizeof(Entry));
  }

 private:
  TermHistory& history_;
  size_t size_ = 0;
};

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
