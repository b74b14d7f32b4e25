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
// No error counts below this share of the wire's length, which is what a static start leaves.
constexpr double kLeastError = 1e-9;

}  // namespace

StepControl::StepControl(const Scenario& scenario, const RodModel& model, const Drive& drive)
    : model_(model),
      drive_(drive),
      tolerance_(scenario.der.tolerance.value_or(kDefaultTolerance)),
      usual_step_(DerTimeStep(scenario)),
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

double StepControl::Norm(const Dofs& vector) const {
  return std::sqrt(model_.masses.cwiseProduct(vector.cwiseAbs2()).sum() / mass_);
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
  const double ahead = model_.is_coil() ? 10 * usual_step_ * Norm(state.motion.velocities) : 0;
  *amplitude = std::max(
      {state.amplitude, std::sqrt(moved.sum() / mass_), ahead, PlannedTravel(state.motion.time)});
  return std::max(tolerance_ * std::min(*amplitude, 2 * gyration),
                  kLeastError * model_.edge_length * model_.edges);
}

double StepControl::Adapt(double step, double excess, int order) {
  const double factor = kSafety * std::pow(excess, -1.0 / (order + 1));
  return step * std::clamp(factor, 1 / kMaxShrinkage, kMaxGrowth);
}

}  // namespace slinky::rod
