#include "core/rod/stepper.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/rod/stability.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"

namespace slinky::rod {
namespace {

// A step that fails at a millionth of its length fails for another reason.
constexpr int kMaxHalvings = 20;
// A clamp's orientation does not tell how many turns it has made, so it turns in steps below this.
constexpr double kMaxClampTurn = 0.5;
// Newton's last correction, which is still applied, stands for this acceleration at most: 1% of
// Earth's gravity, in m/s².
constexpr double kUnresolvedAcceleration = 0.1;
// A step of more iterations costs more than two shorter ones. The next is shortened, and one that
// takes twice as many is given up.
constexpr int kHardIterations = 12;
// A stop also misplaces the body once, by its unfiltered error. That may be so many tolerances, by
// default 0.05% of the motion.
constexpr double kMostFiltered = 50;
// A resolved vibration changes by under 1% near its peak within so many steps.
constexpr int kStepsBetweenStresses = 8;
// A check of stability costs about two steps, so this keeps it to a few percent.
constexpr int kStepsBetweenStabilityChecks = 64;

// Times that differ by rounding alone are one instant.
bool Reached(double now, double goal) { return goal - now <= 1e-12 * goal; }

// Newton's last correction must also be small against an edge and against the barrier's reach.
double FinestLength(const Scenario& scenario, const RodModel& model) {
  const double of_edge = 1e-3 * model.edge_length;
  if (!scenario.contact && scenario.obstacles.empty()) return of_edge;
  return std::min(of_edge, BarrierOf(scenario).reach / 10);
}

absl::Status Failure(double now, double step, const absl::Status& cause) {
  return absl::AbortedError(absl::StrFormat(
      "DER failed at t = %.9g s, even with a step of %.3g s: %s", now, step, cause.message()));
}

}  // namespace

Stepper::Stepper(RodSystem* system)
    : system_(*system),
      scenario_(system->scenario),
      model_(system->model),
      solver_(system->solver),
      usual_step_(DerTimeStep(scenario_)),
      finest_length_(FinestLength(scenario_, model_)),
      control_(scenario_, model_, system->drive),
      formula_(model_.nodes),
      bookkeeper_(system),
      scratch_(ZeroDofs(model_.nodes)) {}

absl::Status Stepper::AdvanceTo(double time, const StopCheck& stop, RodState* state) {
  bookkeeper_.Forget();
  if (state->next_step == 0) state->next_step = usual_step_;
  while (!Reached(state->motion.time, time)) {
    const double event = system_.drive.NextEvent(state->motion.time);
    const double end = Reached(event, time) ? time : event;
    SLINKY_RETURN_IF_ERROR(scenario_.der.time_step ? TakeFixedSteps(end, stop, state)
                                                   : TakeControlledSteps(end, stop, state));
  }
  state->motion.time = time;
  return absl::OkStatus();
}

absl::Status Stepper::TakeFixedSteps(double time, const StopCheck& stop, RodState* state) {
  const double begin = state->motion.time;
  // An interval that is a whole number of steps, but for rounding, gets no extra one.
  const double steps = std::max(1.0, std::ceil((time - begin) / usual_step_ - 1e-6));
  if (steps > kMaxSteps) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "der.time_step: %g s needs %.3g steps from t = %g s, and the limit is %d; lengthen it",
        usual_step_, steps, begin, kMaxSteps));
  }
  for (int64_t step = 1; step <= static_cast<int64_t>(steps); ++step) {
    SLINKY_RETURN_IF_ERROR(
        StepOrHalve(std::lerp(begin, time, static_cast<double>(step) / steps), 0, stop, state));
  }
  return absl::OkStatus();
}

absl::Status Stepper::StepOrHalve(double time, int halvings, const StopCheck& stop,
                                  RodState* state) {
  absl::Status solved = Solve(time, stop, state);
  if (solved.ok()) solved = CheckStability(stop, state);
  if (solved.ok()) Commit(time, state);
  if (!absl::IsAborted(solved)) return solved;
  const double now = state->motion.time;
  if (halvings == kMaxHalvings) return Failure(now, time - now, solved);
  SLINKY_RETURN_IF_ERROR(StepOrHalve((now + time) / 2, halvings + 1, stop, state));
  return StepOrHalve(time, halvings + 1, stop, state);
}

absl::Status Stepper::TakeControlledSteps(double time, const StopCheck& stop, RodState* state) {
  const RodMotion& motion = state->motion;
  while (motion.time < time) {
    const double step = control_.Propose(*state, time);
    const double end = Reached(motion.time + step, time) ? time : motion.time + step;
    absl::Status solved = Solve(end, stop, state);
    double amplitude = 0, allowed = 0, excess = 0;
    if (solved.ok()) {
      allowed = control_.AllowedError(*state, solver_.solution(), &amplitude);
      excess = Excess(*state, allowed);
      state->next_step = control_.NextStep(*state, step, allowed, excess, formula_.order());
      if (solver_.iterations() > kHardIterations)
        state->next_step = std::min(state->next_step, 0.8 * step);
      if (excess <= StepControl::kRejectedExcess) solved = CheckStability(stop, state);
    }
    if (solved.ok() && excess <= StepControl::kRejectedExcess) {
      state->amplitude = amplitude;
      state->allowed_error = allowed;
      Commit(end, state);
      continue;
    }
    if (absl::IsAborted(solved)) {
      state->next_step = step / 2;
      if (step < std::ldexp(usual_step_, -kMaxHalvings)) return Failure(motion.time, step, solved);
    } else if (!solved.ok()) {
      return solved;
    }
    if (Reached(motion.time, motion.time + state->next_step)) {
      return Failure(
          motion.time, step,
          solved.ok() ? absl::AbortedError("its error is too great; raise der.tolerance") : solved);
    }
  }
  return absl::OkStatus();
}

double Stepper::NewtonTolerance(const RodState& state, double step) const {
  // A thousand times the rounding of a coordinate as large as the wire is long.
  const double rounding = 1e-13 * model_.edge_length * model_.nodes;
  double tolerance = kUnresolvedAcceleration * step * step;
  // Under error control it may also be as large as the step's own error.
  if (!scenario_.der.time_step) {
    tolerance = std::max({tolerance, state.allowed_error, control_.ImpactError(state, step) / 10});
  }
  return std::max(std::min(tolerance, finest_length_), rounding);
}

absl::Status Stepper::Solve(double time, const StopCheck& stop, RodState* state) {
  RodMotion& motion = state->motion;
  const Drive& drive = system_.drive;
  const double step = time - motion.time;
  for (const int end : kEnds) {
    if (!drive.Holds(end, time)) continue;
    const Vec3 rotation = drive.PoseAt(end, time).rotation;
    if ((ToEigen(rotation) - ToEigen(state->ends[end].pose.rotation)).norm() > kMaxClampTurn) {
      return absl::AbortedError("a clamp turns too fast");
    }
  }
  bookkeeper_.BeforeStep(*state, time);
  system_.Surround(*state, motion.time, time, &surroundings_);
  // Across a jump in force, BDF2's history would delay the answer by half a step.
  if (drive.ForcesJump(motion.time, time)) motion.last_step = 0;
  formula_.Begin(motion, step, scenario_.der.integrator, scenario_.damping);
  context_ = {.surroundings = &surroundings_,
              .inertia = formula_.inertia(),
              .target = &formula_.target(),
              .time = formula_.time()};
  NewtonOptions options{.guess = &formula_.guess(), .tolerance = NewtonTolerance(*state, step)};
  if (!scenario_.der.time_step) {
    options.mean_tolerance = control_.MeanTolerance(*state, step);
    options.max_iterations = 2 * kHardIterations;
  }
  SLINKY_RETURN_IF_ERROR(RunNewton(options, stop, state));
  // Contact may give back what it has just taken, as its filter settles. A rough solve in which it
  // gives more is taken up again in full.
  if (solver_.ended_roughly() && ContactLoss(motion) < -state->recent_impacts) {
    options.mean_tolerance = 0;
    options.guess = &formula_.move();
    SLINKY_RETURN_IF_ERROR(RunNewton(options, stop, state));
  }
  surroundings_.Constrain(solver_.solution(), &constraints_);
  return absl::OkStatus();
}

absl::Status Stepper::RunNewton(const NewtonOptions& options, const StopCheck& stop,
                                RodState* state) {
  absl::Status solved =
      solver_.Solve(state->motion.shape, context_, state->histories, options, stop);
  state->summary.iterations += solver_.iterations();
  if (solved.ok()) formula_.End(state->motion, solver_.solution());
  return solved;
}

double Stepper::ContactLoss(const RodMotion& motion) {
  scratch_ = motion.velocities + formula_.velocity_change() / 2;
  Ledger ledger;
  solver_.Account({formula_.move(), scratch_}, &ledger);
  return ledger.contact + ledger.friction;
}

double Stepper::Excess(const RodState& state, double allowed) {
  const RodMotion& motion = state.motion;
  formula_.EstimateError(motion, &scratch_);
  for (const Constraint& held : constraints_) scratch_(held.row, held.node) = 0;
  const double excess = model_.RootMeanSquare(scratch_) / allowed;
  // The estimate overrates what is too stiff to follow the step, such as a contact that stops a
  // node, or a spring that follows a kink in its clamp's path. The step's own matrix filters that
  // out (Hosea and Shampine 1996). But a jump in force sets even the stiffest mode ringing.
  if (excess <= 1 || motion.last_step == 0) return excess;
  scratch_ = context_.inertia * model_.masses.cwiseProduct(scratch_);
  solver_.ApplyInverse(&scratch_);
  const double of_impacts = control_.ImpactError(state, context_.time.length);
  return std::max(model_.RootMeanSquare(scratch_) / std::max(allowed, of_impacts),
                  excess * allowed / std::max(kMostFiltered * allowed, of_impacts));
}

// An implicit step that is longer than an instability takes to grow would hold the body in its
// unstable state. Such a step does not end in a minimum. The usual step is short enough for the
// slow modes that buckle.
absl::Status Stepper::CheckStability(const StopCheck& stop, RodState* state) {
  const bool is_long = context_.time.length > 2 * usual_step_;
  if (is_long) {
    SLINKY_ASSIGN_OR_RETURN(const bool minimum, solver_.IsDefinite(context_.inertia, stop));
    if (!minimum && !surroundings_.has_torque()) return absl::AbortedError("the body buckles");
  }
  // A helix has no symmetry that could hold it.
  if (model_.is_coil() || !(is_long || state->summary.steps % kStepsBetweenStabilityChecks == 1)) {
    return absl::OkStatus();
  }
  SLINKY_ASSIGN_OR_RETURN(const bool stable,
                          solver_.IsDefinite(StabilityMargin(system_.frequency), stop));
  needs_nudge_ = state->is_stable && !stable;
  state->is_stable = stable;
  return absl::OkStatus();
}

void Stepper::Commit(double time, RodState* state) {
  RodMotion& motion = state->motion;
  const double step = time - motion.time;
  scratch_ = motion.velocities;
  formula_.Finish(&motion);
  // A clamp's speed jumps at a keyframe, which BDF2 would overshoot. So what is held gets the mean
  // velocity of the step.
  for (const Constraint& held : constraints_) {
    motion.velocities(held.row, held.node) = motion.last_move(held.row, held.node) / step;
    motion.last_velocity_change(held.row, held.node) = 0;
  }
  bookkeeper_.EnterMotion(scratch_, constraints_, step, state);
  scratch_ = (scratch_ + motion.velocities) / 2;
  Ledger& ledger = state->summary.ledger;
  const double lost_before = ledger.contact;
  solver_.Account({motion.last_move, scratch_}, &ledger);
  // The speed that this stands for halves with each step, as fast as steps can grow.
  state->recent_impacts = std::max(ledger.contact - lost_before, state->recent_impacts / 4);
  solver_.Commit(&motion.shape, &state->histories);
  motion.time = time;

  RunSummary& summary = state->summary;
  ++summary.steps;
  solver_.Read(&readings_);
  if (summary.min_gap) summary.min_gap = std::min(summary.min_gap, readings_.least_gap);
  if (summary.steps % kStepsBetweenStresses == 0)
    system_.stress.Record(motion, readings_, &summary);
  if (model_.is_coil()) {
    const Eigen::Vector3d axis = EndAxis(model_, motion.shape, kFirstEnd);
    state->first_alpha +=
        std::remainder(std::atan2(axis.y(), axis.x()) - state->first_alpha, 2 * std::numbers::pi);
  }
  if (std::exchange(needs_nudge_, false)) {
    Nudge(model_, system_.frequency, constraints_, &motion);
  }
  bookkeeper_.AfterStep(step, state);
}

}  // namespace slinky::rod
