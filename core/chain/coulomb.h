// Coulomb friction at one contact, linearized for Newton's method.
#ifndef SLINKY_CORE_CHAIN_COULOMB_H_
#define SLINKY_CORE_CHAIN_COULOMB_H_

#include <Eigen/Core>
#include <algorithm>

namespace slinky::chain {

// A contact that sticks is a stiff spring, whose force is carried from step to step, so it does not
// creep. With the step's slip s, the trial force is t = last force - stiffness × s. The force is t,
// or if that exceeds the limit μN, the limit along t: the return mapping of plasticity.
//
// Slip has up to three components: two of sliding, and one of spinning about the normal.
class Coulomb {
 public:
  using Vector = Eigen::Vector3d;

  // What one step leaves to the next.
  struct Memory {
    Vector force = Vector::Zero();
    // |t| if it slips, and 0 if it sticks.
    double trial = 0;
  };

  // `limit` is μN as far as it is known. `stiffness` is in N/m.
  void Begin(const Memory& memory, double limit, double stiffness) {
    last_force_ = force_ = memory.force;
    stiffness_ = stiffness;
    limit_ = limit;
    locked_ = false;
    trial_ = limit > 0 && !memory.force.isZero(0) ? memory.trial : 0;
    if (trial_ > 0) direction_ = memory.force.normalized();
  }

  bool active() const { return limit_ > 0; }
  // The force of the last iterate, in N.
  const Vector& force() const { return force_; }

  // Gives the law force = offset - stiffness × (slip - free_slip).
  void Linearize(const Vector& free_slip, Vector* offset, Eigen::Matrix3d* stiffness) const {
    const Vector trial = last_force_ - stiffness_ * free_slip;
    if (trial_ == 0) {
      *offset = active() ? trial : Vector::Zero();
      *stiffness = (active() ? stiffness_ : 0) * Eigen::Matrix3d::Identity();
      return;
    }
    const double share = std::min(1.0, limit_ / trial_);
    *offset = limit_ * direction_ + share * (trial - direction_ * direction_.dot(trial));
    *stiffness =
        share * stiffness_ * (Eigen::Matrix3d::Identity() - direction_ * direction_.transpose());
  }

  struct Iterate {
    Vector slip;        // m.
    Vector force;       // N, by the linearized law.
    double limit;       // μN with this iterate's N.
    double mobility;    // The slip for each unit of force, in m/N.
    double negligible;  // A slip that does not matter, in m.
    bool applied;       // Whether friction took part in the solve.
    int number;
  };

  // Linearizes anew, and returns whether the iterate's force was good enough.
  bool Update(const Iterate& iterate) {
    force_ = iterate.force;
    limit_ = iterate.limit;
    const Vector trial = last_force_ - stiffness_ * iterate.slip;
    const double size = trial.norm();
    const double negligible = iterate.negligible / iterate.mobility;
    const bool late = iterate.number > kIterationsBeforeLocking;
    if (limit_ <= 0) {
      trial_ = 0;
      return late || force_.norm() <= negligible;
    }
    if (!iterate.applied) {
      // Stopping the slip would take this force.
      const double stopping = iterate.slip.norm() / iterate.mobility;
      trial_ = stopping > limit_ ? size : 0;
      if (trial_ > 0) direction_ = trial / size;
      return late || std::min(stopping, limit_) <= negligible;
    }
    if (trial_ == 0) {
      if (size <= limit_ || locked_) return true;
      direction_ = trial / size;
      // Once it lets go, the excess force turns into slip.
      trial_ = size + stiffness_ * iterate.mobility * (size - limit_);
      return (force_ - limit_ * direction_).norm() <= kTolerance * limit_ + negligible;
    }
    if (const double along = trial.dot(direction_); along < limit_) {
      // Going straight to slip in the other direction would make Newton's method cycle.
      trial_ = 0;
      locked_ = late;
      return limit_ - along <= stiffness_ * iterate.negligible;
    }
    direction_ = trial / size;
    trial_ = size;
    return late || (force_ - limit_ * direction_).norm() <= kTolerance * limit_ + negligible;
  }

  Memory memory() const {
    if (limit_ <= 0) return {};
    if (trial_ > 0) return {limit_ * direction_, trial_};
    const double size = force_.norm();
    return {size > limit_ ? Vector(force_ * (limit_ / size)) : force_, 0};
  }

 private:
  // The next step begins from the corrected force, so an error of this share lasts for one step.
  static constexpr double kTolerance = 0.1;
  // Friction and normal forces depend on each other, and need not have a solution (Painlevé). After
  // this many iterations, a contact that stops slipping sticks for the rest of the step. That ends
  // the iteration, and can only remove energy.
  static constexpr int kIterationsBeforeLocking = 4;

  Vector last_force_ = Vector::Zero();
  Vector force_ = Vector::Zero();
  Vector direction_ = Vector::Zero();
  double stiffness_ = 0;
  double limit_ = 0;
  double trial_ = 0;
  bool locked_ = false;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_COULOMB_H_
