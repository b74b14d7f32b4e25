#include "core/contact/segments.h"

#include <algorithm>

namespace slinky {
namespace {

using Eigen::Vector3d;

// Where on the segment from the origin to `along` the point is nearest, from 0 to 1.
double Foot(const Vector3d& point, const Vector3d& along) {
  return std::clamp(point.dot(along) / along.squaredNorm(), 0.0, 1.0);
}

Eigen::Vector4d Weights(double on_a, double on_b) { return {on_a - 1, -on_a, 1 - on_b, on_b}; }

}  // namespace

Eigen::Vector4d NearestPoints(const SegmentPair& pair) {
  const Vector3d a = pair.col(1) - pair.col(0);
  const Vector3d b = pair.col(3) - pair.col(2);
  const Vector3d offset = pair.col(2) - pair.col(0);
  // Seen along b, that line is a point. For parallel lines any start will do.
  const Vector3d across = a - b * (a.dot(b) / b.squaredNorm());
  const bool parallel = across.squaredNorm() <= 1e-20 * a.squaredNorm();
  const double on_b = Foot(a * (parallel ? 0.5 : Foot(offset, across)) - offset, b);
  return Weights(Foot(offset + b * on_b, a), on_b);
}

Eigen::Vector4d NearestToEnd(const SegmentPair& pair, int end) {
  const int other = end < 2 ? 2 : 0;
  const double foot = Foot(pair.col(end) - pair.col(other), pair.col(other + 1) - pair.col(other));
  return end < 2 ? Weights(end, foot) : Weights(foot, end - 2);
}

// Conservative advancement. The segments are at least as far apart as their shadows on any fixed
// direction, and those move linearly; so advance until the shadows close, and look again.
double SafeAdvance(const SegmentPair& pair, const SegmentPair& motion, double wall) {
  constexpr int kMaxLooks = 32;
  double share = 0;
  double floor = 0;
  for (int look = 0; look < kMaxLooks; ++look) {
    const SegmentPair now = pair + share * motion;
    const Vector3d between = now * NearestPoints(now);
    const double distance = between.norm();
    if (look == 0) floor = wall + 0.1 * (distance - wall);
    if (distance - floor < 0.5 * (floor - wall)) break;
    const Eigen::RowVector4d shadow = between.transpose() * now / distance;
    const Eigen::RowVector4d speed = between.transpose() * motion / distance;
    double advance = 1;
    for (const int a : {0, 1}) {
      for (const int b : {2, 3}) {
        const double closing = speed[a] - speed[b];
        if (closing > 0) advance = std::min(advance, (shadow[b] - shadow[a] - floor) / closing);
      }
    }
    share += std::max(advance, 0.0);
    if (share >= 1) return 1;
  }
  return share;
}

bool ComesWithin(const SegmentPair& pair, const SegmentPair& motion, double distance) {
  // Each advance that stops short leaves about a tenth of the clearance, or has met a graze.
  constexpr int kMaxAdvances = 16;
  double done = 0;
  for (int advance = 0; advance < kMaxAdvances; ++advance) {
    const SegmentPair now = pair + done * motion;
    const double apart = (now * NearestPoints(now)).norm();
    if (apart < 2 * distance) return true;
    const double share = SafeAdvance(now, (1 - done) * motion, distance);
    if (share == 1) return false;
    done += share * (1 - done);
  }
  return true;
}

}  // namespace slinky
