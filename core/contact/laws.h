// The force laws at one point of contact, in the forms that Newton's method needs.
#ifndef SLINKY_CORE_CONTACT_LAWS_H_
#define SLINKY_CORE_CONTACT_LAWS_H_

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "core/contact/barrier.h"

namespace slinky::contact {

// An impact at speed v rebounds at about this speed at most, in m/s. It is what a body gains in a
// fall of 20 µm, so impacts are inelastic for all that one can see.
inline constexpr double kReboundSpeed = 0.02;

// The barrier with the damping of Hunt and Crossley (1975), at the end of a step:
//   force = barrier's force × (1 + closing speed / kReboundSpeed),
// and never a pull. The loss in an impact then depends neither on the masses nor on the step.
struct NormalLaw {
  struct Value {
    double force = 0;      // N.
    double stiffness = 0;  // N/m.
  };

  // The gap from which on there is no force.
  double top() const { return std::min(barrier.reach, start_gap + rebound); }

  // Requires gap > 0.
  Value At(double gap) const {
    if (gap >= top()) return {};
    const Barrier::Value value = barrier.At(gap);
    const double factor = 1 + (start_gap - gap) / rebound;
    return {-value.slope * factor, value.curvature * factor - value.slope / rebound};
  }

  // A point on a tangent to the law.
  struct Tangent {
    double gap = 0;
    double force = 0;
    double stiffness = 0;
  };

  // Where the law meets a spring that carries `force` at `gap`, which may be negative. This is
  // where to linearize it: at top() if the two do not meet. `guess` is where to look first.
  Tangent Meet(double gap, double force, double spring, double guess) const {
    const double limit = top();
    if (force + spring * (limit - gap) <= 0) return {.gap = limit};
    if (!(guess > 0 && guess < limit)) guess = gap > 0 && gap < limit ? gap : limit / 2;
    // At a thousandth of the reach, the default barrier's force is beyond any wire's strength.
    const double least = std::min(1e-3 * barrier.reach, limit / 2);
    // Towards the top each iteration halves the distance, so this spans nine decades.
    constexpr int kMaxIterations = 30;
    for (int i = 1;; ++i) {
      const Value at = At(guess);
      const double change = (at.force - force - spring * (guess - gap)) / (at.stiffness + spring);
      // The law is convex, so only a step towards the wall can overshoot.
      const double next = std::max({guess + change, guess / 4, least});
      // The tangent is then right to a percent, and the next call begins from the better guess.
      if (std::abs(next - guess) < 0.1 * std::min(next, limit - next) || i == kMaxIterations)
        return {next, std::max(at.force - at.stiffness * (next - guess), 0.0), at.stiffness};
      guess = next;
    }
  }

  Barrier barrier;
  double start_gap = 0;       // Not negative.
  double rebound = INFINITY;  // kReboundSpeed × the step; infinite in statics.
};

// Coulomb's law with an elastic anchor: a contact sticks until it has shifted by `elastic_slip`,
// and then drags the anchor along. So it never creeps, at any step.
struct FrictionLaw {
  // Of Huber's function, whose gradient is Force.
  double Energy(const Eigen::Vector2d& slip) const {
    const double length = slip.norm();
    return limit * (length > elastic_slip ? length - elastic_slip / 2
                                          : length * length / (2 * elastic_slip));
  }

  // What resists `slip`, the shift from the anchor.
  Eigen::Vector2d Force(const Eigen::Vector2d& slip) const {
    return limit / std::max(slip.norm(), elastic_slip) * slip;
  }

  // The true Hessian has no stiffness along a slip, so Newton's method would leap to and fro over
  // the anchor. This is the primal-dual one (Chan, Golub and Mulet 1999). It takes the last
  // iteration's estimate of force / limit, and is the true one once that has converged.
  Eigen::Matrix2d Stiffness(const Eigen::Vector2d& slip, const Eigen::Vector2d& estimate) const {
    const double length = slip.norm();
    if (length <= elastic_slip) return limit / elastic_slip * Eigen::Matrix2d::Identity();
    const Eigen::Matrix2d along = estimate * slip.transpose() / length;
    return limit / length * (Eigen::Matrix2d::Identity() - (along + along.transpose()) / 2);
  }

  double limit;         // The coefficient × the normal force, in N.
  double elastic_slip;  // m.
};

}  // namespace slinky::contact

#endif  // SLINKY_CORE_CONTACT_LAWS_H_
