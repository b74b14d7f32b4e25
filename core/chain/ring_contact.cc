#include "core/chain/ring_contact.h"

#include <algorithm>
#include <limits>

#include "core/chain/contact_laws.h"
#include "core/chain/contact_set.h"
#include "core/chain/point_contacts.h"
#include "core/chain/rim_contacts.h"

namespace slinky::chain {
namespace {

// An impact on a loose stack closes one more gap with each iteration. If it closes more than this
// many in a step, halving the step is the cheaper way on.
constexpr int kMaxIterations = 100;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

}  // namespace

RingContact::RingContact(const Model<Rings>& model)
    : model_(model),
      barrier_(model),
      rings_(std::make_unique<StepRings>(model)),
      rims_(model.contact ? MakeRimContacts(model, rings_.get()) : nullptr),
      points_(std::make_unique<PointContacts>(model, rings_.get())),
      sets_{rims_.get(), points_.get()},
      history_(model.bodies() + 1),
      free_velocities_(model.bodies()),
      forces_(model.bodies()),
      gaps_(model.bodies()),
      far_gaps_(model.bodies()) {}

RingContact::~RingContact() = default;

double RingContact::Measure(const RingPoses&, RingBonds* bonds) {
  if (!model_.contact) return kInfinity;
  return gaps_.Measure(*bonds, model_.radius, model_.barrier.wall, barrier_.wall_by_twist());
}

double RingContact::Energy(const RingBonds& bonds) {
  const Barrier& barrier = barrier_.rim().half;
  if (!model_.contact || gaps_.Measure(bonds, model_.radius, barrier.wall,
                                       barrier_.wall_by_twist()) >= barrier.reach) {
    return 0;
  }
  const double *centre = gaps_.values[RimGaps::kCentre], *least = gaps_.values[RimGaps::kLeast];
  for (size_t b = 1; b < bonds.rings(); ++b) far_gaps_[0][b] = 2 * centre[b] - least[b];
  return BarrierEnergy(barrier, {least + 1, bonds.rings() - 1}) +
         BarrierEnergy(barrier, far_gaps_.column(0).subspan(1));
}

std::optional<Record::Crossing> RingContact::FindCrossing(const State<Rings>& state,
                                                          const RingBonds& bonds) {
  if (!model_.contact || state.last_step > 0) return std::nullopt;
  const std::optional<RingPair> pair = points_->search().FindTangle(state.poses, bonds);
  if (!pair) return std::nullopt;
  return Record::Crossing{state.time,
                          {static_cast<uint64_t>(pair->part), static_cast<uint64_t>(pair->ring)}};
}

void RingContact::SolvePrecisely() { rings_->SolvePrecisely(); }

bool RingContact::Solve(const Step& step, Trial<Rings>* trial) {
  using Verdict = ContactSet::Verdict;
  iterations_ = 0;
  MeasureStrains(trial->poses, &trial->bonds);
  if (!trial->bonds.finite) return false;
  free_velocities_ = trial->velocities;
  rings_->Begin(step, free_velocities_, trial->bonds);
  for (size_t k = 0; k < sets_.size(); ++k) {
    if (sets_[k]) sets_[k]->Begin(*trial, history_.sets[k]);
  }

  RingSystem& system = rings_->system();
  for (int round = 0; round < kMaxIterations; ++round) {
    system.Clear();
    for (ContactSet* set : sets_) {
      if (set) set->Linearize();
    }
    // If the last contact has let go, one more solve takes its force back.
    if (!system.empty() || iterations_ > 0) {
      if (!system.Solve()) return false;
      ++iterations_;
      bool converged = true;
      for (ContactSet* set : sets_) converged &= !set || set->Update(iterations_);
      if (!converged) continue;
      Apply(step, trial);
      if (!trial->bonds.finite) return false;
    }

    trial->min_gap = kInfinity;
    Verdict verdict = Verdict::kConverged;
    for (ContactSet* set : sets_) {
      if (set) verdict = std::max(verdict, set->Verify(trial));
    }
    if (verdict == Verdict::kShortenStep) return false;
    if (verdict == Verdict::kIterate) continue;
    trial->friction_loss = trial->obstacle_work = 0;
    for (size_t k = 0; k < sets_.size(); ++k) {
      if (sets_[k]) sets_[k]->Finish(trial, &history_.sets[k]);
    }
    return true;
  }
  return false;
}

// Takes the step again from its start, with the solved forces.
void RingContact::Apply(const Step& step, Trial<Rings>* trial) {
  rings_->system().GetForces(&forces_);
  step.forcing.Push(step.gain, forces_, free_velocities_, &trial->velocities);
  Rings::Drift(step.start.poses, step.duration, trial->velocities, &trial->poses);
  if (step.forcing.guide) step.forcing.guide->Place(step.end, &trial->poses, &trial->velocities);
  MeasureStrains(trial->poses, &trial->bonds);
}

}  // namespace slinky::chain
