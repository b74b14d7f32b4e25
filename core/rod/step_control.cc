#include "core/rod/step_control.h"

#include <algorithm>
#include <cmath>

#include "core/scenario/properties.h"

namespace slinky::rod {
namespace {

// Well within what keeps BDF2 stable, and lets the error estimate follow.
constexpr double kMaxGrowth = 2;
constexpr double kMaxShrinkage = 10;
// Steps aim a little short, so that few are rejected.
constexpr double kSafety = 0.9;
// With fewer, the error estimate could miss a sine drive altogether.
constexpr double kStepsInAPeriod = 16;
// Of the usual step. A wave then takes at least six steps to pass a turn.
constexpr double kStepInImpacts = 0.5;
// A step that doubles errs by eight times as much, which so great an impact's error still covers.
constexpr double kMostlyImpacts = 8;
// No error counts below this share of the wire's length, which is what a static start leaves.
constexpr double kLeastError = 1e-9;

}  // namespace

StepControl::StepControl(const Scenario& scenario, const RodModel& model, const Drive& drive)
    : scenario_(scenario),
      model_(model),
      drive_(drive),
      tolerance_(scenario.der.tolerance.value_or(kDefaultTolerance)),
      usual_step_(DerTimeStep(scenario)),
      frequency_(SlowestFrequency(scenario)),
      mass_(model.masses.row(0).sum()),
      turning_radius_(model.is_coil() ? scenario.helix()->radius
                                      : std::sqrt(model.masses.row(kTwistRow).sum() / mass_)) {}

double StepControl::Propose(const RodState& state, double until) const {
  const RodMotion& motion = state.motion;
  double step = std::min(state.next_step, drive_.ShortestPeriod(until) / kStepsInAPeriod);
  if (motion.last_step > 0) step = std::min(step, kMaxGrowth * motion.last_step);
  const double left = until - motion.time;
  // A step may be stretched by a tenth, which kSafety has left room for.
  return left / std::ceil(kSafety * left / step);
}

double StepControl::PlannedTravel(double time) const {
  const auto travel = [&](const Pose& from, const Pose& to) {
    return (ToEigen(to.translation) - ToEigen(from.translation)).norm() +
           turning_radius_ * (ToEigen(to.rotation) - ToEigen(from.rotation)).norm();
  };
  const double event = drive_.NextEvent(time);
  const double until = std::isfinite(event) ? event : time;
  double longest = 0;
  for (const int end : kEnds) {
    if (!drive_.Holds(end, until)) continue;
    longest = std::max(longest, travel(drive_.PoseAt(end, time), drive_.PoseAt(end, until)));
    if (const std::optional<Sine>& sine = drive_.clamp(end)->sine) {
      longest = std::max(longest, travel({}, {sine->translation, sine->rotation}));
    }
  }
  // Between a moving end and a still one, that is the root mean square.
  return longest / std::sqrt(3.0);
}

// Nothing stops a body that has neither supports nor obstacles. Its fall counts for as long as its
// slowest mode takes to answer, or until the forces change or the run ends.
double StepControl::FreeFall(double time) const {
  const double now = std::nextafter(time, INFINITY);
  const auto holds = [&](int end) { return drive_.Holds(end, now); };
  if (!scenario_.obstacles.empty() || std::any_of(kEnds.begin(), kEnds.end(), holds)) return 0;
  Eigen::Vector3d acceleration = ToEigen(scenario_.gravity);
  for (const Load& load : drive_.loads()) {
    if (Drive::Acts(load, now)) acceleration += ToEigen(load.force) / mass_;
  }
  const double until = std::min(scenario_.duration, drive_.NextEvent(time));
  const double lasts = std::clamp(until - time, 0.0, 1 / frequency_);
  // Damping slows it to acceleration / damping at most.
  return acceleration.norm() * lasts * lasts / (2 + scenario_.damping * lasts);
}

double StepControl::AllowedError(const RodState& state, const RodShape& solution,
                                 double* amplitude) const {
  // The sums of mass × displacement², mass × position and mass × position², from the first node.
  Eigen::Vector4d moved = Eigen::Vector4d::Zero(), first = moved, second = moved;
  for (int i = 0; i < model_.nodes; ++i) {
    const Eigen::Vector4d mass = model_.masses.col(i),
                          at = solution.dofs.col(i) - solution.dofs.col(0);
    moved += mass.cwiseProduct((solution.dofs.col(i) - state.origin.col(i)).cwiseAbs2());
    first += mass.cwiseProduct(at);
    second += mass.cwiseProduct(at.cwiseAbs2());
  }
  const double gyration =
      std::sqrt(second.head<3>().sum() / mass_ - (first.head<3>() / mass_).squaredNorm());
  // A Slinky's usual step is so short against its waves that it will go on as it does for ten more.
  const double ahead =
      model_.is_coil() ? 10 * usual_step_ * model_.RootMeanSquare(state.motion.velocities) : 0;
  *amplitude = std::max({FreeFall(state.motion.time), state.amplitude,
                         std::sqrt(moved.sum() / mass_), ahead, PlannedTravel(state.motion.time)});
  return std::max({tolerance_ * std::min(*amplitude, 2 * gyration), state.allowed_error,
                   kLeastError * model_.edge_length * model_.edges});
}

// The last correction is still applied, so at half of the step's own error it leaves much less than
// that. A finer `der.tolerance` makes this finer too.
double StepControl::MeanTolerance(const RodState& state, double step) const {
  // In a slow motion the little losses of a sliding polygon would pass for impacts.
  if (step > usual_step_) return 0;
  return ImpactError(state, step) / 2 * std::min(tolerance_ / kDefaultTolerance, 1.0);
}

double StepControl::NextStep(const RodState& state, double step, double allowed, double excess,
                             int order) const {
  const double factor = kSafety * std::pow(excess, -1.0 / (order + 1));
  double next = step * std::clamp(factor, 1 / kMaxShrinkage, kMaxGrowth);
  const double of_impacts = ImpactError(state, step);
  if (!model_.is_coil() || of_impacts <= allowed) return next;
  // Where impacts are nearly all of the error, a shorter step has as great an excess. So while they
  // last a Slinky's waves must set the step.
  if (of_impacts > kMostlyImpacts * allowed && excess <= kRejectedExcess)
    next = excess <= 1 ? kMaxGrowth * step : step;
  return std::min(next, kStepInImpacts * usual_step_);
}

}  // namespace slinky::rod
