// An obstacle's geometry, as signed distances to its pieces.
#ifndef SLINKY_CORE_OBSTACLES_SOLID_H_
#define SLINKY_CORE_OBSTACLES_SOLID_H_

#include <Eigen/Geometry>
#include <utility>

#include "core/scenario/scenario.h"

namespace slinky::contact {

struct Distance {
  double distance;         // Negative inside.
  Eigen::Vector3d normal;  // Its gradient, which points out of the solid.
};

// Stairs have a piece for each tread and one for the floor, since one place of the wire can touch a
// tread and a riser at once. Any other obstacle is one piece. All pieces are convex but a bore.
//
// Points are in the solid's own axes, which Placement takes to the world's.
class Solid {
 public:
  // Requires a valid obstacle.
  explicit Solid(const Obstacle& obstacle);

  Eigen::Isometry3d Placement(const Pose& pose) const;

  // The range [first, last] outside which no piece comes within `radius` of `point`.
  std::pair<int, int> PiecesNear(const Eigen::Vector3d& point, double radius) const;
  Distance At(int piece, const Eigen::Vector3d& point) const;

  // The place on a segment, from 0 to 1, that is nearest to a piece or deepest in it.
  double NearestOnSegment(int piece, const Eigen::Vector3d& from, const Eigen::Vector3d& to) const;

  bool is_convex() const { return kind_ != Kind::kBore; }
  // Whether a segment is always nearest at one of its ends.
  bool is_met_at_ends() const { return kind_ == Kind::kPlane || kind_ == Kind::kBore; }
  // Whether it can reach between two parallel lines without touching either, as a ball can.
  bool is_pointed() const { return !is_met_at_ends() && kind_ != Kind::kStairs; }

 private:
  enum class Kind { kPlane, kStairs, kBox, kSphere, kShaft, kBore };

  Kind kind_ = Kind::kPlane;
  Eigen::Vector3d pivot_;
  Eigen::Matrix3d axes_ = Eigen::Matrix3d::Identity();
  // A box's half sizes; a cylinder's half length and radius; the run and rise of stairs.
  Eigen::Vector3d size_ = Eigen::Vector3d::Zero();
  int steps_ = 0;
};

// The rotation of a rotation vector.
Eigen::Matrix3d RotationOf(const Vec3& rotation);

}  // namespace slinky::contact

#endif  // SLINKY_CORE_OBSTACLES_SOLID_H_
