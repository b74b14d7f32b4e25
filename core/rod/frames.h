// The geometry of an edge's frame.
#ifndef SLINKY_CORE_ROD_FRAMES_H_
#define SLINKY_CORE_ROD_FRAMES_H_

#include <Eigen/Geometry>
#include <cmath>

#include "core/rod/rod.h"

namespace slinky::rod {

// Turns `vector`, which is normal to the unit vector `from`, by the least rotation from it to `to`.
inline Eigen::Vector3d Transport(const Eigen::Vector3d& vector, const Eigen::Vector3d& from,
                                 const Eigen::Vector3d& to) {
  return vector - (from + to) * (vector.dot(to) / (1 + from.dot(to)));
}

// The signed angle between two vectors that are normal to the unit vector `axis`.
inline double AngleAbout(const Eigen::Vector3d& axis, const Eigen::Vector3d& from,
                         const Eigen::Vector3d& to) {
  return std::atan2(from.cross(to).dot(axis), from.dot(to));
}

// A change δe of an edge's vector and δθ of its twist turn its frame by φ = t × δe / ℓ + δθ t. This
// gives the gradient of moment · φ by the unknowns of the edge's two nodes.
inline Eigen::Matrix<double, 4, 2> MomentOnEdge(const RodShape& shape, int edge,
                                                const Eigen::Vector3d& moment) {
  const Eigen::Vector3d tangent = shape.tangents.row(edge);
  const Eigen::Vector3d couple = moment.cross(tangent) / shape.lengths[edge];
  Eigen::Matrix<double, 4, 2> gradient;
  gradient.topRows<3>() << -couple, couple;
  gradient.row(3) << moment.dot(tangent), 0;
  return gradient;
}

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_FRAMES_H_
