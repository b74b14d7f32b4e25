#include "core/chain/wire_loads.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <numbers>

namespace slinky::chain {

WireLoad WireLoadAt(const CoilSection& coil, const BondLoad& bond, double share) {
  using Eigen::Vector3d;
  const double rate = (coil.left_handed ? -2 : 2) * std::numbers::pi;
  const Vector3d outwards(0, std::cos(rate * share), std::sin(rate * share));
  const Vector3d axis = Vector3d::UnitX();
  const Vector3d position = bond.stretch * share * axis + coil.radius * outwards;
  const Vector3d tangent =
      (bond.stretch * axis + rate * coil.radius * axis.cross(outwards)).normalized();
  const Vector3d force(bond.wrench.force.data());
  const Vector3d moment = Vector3d(bond.wrench.torque.data()) - position.cross(force);
  // The section's width lies along the radius.
  const SectionLoad load = {.tension = force.dot(tangent),
                            .torsion = moment.dot(tangent),
                            .bending_in_width = moment.dot(outwards.cross(tangent)),
                            .bending_in_thickness = moment.dot(outwards)};
  return {.position = {position.x(), position.y(), position.z()},
          .wrench = {bond.wrench.force, {moment.x(), moment.y(), moment.z()}},
          .stress = StressOf(coil.section, load)};
}

double RadiusOf(const CoilSection& coil, double pitch, const BondLoad& bond) {
  constexpr double kTurn = 2 * std::numbers::pi;
  const double around =
      std::pow(kTurn * coil.radius, 2) + pitch * pitch - bond.stretch * bond.stretch;
  return std::sqrt(std::max(0.0, around)) / (kTurn + (coil.left_handed ? -bond.twist : bond.twist));
}

}  // namespace slinky::chain
