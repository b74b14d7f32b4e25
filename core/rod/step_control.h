// Chooses the length of DER's steps by their error.
#ifndef SLINKY_CORE_ROD_STEP_CONTROL_H_
#define SLINKY_CORE_ROD_STEP_CONTROL_H_

#include <algorithm>
#include <cmath>

#include "core/rod/rod.h"
#include "core/rod/state.h"
#include "core/scenario/drive.h"

namespace slinky::rod {

// The default of `der.tolerance`. A vibration that makes up the whole motion then takes steps of
// ωh = 0.035, at which BDF2 is 0.04% slow and loses 0.007% of the amplitude in a period.
inline constexpr double kDefaultTolerance = 1e-5;

// A step's error may be the tolerance times the size of the motion. Both are root mean squares over
// the mass. That size is the greatest displacement so far, or the one that is about to come. The
// body's radius of gyration caps it, so that a long flight loosens nothing. What was allowed once
// stays so, as when a Slinky has collapsed.
class StepControl {
 public:
  // The arguments must outlive this.
  StepControl(const Scenario& scenario, const RodModel& model, const Drive& drive);

  // The next step from `state`, as one of equal steps that end at `until`.
  double Propose(const RodState& state, double until) const;

  // The error in m that a step from `state` to `solution` may have.
  double AllowedError(const RodState& state, const RodShape& solution, double* amplitude) const;
  // An impact errs by about the step times the speed that it takes away. That does not add up from
  // step to step, and shorter steps would only set the wire ringing. It is no excuse for a step
  // that is longer than the usual one.
  double ImpactError(const RodState& state, double step) const {
    return std::min(step, usual_step_) * std::sqrt(2 * state.recent_impacts / mass_);
  }

  // As NewtonOptions::mean_tolerance.
  double MeanTolerance(const RodState& state, double step) const;

  // The step that would meet the tolerance, after one with `excess` times the allowed error.
  double NextStep(const RodState& state, double step, double allowed, double excess,
                  int order) const;
  // A step is taken again only if it errs by more than this, since the next makes up for less.
  static constexpr double kRejectedExcess = 3;

 private:
  double PlannedTravel(double time) const;
  double FreeFall(double time) const;

  const Scenario& scenario_;
  const RodModel& model_;
  const Drive& drive_;
  const double tolerance_;
  const double usual_step_;
  const double frequency_;  // Of the slowest mode.
  const double mass_;
  const double turning_radius_;  // Of the mass that a support's rotation moves at the least.
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_STEP_CONTROL_H_
