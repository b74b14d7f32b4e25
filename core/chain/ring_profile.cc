#include "core/chain/ring_profile.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/chain/ring_frames.h"

namespace slinky::chain {
namespace {

using contact::Distance;
using Eigen::Vector2d;
using Eigen::Vector3d;

constexpr double kHalfSector = std::numbers::pi / kSectors;  // rad.

const std::array<Vector2d, kSectors>& SectorBorders() {
  static const auto borders = [] {
    std::array<Vector2d, kSectors> directions;
    for (int k = 0; k < kSectors; ++k) {
      directions[k] = {std::cos((2 * k - 1) * kHalfSector), std::sin((2 * k - 1) * kHalfSector)};
    }
    return directions;
  }();
  return borders;
}

// The wire's section is all within `rounding` of a segment, which reaches so far from the centre
// line along the radius and along the axis. One of those is 0.
struct Capsule {
  explicit Capsule(const RingShape& shape)
      : rounding(std::min(shape.half_width, shape.half_thickness)),
        radial(shape.half_width - rounding),
        axial(shape.half_thickness - rounding) {}

  double rounding, radial, axial;
};

// The circle that one end of that segment sweeps, against a body whose surface `distance_to`
// measures.
template <class DistanceTo>
class Circle {
 public:
  // `end` is 1 or -1.
  Circle(const RingShape& shape, const Vector3d& centre, const Eigen::Matrix3d& axes, double end,
         const DistanceTo& distance_to)
      : capsule_(shape),
        reach_(shape.reach),
        radius_(shape.radius + end * capsule_.radial),
        centre_(centre + end * capsule_.axial * axes.col(0)),
        axes_(axes),
        distance_to_(distance_to) {}

  void Find(Profile* profile) const {
    std::array<Sample, kSectors> borders;
    for (int k = 0; k < kSectors; ++k) borders[k] = At(axes_.rightCols<2>() * SectorBorders()[k]);
    for (int k = 0; k < kSectors; ++k) {
      const Sample &left = borders[k], &right = borders[(k + 1) % kSectors];
      const Sample& nearer = left.near.distance <= right.near.distance ? left : right;
      // The distance is minimized together with a parabola that rises to a quarter of the gap at
      // the borders. The true least gap is then at least three quarters of the one found.
      const double pull = std::clamp(GapAt(nearer), 0.0, reach_) / 2 / kHalfSector;
      const bool inside = left.slope - pull < 0 && right.slope + pull > 0;
      (*profile)[k] = TouchAt(inside ? Between(left, right, pull) : nearer);
    }
  }

 private:
  struct Sample {
    Vector3d outwards;
    Distance near;
    double slope;  // Of the distance, by the angle round the ring.
  };

  Sample At(const Vector3d& outwards) const {
    const Distance near = distance_to_(centre_ + radius_ * outwards);
    return {outwards, near, radius_ * near.normal.dot(axes_.col(0).cross(outwards))};
  }

  double GapAt(const Sample& sample) const {
    return sample.near.distance - capsule_.rounding + reach_;
  }

  Touch TouchAt(const Sample& sample) const {
    const Vector3d& normal = sample.near.normal;
    return {GapAt(sample), normal,
            centre_ + radius_ * sample.outwards - capsule_.rounding * normal};
  }

  // Finds where the slope plus the parabola's is 0, by regula falsi with the Illinois rule. Past an
  // edge the slope turns abruptly, but times the distance it is a straight line.
  Sample Between(const Sample& left, const Sample& right, double pull) const {
    constexpr int kMaxIterations = 30;
    const auto weighted = [&](const Sample& sample, double at) {
      return (sample.slope + pull * at) * std::max(std::abs(sample.near.distance), reach_);
    };
    std::array<double, 2> ends = {-1, 1}, values = {weighted(left, -1), weighted(right, 1)};
    Sample sample = left;
    for (int iteration = 0, last_side = -1; iteration < kMaxIterations; ++iteration) {
      const double at = (ends[0] * values[1] - ends[1] * values[0]) / (values[1] - values[0]);
      sample = At(((1 - at) * left.outwards + (1 + at) * right.outwards).normalized());
      const double slope = sample.slope + pull * at;
      // At this slope the gap can fall by a hundredth more over the whole sector.
      if (std::abs(slope) * 2 * kHalfSector <= std::max(GapAt(sample), reach_ / 2) / 100) break;
      const int side = slope > 0 ? 1 : 0;
      ends[side] = at;
      values[side] = weighted(sample, at);
      if (side == last_side) values[1 - side] /= 2;
      last_side = side;
    }
    return sample;
  }

  const Capsule capsule_;
  const double reach_;
  const double radius_;
  const Vector3d centre_;
  const Eigen::Matrix3d& axes_;
  const DistanceTo& distance_to_;
};

// A plane, an edge or another ring is nearest to a flat band at one of the band's two borders.
template <class DistanceTo>
void FindProfile(const RingShape& shape, const RingPoses& poses, int ring,
                 const DistanceTo& distance_to, Profile* profile) {
  const Vector3d centre = VectorAt(poses, 0, ring);
  const Eigen::Matrix3d axes = QuaternionAt(poses, ring).toRotationMatrix();
  Circle(shape, centre, axes, 1, distance_to).Find(profile);
  if (shape.half_width == shape.half_thickness) return;
  Profile other;
  Circle(shape, centre, axes, -1, distance_to).Find(&other);
  for (int k = 0; k < kSectors; ++k) {
    // A ring that lies flat stays on the first circle, rather than rock from one to the other.
    const double bias = std::clamp(other[k].gap, 0.0, shape.reach) / 100;
    if (other[k].gap + bias < (*profile)[k].gap) (*profile)[k] = other[k];
  }
}

}  // namespace

void ProfileAgainstSolid(const RingShape& shape, const RingPoses& poses, int ring,
                         const PlacedSolid& solid, int piece, Profile* profile) {
  const auto distance_to = [&](const Vector3d& point) { return solid.To(piece, point); };
  FindProfile(shape, poses, ring, distance_to, profile);
}

void ProfileAgainstRing(const RingShape& shape, const RingPoses& poses, int ring, int other,
                        Profile* profile) {
  const Vector3d centre = VectorAt(poses, 0, other), axis = AxisOf(poses, other);
  const Capsule capsule(shape);
  const auto distance_to = [&](const Vector3d& point) {
    const double along = axis.dot(point - centre);
    const Vector3d flat = point - centre - along * axis;
    const double radius = flat.norm(), beyond = radius - shape.radius;
    const Vector3d away = (along - std::clamp(along, -capsule.axial, capsule.axial)) * axis +
                          (beyond - std::clamp(beyond, -capsule.radial, capsule.radial)) *
                              (radius > 0 ? Vector3d(flat / radius) : axis.unitOrthogonal());
    const double distance = away.norm();
    return Distance{distance - capsule.rounding, distance > 0 ? Vector3d(away / distance) : axis};
  };
  FindProfile(shape, poses, ring, distance_to, profile);
}

}  // namespace slinky::chain
