#include "core/chain/ring_profile.h"

#include <algorithm>
#include <cmath>
#include <new>
#include <numbers>
#include <numeric>
#include <optional>
#include <span>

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

  struct Nearest {
    Touch touch;
    Vector3d outwards;
  };

  // After In: whether the gap falls by no more than `length` along way(outwards), to first order,
  // at the sector's borders and its nearest place. For a convex body it then falls no more at all.
  template <class Way>
  bool HardlyFalls(Way way, double length) const {
    return std::ranges::all_of(
        std::array{borders_[0], borders_[1], &best_},
        [&](const Sample* sample) { return sample->normal.dot(way(sample->outwards)) >= -length; });
  }

  // Takes the samples that In will need first: the borders, and the first step of each descent. One
  // sample is a long chain of roots and divisions, and in this order many of them overlap.
  void SampleAhead() {
    std::array<int, kSectors> sectors;
    std::iota(sectors.begin(), sectors.end(), 0);
    for (const int k : sectors) samples_[k].outwards = axes_.rightCols<2>() * SectorBorders()[k];
    SampleAll(sectors, &samples_);
    sampled_.fill(true);

    size_t count = 0;
    for (int k = 0; k < kSectors; ++k) {
      const auto [left, right] = Enter(k);
      if (!Descends(left, right)) continue;
      sectors[count++] = k;
      first_steps_at_[k] = RootBetween({-1, 1}, {Weighted(left), Weighted(right)});
    }
    for (const int k : std::span(sectors).first(count)) {
      Enter(k);
      first_steps_[k].outwards = OutwardsAt(*first_steps_at_[k]);
    }
    SampleAll(std::span(sectors).first(count), &first_steps_);
  }

  Nearest In(int sector) {
    const auto [left, right] = Enter(sector);
    best_ = *(left.sample->gap <= right.sample->gap ? left : right).sample;
    Search(left, right, kMaxSplits);
    return {{best_.gap, best_.normal,
             centre_ + radius_ * best_.outwards - capsule_.rounding * best_.normal},
            best_.outwards};
  }

 private:
  // The parts are then a 64th of a sector, and so straight to 1e-5 of the radius.
  static constexpr int kMaxSplits = 6;

  struct Sample {
    Vector3d outwards;
    Vector3d normal;
    double gap;
    // The first two derivatives of the gap to the tangent plane here, by the angle round the ring.
    double slope;
    double curvature;
  };
  // `at` runs from -1 to 1 over the sector.
  struct Place {
    const Sample* sample;
    double at;
  };

  Sample At(const Vector3d& outwards) const {
    return SampleOf(outwards, distance_to_(centre_ + radius_ * outwards));
  }
  Sample SampleOf(const Vector3d& outwards, const Distance& to) const {
    const auto& [distance, normal] = to;
    return {outwards, normal, distance - capsule_.rounding + reach_,
            radius_ * normal.dot(axes_.col(0).cross(outwards)), -radius_ * normal.dot(outwards)};
  }
  Vector3d OutwardsAt(double at) const {
    return ((1 - at) * borders_[0]->outwards + (1 + at) * borders_[1]->outwards).normalized();
  }
  Sample At(double at) const {
    return first_steps_at_[sector_] == at ? first_steps_[sector_] : At(OutwardsAt(at));
  }

  // Completes the samples of these sectors, which have their directions.
  void SampleAll(std::span<const int> sectors, std::array<Sample, kSectors>* samples) const {
    std::array<Distance, kSectors> distances;
    // Each result is built in its place, since a copy would wait for it.
    for (const int k : sectors) {
      new (&distances[k]) Distance(distance_to_(centre_ + radius_ * (*samples)[k].outwards));
    }
    for (const int k : sectors) (*samples)[k] = SampleOf((*samples)[k].outwards, distances[k]);
  }

  // Makes a sector the one at hand, and returns its borders.
  std::array<Place, 2> Enter(int sector) {
    sector_ = sector;
    borders_ = {&Border(sector), &Border((sector + 1) % kSectors)};
    // The gap is minimized together with a parabola that rises to a quarter of it at the borders.
    // The true least gap is then at least three quarters of the one found.
    pull_ =
        std::clamp(std::min(borders_[0]->gap, borders_[1]->gap), 0.0, reach_) * (0.5 / kHalfSector);
    return {{{borders_[0], -1}, {borders_[1], 1}}};
  }

  const Sample& Border(int k) {
    if (!sampled_[k]) samples_[k] = At(axes_.rightCols<2>() * SectorBorders()[k]);
    sampled_[k] = true;
    return samples_[k];
  }

  double SlopeAt(const Place& place) const { return place.sample->slope + pull_ * place.at; }
  bool Descends(const Place& left, const Place& right) const {
    return SlopeAt(left) < 0 && SlopeAt(right) > 0;
  }
  // Past an edge the slope turns abruptly, but times the distance it is a straight line.
  double Weighted(const Place& place) const {
    return SlopeAt(place) * std::max(std::abs(place.sample->gap + capsule_.rounding), reach_);
  }
  static double RootBetween(const std::array<double, 2>& ends,
                            const std::array<double, 2>& values) {
    return (ends[0] * values[1] - ends[1] * values[0]) / (values[1] - values[0]);
  }

  // An edge that cuts a chord off the ring is near it in two places, which can share a sector. So
  // besides descending, the search splits each part that it cannot prove to be far enough.
  void Search(const Place& left, const Place& right, int splits) {
    const bool descends = Descends(left, right);
    if (splits < kMaxSplits || !descends) {
      const double enough = best_.gap - std::max(best_.gap, reach_ / 8) / 3;
      if (splits == 0 || LowerBound(left, right) >= enough) return;
    }
    double at = (left.at + right.at) / 2;
    const Sample middle = descends ? Descend(left, right, &at) : At(at);
    if (middle.gap < best_.gap ||
        (descends && splits == kMaxSplits && middle.gap < best_.gap + pull_)) {
      best_ = middle;
    }
    Search(left, {&middle, at}, splits - 1);
    Search({&middle, at}, right, splits - 1);
  }

  // A convex body lies behind its tangent planes. Each end's plane bounds the gap up to where the
  // two slopes meet.
  static double LowerBound(const Place& left, const Place& right) {
    const Sample &a = *left.sample, &b = *right.sample;
    const double width = (right.at - left.at) * kHalfSector;
    const double split =
        b.slope > a.slope
            ? std::clamp((a.gap - b.gap + b.slope * width) / (b.slope - a.slope), 0.0, width)
            : width / 2;
    const auto least = [](double gap, double slope, double curvature, double length) {
      const double t = slope < 0 && curvature * length > -slope ? -slope / curvature : length;
      return gap + std::min(0.0, t * (slope + t * curvature / 2));
    };
    return std::min(least(a.gap, a.slope, a.curvature, split),
                    least(b.gap, -b.slope, b.curvature, width - split));
  }

  // Finds where the slope plus the parabola's is 0, by regula falsi with the Illinois rule.
  Sample Descend(const Place& left, const Place& right, double* at) const {
    constexpr int kMaxIterations = 20;
    std::array<double, 2> ends = {left.at, right.at}, values = {Weighted(left), Weighted(right)};
    Sample sample;
    for (int iteration = 0, last_side = -1; iteration < kMaxIterations; ++iteration) {
      *at = RootBetween(ends, values);
      sample = At(*at);
      const double slope = SlopeAt({&sample, *at});
      // At this slope the gap can fall by a hundredth of the reach more, or by a tenth if it is
      // far.
      const double error = std::abs(slope) * (ends[1] - ends[0]) * kHalfSector;
      if (error <= std::max(reach_ / 100, (sample.gap - reach_) / 10)) break;
      const int side = slope > 0 ? 1 : 0;
      ends[side] = *at;
      values[side] = Weighted({&sample, *at});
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
  std::array<Sample, kSectors> samples_;
  std::array<bool, kSectors> sampled_{};
  std::array<Sample, kSectors> first_steps_;
  std::array<std::optional<double>, kSectors> first_steps_at_;

  // Of the sector at hand.
  int sector_ = 0;
  std::array<const Sample*, 2> borders_{};
  double pull_ = 0;
  Sample best_;
};

// A plane, an edge or another ring is nearest to a flat band at one of the band's two borders.
template <class DistanceTo>
void FindProfile(const RingShape& shape, const Vector3d& centre, const Eigen::Matrix3d& axes,
                 const DistanceTo& distance_to, Profile* profile) {
  const Capsule capsule(shape);
  const double band = 2 * (capsule.radial + capsule.axial);
  const auto across = [&](const Vector3d& outwards) -> Vector3d {
    return -2 * (capsule.radial * outwards + capsule.axial * axes.col(0));
  };
  Circle first(shape, centre, axes, 1, distance_to), second(shape, centre, axes, -1, distance_to);
  first.SampleAhead();
  for (int k = 0; k < kSectors; ++k) {
    const auto [touch, outwards] = first.In(k);
    (*profile)[k] = touch;
    // A ring that lies flat stays on the first circle, rather than rock from one to the other.
    const double bias = std::clamp(touch.gap, 0.0, shape.reach) / 100;
    if (band == 0 || first.HardlyFalls(across, bias)) continue;
    // From afar, the first circle's tangent plane serves for both.
    const Vector3d way = across(outwards);
    const Touch other =
        touch.gap > 2 * band + shape.reach
            ? Touch{touch.gap + touch.normal.dot(way), touch.normal, touch.point + way}
            : second.In(k).touch;
    if (other.gap + bias < touch.gap) (*profile)[k] = other;
  }
}

}  // namespace

void ProfileAgainstSolid(const RingShape& shape, const RingPoses& poses, int ring,
                         const PlacedSolid& solid, int piece, Profile* profile) {
  // There are more samples than sectors, so the search runs in the solid's own axes.
  const Eigen::Matrix3d to_world = solid.frame.linear();
  const auto distance_to = [&](const Vector3d& point) { return solid.solid.At(piece, point); };
  FindProfile(shape, solid.Own(VectorAt(poses, 0, ring)),
              to_world.transpose() * QuaternionAt(poses, ring).toRotationMatrix(), distance_to,
              profile);
  for (Touch& touch : *profile) {
    touch.normal = to_world * touch.normal;
    touch.point = solid.frame * touch.point;
  }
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
  FindProfile(shape, VectorAt(poses, 0, ring), QuaternionAt(poses, ring).toRotationMatrix(),
              distance_to, profile);
}

}  // namespace slinky::chain
