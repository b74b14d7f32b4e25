// Distances between line segments, at rest and in linear motion.
#ifndef SLINKY_CORE_CONTACT_SEGMENTS_H_
#define SLINKY_CORE_CONTACT_SEGMENTS_H_

#include <Eigen/Core>

namespace slinky {

// The columns are a₀, a₁, b₀, b₁: the ends of segments a and b, or their displacements.
using SegmentPair = Eigen::Matrix<double, 3, 4>;

// The vector between the nearest points, from a to b, is pair × weights. The weights stay put to
// first order, so the distance's gradient by column k is weights[k] times that vector's direction.
Eigen::Vector4d NearestPoints(const SegmentPair& pair);

// The same between the end in column `end` and the other segment.
Eigen::Vector4d NearestToEnd(const SegmentPair& pair, int end);

// A share of `motion`, at most 1, during all of which the segments keep at least a tenth of their
// present clearance above `wall`. Requires that clearance to be positive.
double SafeAdvance(const SegmentPair& pair, const SegmentPair& motion, double wall);

// Whether the segments come within about twice `distance` of each other during `motion`.
bool ComesWithin(const SegmentPair& pair, const SegmentPair& motion, double distance);

}  // namespace slinky

#endif  // SLINKY_CORE_CONTACT_SEGMENTS_H_
