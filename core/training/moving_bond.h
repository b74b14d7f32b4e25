// The strains of one bond, and their rates as its two bars move.
#ifndef SLINKY_CORE_TRAINING_MOVING_BOND_H_
#define SLINKY_CORE_TRAINING_MOVING_BOND_H_

#include <cmath>

#include "core/scenario/scenario.h"

namespace slinky::training {

// Each pointer is to three numbers: a bar's x, y and alpha, or what goes with those.
class MovingBond {
 public:
  static constexpr Vec3 kStill{};

  MovingBond(const double* back, const double* front, const double* back_rate = kStill.data(),
             const double* front_rate = kStill.data())
      : cos_(std::cos((back[2] + front[2]) / 2)),
        sin_(std::sin((back[2] + front[2]) / 2)),
        spin_((back_rate[2] + front_rate[2]) / 2),
        strain_(Difference(back, front)),
        slip_(Difference(back_rate, front_rate)) {}

  // (ξ, η, θ).
  const Vec3& strain() const { return strain_; }
  Vec3 rate() const {
    return {slip_[0] + spin_ * strain_[1], slip_[1] - spin_ * strain_[0], slip_[2]};
  }

  // Adds the gradient of power = stress(strain) · rate by the poses, given the stress and
  // `stress_rate` = (∂stress/∂strain)ᵀ rate.
  void AddPowerGradient(const Vec3& stress, const Vec3& stress_rate, double* back,
                        double* front) const {
    const double by_stretch = stress_rate[0] - stress[1] * spin_;
    const double by_shear = stress_rate[1] + stress[0] * spin_;
    const double by_mean_angle = by_stretch * strain_[1] - by_shear * strain_[0] +
                                 stress[0] * slip_[1] - stress[1] * slip_[0];
    const Vec3 by_difference = {cos_ * by_stretch - sin_ * by_shear,
                                sin_ * by_stretch + cos_ * by_shear, stress_rate[2]};
    for (int j = 0; j < 3; ++j) {
      front[j] += by_difference[j];
      back[j] -= by_difference[j];
    }
    front[2] += by_mean_angle / 2;
    back[2] += by_mean_angle / 2;
  }

 private:
  // In the bond's own axes.
  Vec3 Difference(const double* back, const double* front) const {
    const double dx = front[0] - back[0];
    const double dy = front[1] - back[1];
    return {cos_ * dx + sin_ * dy, cos_ * dy - sin_ * dx, front[2] - back[2]};
  }

  double cos_;
  double sin_;
  double spin_;
  Vec3 strain_;
  Vec3 slip_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_MOVING_BOND_H_
