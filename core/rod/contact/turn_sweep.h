// How each node of a Slinky lies against the next turn, worked out for several nodes at once.
#ifndef SLINKY_CORE_ROD_CONTACT_TURN_SWEEP_H_
#define SLINKY_CORE_ROD_CONTACT_TURN_SWEEP_H_

#include <Eigen/Core>
#include <numbers>

#include "core/rod/contact/finder.h"
#include "core/rod/contact/profile.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// The geometry is that of WirePairs, which sees to all that is not a plain contact of flat faces.
// Heights are along the section's normal towards the next turn, and `aside` is along its width.
struct TurnSweep {
  explicit TurnSweep(const RodModel& model);

  // Takes the step's start, and fills the first group for that shape.
  void Begin(const RodShape& start);
  // Fills all for an iterate of that step.
  void Follow(const RodShape& start, const RodShape& at, const Profile& profile);

  // A node is near contact while its height is below this. However the next turn is tilted, its
  // corners then reach no further between two nodes.
  double NearBetweenNodes(const Profile& profile) const {
    return profile.stacked_pitch() + kContactRange * profile.barrier.reach +
           model.edge_length * std::numbers::pi / model.nodes_per_cycle;
  }

  WirePlace foot(int node) const {
    return {node + static_cast<int>(edges_ahead[node]), along[node]};
  }
  // Whether the next turn ends before it comes abreast of the node.
  bool IsPastTheEnd(int node) const {
    return foot(node).edge == model.edges - 1 && along[node] == 1;
  }
  // The nodes up to and with the first of which that holds.
  int CountAbreast() const;

  const RodModel& model;
  // Only so many nodes have a foot. It is at least a quarter of a turn on, and at most two: a coil
  // that is wound to a quarter of its radius, or unwound to twice it, is none any more.
  const int count;
  Triples start_positions, positions;
  Triples tangents;  // At each node, twice the mean of both edges'.

  // The place on the next turn that lies abreast of each node.
  Eigen::VectorXd edges_ahead, along;
  Eigen::VectorXd height, aside;

  // The rest is filled only near contact, and one node beyond.
  // Of the same two places at the step's start.
  Eigen::VectorXd start_height, start_aside;
  // The lesser height of the foot's first node and the one before that, above the edge that ends at
  // this node.
  Eigen::VectorXd rise;
  // A face that reaches this far to each side has held the foot throughout the step.
  // It is infinite if the rest does not hold.
  Eigen::VectorXd face_needed;
  Eigen::VectorXd face_gap;
  Triples face_normals, face_points;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_CONTACT_TURN_SWEEP_H_
