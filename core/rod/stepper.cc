#include "core/rod/stepper.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "absl/strings/str_format.h"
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

// Times that differ by rounding alone are one instant.
bool Reached(double now, double goal) { return goal - now <= 1e-12 * goal; }

// Newton's last correction must also be small against an edge and against the barrier's reach.
double FinestLength(const Scenario& scenario, const RodModel& model) {
  const double of_edge = 1e-4 * model.edge_length;
  return scenario.contact ? std::min(of_edge, 1e-2 * BarrierOf(scenario).reach) : of_edge;
}

}  // namespace

void Surround(const Scenario& scenario, const RodModel& model, const Drive& drive, double time,
              RodState* state, Surroundings* surroundings) {
  surroundings->gravity = ToEigen(scenario.gravity);
  surroundings->loads.clear();
  for (const Load& load : drive.loads()) {
    if (!Drive::Acts(load, time)) continue;
    surroundings->loads.push_back(
        {NodesAt(model, load.at), ToEigen(load.force), ToEigen(load.torque)});
  }
  surroundings->grips.clear();
  for (const int end : kEnds) {
    if (!drive.Holds(end, time)) continue;
    state->ends[end].grip.MoveTo(drive.PoseAt(end, time));
    surroundings->grips.push_back(&state->ends[end].grip);
  }
}

Stepper::Stepper(const Scenario& scenario, const RodModel& model, const Drive& drive,
                 NewtonSolver* solver)
    : scenario_(scenario),
      model_(model),
      drive_(drive),
      solver_(*solver),
      longest_step_(DerTimeStep(scenario)),
      finest_length_(FinestLength(scenario, model)),
      formula_(model.nodes) {}

absl::Status Stepper::AdvanceTo(double time, const StopCheck& stop, RodState* state) {
  while (!Reached(state->motion.time, time)) {
    const double begin = state->motion.time;
    const double event = drive_.NextEvent(begin);
    const double end = Reached(event, time) ? time : event;
    // An interval that is a whole number of steps, but for rounding, gets no extra one.
    const double steps = std::max(1.0, std::ceil((end - begin) / longest_step_ - 1e-6));
    if (steps > kMaxSteps) {
      return absl::ResourceExhaustedError(absl::StrFormat(
          "der.time_step: %g s needs %.3g steps from t = %g s, and the limit is %d; lengthen it",
          longest_step_, steps, begin, kMaxSteps));
    }
    for (int64_t step = 1; step <= static_cast<int64_t>(steps); ++step) {
      SLINKY_RETURN_IF_ERROR(
          StepOrHalve(std::lerp(begin, end, static_cast<double>(step) / steps), 0, stop, state));
    }
  }
  state->motion.time = time;
  return absl::OkStatus();
}

absl::Status Stepper::StepOrHalve(double time, int halvings, const StopCheck& stop,
                                  RodState* state) {
  absl::Status tried = TryStep(time, stop, state);
  if (!absl::IsAborted(tried)) return tried;
  const double now = state->motion.time;
  if (halvings == kMaxHalvings) {
    return absl::AbortedError(
        absl::StrFormat("DER failed at t = %.9g s, even with a step of %.3g s: %s", now, time - now,
                        tried.message()));
  }
  SLINKY_RETURN_IF_ERROR(StepOrHalve((now + time) / 2, halvings + 1, stop, state));
  return StepOrHalve(time, halvings + 1, stop, state);
}

double Stepper::NewtonTolerance(double step) const {
  // A thousand times the rounding of a coordinate as large as the wire is long.
  const double rounding = 1e-13 * model_.edge_length * model_.nodes;
  return std::max(std::min(kUnresolvedAcceleration * step * step, finest_length_), rounding);
}

absl::Status Stepper::TryStep(double time, const StopCheck& stop, RodState* state) {
  RodMotion& motion = state->motion;
  const double step = time - motion.time;
  for (const int end : kEnds) {
    if (!drive_.Holds(end, time)) continue;
    const Vec3 rotation = drive_.PoseAt(end, time).rotation;
    if ((ToEigen(rotation) - ToEigen(state->ends[end].pose.rotation)).norm() > kMaxClampTurn) {
      return absl::AbortedError("a clamp turns too fast");
    }
  }
  Surround(scenario_, model_, drive_, time, state, &surroundings_);
  // Across a jump in force, BDF2's history would delay the answer by half a step.
  if (drive_.ForcesJump(motion.time, time)) motion.last_step = 0;
  formula_.Begin(motion, step, scenario_.der.integrator, scenario_.damping);
  const StepContext context{.surroundings = &surroundings_,
                            .inertia = formula_.inertia(),
                            .target = &formula_.target(),
                            .carry = formula_.carry()};
  const absl::Status solved =
      solver_.Solve(motion.shape, context, state->histories,
                    {.guess = &formula_.guess(), .tolerance = NewtonTolerance(step)}, stop);
  RunSummary& summary = state->summary;
  summary.iterations += solver_.iterations();
  SLINKY_RETURN_IF_ERROR(solved);

  solver_.Commit(&motion.shape, &state->histories);
  formula_.Finish(&motion);
  motion.time = time;
  FollowGrips(step, state);
  const Readings readings = solver_.Read();
  if (readings.needs_euler) motion.last_step = 0;
  if (model_.is_coil()) {
    const Eigen::Vector3d axis = EndAxis(model_, motion.shape, kFirstEnd);
    state->first_alpha +=
        std::remainder(std::atan2(axis.y(), axis.x()) - state->first_alpha, 2 * std::numbers::pi);
  }
  ++summary.steps;
  if (summary.min_gap) summary.min_gap = std::min(summary.min_gap, readings.least_gap);
  return absl::OkStatus();
}

// A clamp's speed jumps at a keyframe, which BDF2 would overshoot. So what is held gets the mean
// velocity of the step.
void Stepper::FollowGrips(double step, RodState* state) {
  RodMotion& motion = state->motion;
  constraints_.clear();
  for (const int k : kEnds) {
    RodState::End& end = state->ends[k];
    end.held = drive_.Holds(k, motion.time);
    const Pose pose = end.held ? drive_.PoseAt(k, motion.time) : end.pose;
    for (int axis = 0; axis < 3; ++axis) {
      end.rate.translation[axis] = (pose.translation[axis] - end.pose.translation[axis]) / step;
      end.rate.rotation[axis] = (pose.rotation[axis] - end.pose.rotation[axis]) / step;
    }
    end.pose = pose;
    if (end.held) end.grip.Constrain(motion.shape, &constraints_);
  }
  for (const Constraint& held : constraints_) {
    motion.velocities(held.row, held.node) = motion.last_move(held.row, held.node) / step;
    motion.last_velocity_change(held.row, held.node) = 0;
  }
}

}  // namespace slinky::rod
