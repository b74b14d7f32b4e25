// Joints along a wire, and the linear blend skinning that moves the wire with them.
#ifndef SLINKY_PROTO_EXPORT_SKELETON_H_
#define SLINKY_PROTO_EXPORT_SKELETON_H_

#include <cstddef>
#include <vector>

#include "proto/export/geometry.h"
#include "proto/export/wire.h"

namespace slinky::exports {

struct Joint {
  size_t node;
  // Whether it follows the whole turn around its node, or the wire's section there.
  bool ring;
};

// The choices of joints for a wire, from the fewest to one at each node. `turns` is 0 for a rod.
std::vector<std::vector<Joint>> JointChoices(size_t nodes, double turns);

class Skeleton {
 public:
  // A place on the wire moves with two consecutive joints.
  struct Blend {
    size_t joint;
    double next_weight;
  };

  // `joints` rise from the first node to the last. The skin has the shape of `bind`.
  Skeleton(std::vector<Joint> joints, double turns, const Wire& bind);

  const std::vector<Joint>& joints() const { return joints_; }
  const std::vector<Placement>& bind_pose() const { return bind_pose_; }

  // `node` may have a fraction.
  Blend BlendAt(double node) const;
  std::vector<Placement> Pose(const Wire& wire) const;
  // The greatest distance in m between a node of `wire` and its place on the skin in `pose`.
  double Error(const Wire& wire, const std::vector<Placement>& pose) const;

 private:
  // One node's part in a ring's centroid and first harmonics.
  struct Tap {
    double weight, cosine, sine;
  };
  struct Vertex {
    Blend blend;
    Vector in_joint, in_next;
  };

  Placement RingAt(const Wire& wire, size_t node) const;

  std::vector<Joint> joints_;
  std::vector<Tap> window_;
  std::vector<Placement> bind_pose_;
  std::vector<Vertex> vertices_;  // One for each node.
};

}  // namespace slinky::exports

#endif  // SLINKY_PROTO_EXPORT_SKELETON_H_
