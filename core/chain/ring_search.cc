#include "core/chain/ring_search.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <functional>
#include <limits>
#include <numbers>
#include <utility>

#include "core/chain/ring_frames.h"

namespace slinky::chain {
namespace {

using Eigen::Vector3d;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The candidates' margin around each ring, in radii. A wider one is renewed less often, but holds
// more pairs.
constexpr double kMargin = 0.25;

// Rings with less bending between them, in rad, are left to the contact between neighbours, which
// keeps them apart unless they are sheared by more than the wire's width.
constexpr double kLeastBending = 0.8 * std::numbers::pi;
// A list must hold the pairs that reach it while the list is in use.
constexpr double kLeastListedBending = kLeastBending - 2 * kMargin;

double BendOf(const RingBonds& bonds, int bond) {
  const double y = bonds.strain[ring::kBendY][bond], z = bonds.strain[ring::kBendZ][bond];
  return std::sqrt(y * y + z * z);
}

double OuterRadius(const RingShape& shape) {
  return shape.radius + shape.half_width + shape.half_thickness;
}

struct Disc {
  Disc(const RingPoses& poses, int ring)
      : centre(VectorAt(poses, 0, ring)), axis(AxisOf(poses, ring)) {}

  // The ring's reach from its centre along a unit vector, with its wire, at most.
  double Extent(const RingShape& shape, const Vector3d& direction) const {
    const double along = axis.dot(direction);
    const double across = std::sqrt(std::max(0.0, 1 - along * along));
    return (shape.radius + shape.half_width) * across + shape.half_thickness * std::abs(along);
  }

  Vector3d centre, axis;
};

bool Same(const Pose& a, const Pose& b) {
  return a.translation == b.translation && a.rotation == b.rotation;
}

}  // namespace

RingSearch::RingSearch(const Model<Rings>& model)
    : model_(model),
      shape_{.radius = model.radius,
             .half_width = model.section.width / 2,
             .half_thickness = model.section.thickness / 2,
             .reach = model.barrier.reach},
      solid_poses_(model.obstacles.size()),
      carriers_(model.obstacles.size()),
      travels_(model.bodies()),
      travelled_to_(model.bodies()),
      obstacles_due_(travels_),
      candidates_due_(travels_),
      bending_(model.bodies()) {
  for (const Obstacle& obstacle : model.obstacles) {
    solids_.push_back({PlacedSolid(obstacle), PlacedSolid(obstacle)});
  }
}

void RingSearch::PlaceObstacles(const Drive* drive, double start, double end, bool coasts) {
  for (size_t n = 0; n < solids_.size(); ++n) {
    std::array<Pose, 2> poses;
    if (drive) poses = {drive->ObstaclePoseAt(n, start), drive->ObstaclePoseAt(n, end)};
    if (drive && coasts) {
      const Pose rate = drive->ObstacleVelocityAt(n, start);
      for (int k = 0; k < 3; ++k) {
        poses[kEnd].translation[k] =
            poses[kStart].translation[k] + (end - start) * rate.translation[k];
        poses[kEnd].rotation[k] = poses[kStart].rotation[k] + (end - start) * rate.rotation[k];
      }
    }
    for (const When when : {kStart, kEnd}) {
      if (Same(std::exchange(solid_poses_[n][when], poses[when]), poses[when])) continue;
      solids_[n][when].frame = solids_[n][when].solid.Placement(poses[when]);
      std::ranges::fill(obstacles_due_, 0);
    }
    carriers_[n].reset();
    if (Same(poses[kStart], poses[kEnd])) continue;
    carriers_[n] = solids_[n][kEnd].frame * solids_[n][kStart].frame.inverse();
  }
}

bool RingSearch::IsValid(const RingPair& pair) const {
  if (pair.ring < 0 || pair.ring >= std::ssize(bending_) || pair.part < 0) return false;
  if (pair.with_ring()) return pair.part < pair.ring;
  return pair.obstacle >= 0 && pair.obstacle < std::ssize(solids_);
}

bool RingSearch::Counts(const RingPair& pair, const RingBonds& bonds) {
  if (!pair.with_ring()) return true;
  double bending = 0;
  for (int b = pair.part + 1; b <= pair.ring && bending < kLeastBending; ++b)
    bending += BendOf(bonds, b);
  return bending >= kLeastBending;
}

Vector3d RingSearch::Carried(const RingPair& pair, const Vector3d& point) const {
  if (pair.with_ring() || !carriers_[pair.obstacle]) return Vector3d::Zero();
  return *carriers_[pair.obstacle] * point - point;
}

const std::vector<RingPair>& RingSearch::NearPairs(const RingPoses& start, const RingPoses& end,
                                                   const RingBonds& end_bonds) {
  near_pairs_.clear();
  const double most_bending = end_bonds.range.max_bend * static_cast<double>(end.size() - 1);
  const bool doubles_back = model_.contact && most_bending >= kLeastListedBending;
  if (solids_.empty() && !doubles_back) return near_pairs_;
  TravelTo(start);
  TravelTo(end);
  if (!solids_.empty()) FindNearObstacles(start, end);
  if (doubles_back) FindNearRings(start, end, end_bonds);
  return near_pairs_;
}

// A point moves by |Δc| + 2r |Δq| at most, and (a + b)² <= 2 (a² + b²).
void RingSearch::TravelTo(const RingPoses& poses) {
  if (std::memcmp(poses[0], travelled_to_[0], poses.extent() * sizeof(double)) == 0) return;
  const auto change = [&](int k) {
    return (Eigen::ArrayXd::Map(poses[k], std::ssize(travels_)) -
            Eigen::ArrayXd::Map(travelled_to_[k], std::ssize(travels_)))
        .square();
  };
  const double outer = OuterRadius(shape_);
  Eigen::ArrayXd::Map(travels_.data(), std::ssize(travels_)) +=
      (2 * (change(0) + change(1) + change(2)) +
       8 * outer * outer * (change(3) + change(4) + change(5) + change(6)))
          .sqrt();
  travelled_to_ = poses;
}

// A step predicts gaps along the rings' velocities, which overshoot their curved paths a little.
// With half the clearance to spare no prediction comes within reach either, so skipping the pair
// changes no result.
double RingSearch::Leeway(double gap) const { return (gap - shape_.reach) / 2; }

void RingSearch::FindNearObstacles(const RingPoses& start, const RingPoses& end) {
  // Pieces are looked for up to this clearance. A ring in flight is then seldom looked at.
  const double horizon = model_.radius;
  for (int i = 0; i < std::ssize(travels_); ++i) {
    if (travels_[i] < obstacles_due_[i]) continue;
    const Vector3d from = VectorAt(start, 0, i), to = VectorAt(end, 0, i);
    double least = horizon + shape_.reach;
    for (int n = 0; n < std::ssize(solids_); ++n) {
      const double way = (to - from - Carried({i, n, 0}, from)).lpNorm<1>();
      const auto [first, last] =
          solids_[n][kEnd].PiecesNear(to, OuterRadius(shape_) + horizon + way);
      for (int piece = first; piece <= last; ++piece) {
        const double gap = GapBound({i, n, piece}, start, end, shape_.reach);
        if (!(gap > shape_.reach)) near_pairs_.push_back({i, n, piece});
        least = std::min(least, gap);
      }
    }
    obstacles_due_[i] = travels_[i] + Leeway(least);
  }
}

void RingSearch::FindNearRings(const RingPoses& start, const RingPoses& end,
                               const RingBonds& end_bonds) {
  if (!std::ranges::equal(travels_, candidates_due_, std::less())) {
    const double margin = kMargin * model_.radius;
    candidates_.clear();
    ForEachRingPair(start, end, end_bonds, margin, [&](const RingPair& pair) {
      candidates_.push_back({pair, 0});
    });
    for (size_t i = 0; i < travels_.size(); ++i) candidates_due_[i] = travels_[i] + margin;
  }
  for (auto& [pair, due] : candidates_) {
    const double travel = travels_[pair.ring] + travels_[pair.part];
    if (travel < due) continue;
    const double gap = GapBound(pair, start, end, shape_.reach);
    if (!(gap > shape_.reach)) near_pairs_.push_back(pair);
    due = travel + Leeway(gap);
  }
}

template <class Visit>
void RingSearch::ForEachRingPair(const RingPoses& start, const RingPoses& end,
                                 const RingBonds& bonds, double margin, Visit visit) {
  if (!model_.contact) return;
  const int rings = static_cast<int>(end.size());
  const double outer = OuterRadius(shape_) + shape_.reach;
  for (int b = 1; b < rings; ++b) bending_[b] = bending_[b - 1] + BendOf(bonds, b);
  const auto too_straight = [&](int first, int last) {
    return last - first < 2 || bending_[last] - bending_[first] < kLeastListedBending;
  };
  if (too_straight(0, rings - 1)) return;
  boxes_.clear();
  for (int i = 0; i < rings; ++i) {
    const Vector3d from = VectorAt(start, 0, i), to = VectorAt(end, 0, i);
    const Eigen::Array3d level =
        AxisOf(start, i).array().square().min(AxisOf(end, i).array().square());
    const Vector3d half = model_.radius * (1 - level).max(0).sqrt() + (outer - model_.radius);
    boxes_.emplace_back(from.cwiseMin(to) - half, from.cwiseMax(to) + half);
  }
  tree_.Fit(boxes_, margin);
  tree_.ForEachPair(too_straight, [&](int first, int second) {
    visit(RingPair{second, RingPair::kNoObstacle, first});
    return true;
  });
}

[[gnu::flatten]] double RingSearch::GapBound(const RingPair& pair, const RingPoses& start,
                                             const RingPoses& end, double enough) const {
  const Disc ring(end, pair.ring);
  // Callers that ask about one time give the same poses twice.
  const bool once = &start == &end;
  if (pair.with_ring()) {
    const Disc other(end, pair.part);
    const Vector3d between = ring.centre - other.centre;
    for (const Vector3d& direction : {between.normalized(), ring.axis, other.axis}) {
      const Vector3d normal = direction.dot(between) > 0 ? direction : Vector3d(-direction);
      const auto gap_of = [&](const Disc& a, const Disc& b) {
        return normal.dot(a.centre - b.centre) - a.Extent(shape_, normal) -
               b.Extent(shape_, normal) + shape_.reach;
      };
      double gap = gap_of(ring, other);
      if (gap > enough && !once) {
        gap = std::min(gap, gap_of(Disc(start, pair.ring), Disc(start, pair.part)));
      }
      if (gap > enough) return gap;
    }
    return -kInfinity;
  }

  const PlacedSolid& solid = solids_[pair.obstacle][kEnd];
  // The ring's start, as the obstacle would have carried it along.
  Disc before(start, pair.ring);
  if (const auto& carrier = carriers_[pair.obstacle]) {
    before.centre = *carrier * before.centre;
    before.axis = carrier->linear() * before.axis;
  }
  Vector3d probe = ring.centre;
  // First the plane nearest to the centre, and then that nearest to the rim's most exposed point.
  for (int attempt = 0; attempt < 2; ++attempt) {
    const contact::Distance plane = solid.To(pair.part, probe);
    const Vector3d& normal = plane.normal;
    if (!solid.solid.is_convex()) {
      return plane.distance - OuterRadius(shape_) - (ring.centre - before.centre).norm() +
             shape_.reach;
    }
    const auto gap_of = [&](const Disc& disc) {
      return plane.distance + normal.dot(disc.centre - probe) - disc.Extent(shape_, normal) +
             shape_.reach;
    };
    const double gap = once ? gap_of(ring) : std::min(gap_of(ring), gap_of(before));
    if (gap > enough) return gap;
    probe = ring.centre - shape_.radius * (normal - ring.axis * ring.axis.dot(normal)).normalized();
  }
  return -kInfinity;
}

RingSearch::Placement RingSearch::PlacementOf(const RingPair& pair, const RingPoses& poses,
                                              When when) const {
  Placement placement{};
  std::ranges::copy(poses.Row(pair.ring), placement.begin());
  if (pair.with_ring()) {
    std::ranges::copy(poses.Row(pair.part), placement.begin() + Rings::kCoordinates);
  } else {
    Eigen::Matrix<double, 3, 4>::Map(&placement[Rings::kCoordinates]) =
        solids_[pair.obstacle][when].frame.affine();
  }
  return placement;
}

void RingSearch::Measure(const RingPair& pair, const RingPoses& poses, When when,
                         Profile* profile) const {
  if (pair.with_ring()) {
    ProfileAgainstRing(shape_, poses, pair.ring, pair.part, profile);
  } else {
    ProfileAgainstSolid(shape_, poses, pair.ring, solids_[pair.obstacle][when], pair.part, profile);
  }
}

RingSearch::Survey RingSearch::Look(const RingPoses& poses, const RingBonds& bonds,
                                    const Drive& drive, double time, double bound) {
  PlaceObstacles(&drive, time, time, false);
  const Barrier barrier = SectorBarrier(model_);
  Survey survey{.least_gap = bound, .obstacle_forces = std::vector<Vec3>(solids_.size())};
  const auto visit = [&](const RingPair& pair) {
    const double enough = std::max(survey.least_gap, barrier.reach);
    if (GapBound(pair, poses, poses, enough) > enough || !Counts(pair, bonds)) return;
    Profile profile;
    Measure(pair, poses, kEnd, &profile);
    for (const Touch& touch : profile) {
      if (touch.gap < survey.least_gap) survey.nearest = pair;
      survey.least_gap = std::min(survey.least_gap, touch.gap);
      if (!(touch.gap > 0)) continue;
      const Barrier::Value value = barrier.At(touch.gap);
      survey.energy += value.energy;
      if (pair.with_ring()) continue;
      Vector3d::Map(survey.obstacle_forces[pair.obstacle].data()) += value.slope * touch.normal;
    }
  };
  for (int n = 0; n < std::ssize(solids_); ++n) {
    for (int i = 0; i < static_cast<int>(poses.size()); ++i) {
      // An unbounded search looks at all pieces, and so sets a bound for the next ring.
      const double radius = std::clamp(survey.least_gap, 0.0, 1e9) + 2 * model_.radius;
      const auto [first, last] = solids_[n][kEnd].PiecesNear(VectorAt(poses, 0, i), radius);
      for (int piece = first; piece <= last; ++piece) visit({i, n, piece});
    }
  }
  ForEachRingPair(poses, poses, bonds, std::clamp(survey.least_gap, 0.0, model_.radius) / 2, visit);
  return survey;
}

std::optional<RingPair> RingSearch::FindTangle(const RingPoses& poses, const RingBonds& bonds) {
  std::optional<RingPair> tangle;
  const double enough = -model_.section.width;
  ForEachRingPair(poses, poses, bonds, 0, [&](const RingPair& pair) {
    if (!tangle && !(GapBound(pair, poses, poses, enough) > enough) && Counts(pair, bonds))
      tangle = pair;
  });
  return tangle;
}

}  // namespace slinky::chain
