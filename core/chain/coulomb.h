// Coulomb friction at one contact, linearized for Newton's method.
#ifndef SLINKY_CORE_CHAIN_COULOMB_H_
#define SLINKY_CORE_CHAIN_COULOMB_H_

#include <Eigen/Core>

#include "core/chain/ring_system.h"

namespace slinky::chain {

// A contact that sticks is a stiff spring, whose force is carried from step to step, so it does not
// creep. With the step's slip s, the trial force is t = last force - stiffness × s. The force is t,
// or if that exceeds the limit μN, the limit along t: the return mapping of plasticity.
//
// Friction and normal forces depend on each other, and need not have a solution (Painlevé). So
// after a few iterations the law is frozen for the rest of the step: as the spring, or as a damper
// that gives the limit at the expected slip. Either can only remove energy.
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
    frozen_ = false;
    share_ = limit > 0 ? 1 : 0;
    if (limit > 0 && memory.trial > limit) {
      share_ = limit / memory.trial;
      direction_ = memory.force.normalized();
    }
  }

  bool active() const { return share_ > 0; }
  // The force of the last iterate, in N.
  const Vector& force() const { return force_; }

  // Sets the law of the rows from `first` on, which are the slip's components.
  void Linearize(const Vector& free_slip, int first, ContactRows* rows) const {
    // Along its slip, the force of a contact that slips stays at the limit.
    const bool slips = !frozen_ && share_ > 0 && share_ < 1;
    const double spring = share_ * stiffness_;
    double force[3], direction[3], along = 0;
    for (int k = 0; k < 3; ++k) {
      force[k] = share_ * last_force_[k] - spring * free_slip[k];
      direction[k] = slips ? direction_[k] : 0;
      along += direction[k] * force[k];
    }
    for (int k = 0; first + k < 3; ++k) {
      rows->offset[first + k] = force[k] + (limit_ - along) * direction[k];
      for (int j = 0; first + j < 3; ++j) {
        rows->stiffness[first + k][first + j] =
            spring * ((j == k ? 1 : 0) - direction[k] * direction[j]);
      }
    }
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
    if (frozen_) {
      slip_ = iterate.slip;
      if (limit_ <= 0) share_ = 0;
      return true;
    }
    const bool converged = Relinearize(iterate);
    slip_ = iterate.slip;
    frozen_ = iterate.number >= kIterationsBeforeFreezing && limit_ > 0;
    return converged;
  }

  Memory memory() const {
    if (limit_ <= 0) return {};
    const Vector trial = last_force_ - stiffness_ * slip_;
    const double size = trial.norm();
    if (size > limit_) return {trial * (limit_ / size), size};
    return {trial, 0};
  }

 private:
  // The next step begins from the corrected force, so an error of this share lasts for one step.
  static constexpr double kTolerance = 0.1;
  // An impact takes one to close the gap, one to find its normal force, and one to apply friction.
  static constexpr int kIterationsBeforeFreezing = 3;

  bool Relinearize(const Iterate& iterate) {
    const Vector trial = last_force_ - stiffness_ * iterate.slip;
    const double size = trial.norm();
    const double negligible = iterate.negligible / iterate.mobility;
    const auto slip_at = [&](double expected_trial) {
      direction_ = trial / size;
      share_ = limit_ / expected_trial;
      return (force_ - limit_ * direction_).norm() <= kTolerance * limit_ + negligible;
    };
    if (limit_ <= 0) {
      share_ = 0;
      return force_.norm() <= negligible;
    }
    if (!iterate.applied) {
      const double stopping = iterate.slip.norm() / iterate.mobility;
      if (stopping > limit_ && size > limit_) return slip_at(size);
      share_ = 1;
      return stopping <= negligible;
    }
    if (share_ == 1) {
      // Once it lets go, the excess force turns into slip.
      return size <= limit_ || slip_at(size + stiffness_ * iterate.mobility * (size - limit_));
    }
    const double along = trial.dot(direction_);
    if (along > limit_) return slip_at(size);
    // Going straight to slip in the other direction would make Newton's method cycle.
    share_ = 1;
    return limit_ - along <= stiffness_ * iterate.negligible;
  }

  Vector last_force_ = Vector::Zero();
  Vector force_ = Vector::Zero();
  Vector slip_ = Vector::Zero();
  Vector direction_ = Vector::Zero();
  double stiffness_ = 0;
  double limit_ = 0;
  // The force over the trial force: 1 if it sticks, less if it slips, and 0 without friction.
  double share_ = 0;
  bool frozen_ = false;
};

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_COULOMB_H_
