// Joints along a wire, and the linear blend skinning that moves the wire with them.
#ifndef SLINKY_PROTO_EXPORT_SKELETON_H_
#define SLINKY_PROTO_EXPORT_SKELETON_H_

#include <cstddef>
#include <vector>

#include "proto/export/geometry.h"
#include "proto/export/wire.h"

namespace slinky::exports {

// The nodes that get a joint at first: one a turn, or all of a rod, whose `turns` are 0.
std::vector<size_t> FirstJoints(size_t nodes, double turns);

class Skeleton {
 public:
  // A place on the wire moves with two consecutive joints.
  struct Blend {
    size_t joint;
    double next_weight;
  };

  // `joints` are nodes that rise from the first to the last. The skin has the shape of `bind`.
  Skeleton(std::vector<size_t> joints, double turns, const Wire& bind);

  const std::vector<size_t>& joints() const { return joints_; }
  const std::vector<Placement>& bind_pose() const { return bind_pose_; }

  // `node` may have a fraction.
  Blend BlendAt(double node) const;
  std::vector<Placement> Pose(const Wire& wire) const;
  // For each span between two joints, raises `errors` to the greatest distance in m between a node
  // of `wire` and its place on the skin in `pose`.
  void MeasureErrors(const Wire& wire, const std::vector<Placement>& pose,
                     std::vector<double>& errors) const;
  // The joints, and one more in the middle of each span whose error is above `tolerance`.
  std::vector<size_t> Bisected(const std::vector<double>& errors, double tolerance) const;

 private:
  // One node's part in a ring's centroid and first harmonics.
  struct Tap {
    double weight, cosine, sine;
  };
  struct Vertex {
    Blend blend;
    Vector in_joint, in_next;
  };

  bool TurnsWithRing(size_t joint) const;
  Placement RingAt(const Wire& wire, size_t node) const;

  std::vector<size_t> joints_;
  std::vector<Tap> window_;
  std::vector<Placement> bind_pose_;
  std::vector<Vertex> vertices_;  // One for each node.
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_SKELETON_H_
