// The gaps between a ring and another body, all the way round the ring.
#ifndef SLINKY_CORE_CHAIN_RING_PROFILE_H_
#define SLINKY_CORE_CHAIN_RING_PROFILE_H_

#include <Eigen/Geometry>
#include <array>
#include <utility>

#include "core/chain/ring_bonds.h"
#include "core/obstacles/solid.h"

namespace slinky::chain {

// A ring that lies flat rests on this many points. They stand within 3.4% of its circle.
inline constexpr int kSectors = 12;

// The section of flat wire has half circles for its narrow sides, so that its distance is smooth.
struct RingShape {
  double radius;
  double half_width;      // Of the wire, along the radius.
  double half_thickness;  // Along the axis.
  // The barrier's. A gap is the distance between the surfaces plus this, so that the force begins
  // where they meet.
  double reach;
};

// An obstacle at one time, in the world's axes.
struct PlacedSolid {
  explicit PlacedSolid(const Obstacle& obstacle) : solid(obstacle), frame(solid.Placement({})) {}

  Eigen::Vector3d Own(const Eigen::Vector3d& point) const {
    return frame.linear().transpose() * (point - frame.translation());
  }
  contact::Distance To(int piece, const Eigen::Vector3d& point) const {
    const contact::Distance own = solid.At(piece, Own(point));
    return {own.distance, frame.linear() * own.normal};
  }
  // Both ends are included.
  std::pair<int, int> PiecesNear(const Eigen::Vector3d& point, double radius) const {
    return solid.PiecesNear(Own(point), radius);
  }

  contact::Solid solid;
  Eigen::Isometry3d frame;
};

struct Touch {
  double gap;
  Eigen::Vector3d normal;  // From the other body towards the ring.
  Eigen::Vector3d point;   // On the wire's surface.
};

// The nearest place in each sector, wherever in the sector that is. If all of a sector is about
// equally near, the place is drawn towards its middle, so that a ring can lie still on a floor.
using Profile = std::array<Touch, kSectors>;

void ProfileAgainstSolid(const RingShape& shape, const RingPoses& poses, int ring,
                         const PlacedSolid& solid, int piece, Profile* profile);
void ProfileAgainstRing(const RingShape& shape, const RingPoses& poses, int ring, int other,
                        Profile* profile);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_PROFILE_H_
