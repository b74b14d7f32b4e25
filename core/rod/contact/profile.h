// The wire as contact sees it.
#ifndef SLINKY_CORE_ROD_CONTACT_PROFILE_H_
#define SLINKY_CORE_ROD_CONTACT_PROFILE_H_

#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "core/contact/barrier.h"
#include "core/rod/rod.h"
#include "core/scenario/properties.h"

namespace slinky::rod {

// A rectangle with rounded corners; round wire is all corner. A gap is the distance between
// surfaces plus the barrier's reach, so the force begins as they meet.
struct Profile {
  Profile(const Scenario& scenario, const RodModel& model)
      : barrier(BarrierOf(scenario)),
        half_width(scenario.section.width / 2),
        half_thickness(scenario.section.thickness / 2),
        round(scenario.section.round()),
        // A Slinky counts the barrier 16 times a turn, as the paper does.
        barrier_length(model.is_coil() ? model.edge_length * model.edges / model.turns / 16
                                       : 2 * size()) {}

  // The smaller side.
  double size() const { return 2 * std::min(half_width, half_thickness); }
  double corner_radius() const { return round ? half_width : size() / 4; }
  // Two stacked turns lie flat on each other while one is less than this aside of the other.
  double face() const { return 2 * (half_width - corner_radius()); }
  // How far apart the centre lines of stacked turns are at the barrier's wall.
  double stacked_pitch() const { return 2 * half_thickness - barrier.reach; }
  // No part of the section is further from the centre line.
  double outer_radius() const {
    return round ? half_width : std::hypot(half_width, half_thickness);
  }

  // A node stands for the wire around it, so that the total stiffness does not depend on the mesh.
  // An end of the wire touches at a point, and counts at least once.
  double NodeWeight(const RodModel& model, int node) const {
    const double length =
        model.rest_lengths[model.EdgeBefore(node)] + model.rest_lengths[model.EdgeAfter(node)];
    const double weight = length / (2 * barrier_length);
    return model.IsTip(node) ? std::max(weight / 2, 1.0) : weight;
  }

  Barrier barrier;
  double half_width;
  double half_thickness;
  bool round;
  double barrier_length;  // The length of touching wire that counts the barrier once.
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_PROFILE_H_
