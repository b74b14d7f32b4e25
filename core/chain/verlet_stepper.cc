#include "core/chain/verlet_stepper.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/check.h"
#include "core/chain/spaces.h"
#include "core/status_macros.h"

namespace slinky::chain {
namespace {

// If a four-thousandth of a step fails too, the cause is not the step: the gaps cannot stay open.
constexpr int kMaxHalvings = 12;
// The stop check is polled after about this many steps of one body, which take under a millisecond.
constexpr int64_t kBodyStepsPerPoll = 2048;

absl::Status Stopped() { return absl::CancelledError("the simulation was stopped"); }

// Also compares the padding, which at worst makes equal columns seem to differ.
template <int kCount>
bool SameBits(const Columns<kCount>& a, const Columns<kCount>& b) {
  return std::memcmp(a[0], b[0], a.extent() * sizeof(double)) == 0;
}

bool Same(const Pose& a, const Pose& b) {
  return a.translation == b.translation && a.rotation == b.rotation;
}

}  // namespace

template <class Space>
VerletStepper<Space>::VerletStepper(Chain<Space>* chain, const StepLimits& limits,
                                    const std::optional<StrainRange>& expected)
    : chain_(*chain),
      state_(chain->state),
      contact_(chain->contact()),
      control_(chain, limits, expected),
      accountant_(chain),
      trial_(chain->bodies()),
      interval_(chain->model(), 1),
      foresight_(chain->bodies()) {}

template <class Space>
void VerletStepper<Space>::Begin() {
  control_.Begin();
  foresight_.valid = false;
  state_.last_step = 0;
  state_.contact.Clear();
}

template <class Space>
absl::Status VerletStepper<Space>::Advance(const Forcing<Space>& forcing, double time,
                                           const StopCheck& stop) {
  while (state_.time < time) {
    SLINKY_RETURN_IF_ERROR(control_.Update());
    // An interval that only rounding makes longer than a whole number of steps gets no extra one.
    const double longest = std::min(control_.longest_step(), forcing.longest_step);
    const double count = std::ceil((time - state_.time) / longest - 1e-9);
    // No run takes so many steps, and more would not fit the counter.
    constexpr double kMostSteps = 1e18;
    SLINKY_RETURN_IF_ERROR(
        Run(forcing, time, static_cast<int64_t>(std::clamp(count, 1.0, kMostSteps)), true, stop));
  }
  return absl::OkStatus();
}

template <class Space>
absl::Status VerletStepper<Space>::AdvanceInSteps(const Forcing<Space>& forcing, double time,
                                                  int64_t count, const StopCheck& stop) {
  SLINKY_CHECK(count > 0 && time > state_.time);
  return Run(forcing, time, count, false, stop);
}

template <class Space>
absl::Status VerletStepper<Space>::Run(const Forcing<Space>& forcing, double time, int64_t count,
                                       bool controlled, const StopCheck& stop) {
  const double begin = state_.time;
  const double longest = control_.longest_step();
  const Interval step = Divide(time, count);
  const int64_t poll =
      std::max<int64_t>(1, kBodyStepsPerPoll / static_cast<int64_t>(chain_.bodies()));
  const auto end_of = [&](int64_t k) {
    return k == count ? time : begin + static_cast<double>(k) * step.length;
  };
  foresight_.valid = !forcing.guide && IsForeseen(forcing, step, end_of(1));
  if (contact_ && !foresight_.valid) contact_->SetHistory(state_.contact);
  for (int64_t k = 1, next_poll = 1; k <= count; ++k) {
    if (controlled && k > 1) {
      SLINKY_RETURN_IF_ERROR(control_.Update());
      if (control_.longest_step() != longest) break;
    }
    if (k == next_poll) {
      if (stop()) return Stopped();
      next_poll += poll;
    }
    SLINKY_RETURN_IF_ERROR(Step(forcing, step, end_of(k), 0, stop));
  }
  if (contact_) contact_->GetHistory(&state_.contact);
  return absl::OkStatus();
}

template <class Space>
absl::Status VerletStepper<Space>::Step(const Forcing<Space>& forcing, const Interval& step,
                                        double end, int halvings, const StopCheck& stop) {
  const typename Space::Vectors& elastic = chain_.elastic().forces();
  if (contact_) {
    const bool solved =
        std::exchange(foresight_.valid, false) || TryDrift(forcing, step, end, false);
    state_.record.iterations += contact_->iterations();
    if (!solved) return StepInHalves(forcing, step, end, halvings, stop);
  }
  if (forcing.guide) accountant_.BookSupports(forcing, elastic, step.length / 2);
  if (contact_) {
    if (const auto* forces = contact_->forces()) {
      accountant_.BookContact(forcing, *forces, ContactGain(step), trial_);
    }
    chain_.Accept(&trial_);
  } else {
    forcing.Accelerate(step.kick, elastic, &state_.velocities);
    Space::Drift(state_.poses, step.length, state_.velocities, &state_.poses);
    if (forcing.guide) forcing.guide->Place(end, &state_.poses, &state_.velocities);
    chain_.Evaluate(state_.poses);
  }
  accountant_.BookMotion(forcing, step.length);
  forcing.Accelerate(step.kick, elastic, &state_.velocities);
  if (forcing.guide) accountant_.BookSupports(forcing, elastic, step.length / 2);
  chain_.BreakSymmetry(forcing);
  state_.time = end;
  state_.last_step = step.length;
  last_lead_ = step.lead;
  ++state_.record.steps;
  SLINKY_RETURN_IF_ERROR(chain_.Inspect());
  if (on_step) {
    if (contact_) contact_->GetHistory(&state_.contact);
    on_step(step.length);
  }
  return absl::OkStatus();
}

template <class Space>
absl::Status VerletStepper<Space>::StepInHalves(const Forcing<Space>& forcing, const Interval& step,
                                                double end, int halvings, const StopCheck& stop) {
  if (stop()) return Stopped();
  if (halvings == kMaxHalvings) {
    return absl::AbortedError(absl::StrFormat(
        "at t = %.6g s ESNN finds no contact forces that keep the wire apart, even with a step of "
        "%.3g s; check that no support, load or obstacle presses it through anything",
        state_.time, step.length));
  }
  Interval half(chain_.model(), step.length / 2);
  // With a longer lead, an impact would close as many gaps in the half as it did in the whole.
  half.lead = step.lead;
  SLINKY_RETURN_IF_ERROR(Step(forcing, half, end - half.length, halvings + 1, stop));
  return Step(forcing, half, end, halvings + 1, stop);
}

template <class Space>
bool VerletStepper<Space>::TryDrift(const Forcing<Space>& forcing, const Interval& step, double end,
                                    bool coasts) {
  forcing.Accelerate(step.kick, chain_.elastic().forces(), state_.velocities, &trial_.velocities);
  Space::Drift(state_.poses, step.length, trial_.velocities, &trial_.poses);
  if (forcing.guide) forcing.guide->Place(end, &trial_.poses, &trial_.velocities);
  return contact_->Solve(
      {state_, chain_.bonds(), forcing, step.length, ContactGain(step), step.lead, end, coasts},
      &trial_);
}

// The times of evenly spaced frames are rounded, so their differences vary in the last bits. The
// steps do not follow that.
template <class Space>
auto VerletStepper<Space>::Divide(double time, int64_t count) -> const Interval& {
  const double rounding = 4 * std::numeric_limits<double>::epsilon() * time;
  const double span = time - state_.time, steps = static_cast<double>(count);
  const bool same = state_.last_step > 0 && std::abs(span - steps * state_.last_step) <= rounding;
  const double length = same ? state_.last_step : span / steps;
  if (length != interval_.length) interval_ = Interval(chain_.model(), length);
  return interval_;
}

// An obstacle that moves was only extrapolated, so the real step will differ.
template <class Space>
void VerletStepper<Space>::KeepForesight() {
  const Drive* drive = foresight_.forcing.drive;
  foresight_.obstacles.clear();
  for (size_t n = 0; drive && n < chain_.model().obstacles.size(); ++n) {
    if (!Same(drive->ObstacleVelocityAt(n, state_.time), {})) return;
    foresight_.obstacles.push_back(drive->ObstaclePoseAt(n, state_.time));
  }
  foresight_.valid = true;
  foresight_.evaluations = chain_.evaluations();
  foresight_.velocities = state_.velocities;
}

template <class Space>
bool VerletStepper<Space>::IsForeseen(const Forcing<Space>& forcing, const Interval& step,
                                      double end) const {
  const Forcing<Space>& assumed = foresight_.forcing;
  if (!foresight_.valid || forcing.drive != assumed.drive || step.length != state_.last_step ||
      chain_.evaluations() != foresight_.evaluations) {
    return false;
  }
  for (size_t n = 0; n < foresight_.obstacles.size(); ++n) {
    for (const double time : {state_.time, end}) {
      if (!Same(forcing.drive->ObstaclePoseAt(n, time), foresight_.obstacles[n])) return false;
    }
  }
  return forcing.slides == assumed.slides && SameBits(forcing.force, assumed.force) &&
         SameBits(forcing.inverse_mass, assumed.inverse_mass) &&
         SameBits(state_.velocities, foresight_.velocities);
}

// The impulse lasts from the middle of the last step to the middle of this one.
template <class Space>
double VerletStepper<Space>::ContactGain(const Interval& step) const {
  if (step.length == state_.last_step) return step.kick.gain * (1 + step.kick.keep);
  return Kick(chain_.model().damping, (state_.last_step + step.length) / 2).gain;
}

// The present forces of contact are those that the next step would find.
template <class Space>
void VerletStepper<Space>::Observe(const Forcing<Space>& forcing,
                                   typename Space::Vectors* velocities,
                                   typename Space::Vectors* forces) {
  if (contact_ && state_.last_step > 0) {
    const Interval step = interval_.length == state_.last_step
                              ? interval_
                              : Interval(chain_.model(), state_.last_step);
    const double end = state_.time + step.length;
    bool solved = foresight_.valid = IsForeseen(forcing, step, end);
    if (!solved) {
      // The guide's plan may change before the next step, so what is held goes on as it moves now.
      foresight_.forcing = forcing;
      foresight_.forcing.guide = nullptr;
      contact_->SetHistory(state_.contact);
      solved = TryDrift(foresight_.forcing, step, end, true);
      if (solved) KeepForesight();
    }
    if (solved) {
      AddScaled(forcing.force, 1, chain_.elastic().forces(), forces);
      if (const auto* touching = contact_->forces()) {
        AddScaled(*forces, 1, *touching, forces);
        forcing.Push(step.kick.gain, *touching, state_.velocities, velocities);
      } else {
        *velocities = state_.velocities;
      }
      return;
    }
  }
  *velocities = state_.velocities;
  chain_.TotalForces(forcing, forces);
}

template <class Space>
void VerletStepper<Space>::Save(ArchiveWriter* archive) const {
  Put(state_.step_choice, archive);
  archive->Put(state_.last_step);
  Put(state_.contact, archive);
}

template <class Space>
void VerletStepper<Space>::Restore(ArchiveReader* archive) {
  foresight_.valid = false;
  Get(archive, &state_.step_choice);
  state_.last_step = archive->Get<double>();
  Get(archive, &state_.contact);
}

#define SLINKY_INSTANTIATE(Space) template class VerletStepper<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
