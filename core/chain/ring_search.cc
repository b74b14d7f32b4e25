#include "core/chain/ring_search.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "core/chain/ring_frames.h"

namespace slinky::chain {
namespace {

using Eigen::Vector3d;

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
      listed_at_(model.bodies()),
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
      listed_ = false;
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

const std::vector<RingPair>& RingSearch::Candidates(const RingPoses& start, const RingPoses& end,
                                                    const RingBonds& end_bonds) {
  const double most_bending = end_bonds.range.max_bend * static_cast<double>(end.size() - 1);
  if (solids_.empty() && most_bending < kLeastListedBending) {
    listed_ = false;
    candidates_.clear();
  } else if (!listed_ || HasMoved(end)) {
    List(start, end, end_bonds, kMargin * model_.radius, true, &candidates_);
    listed_at_ = end;
    listed_ = true;
  }
  return candidates_;
}

// A point of the rim moves by |Δc| + 2R |Δq| at most, and (a + b)² <= 2 (a² + b²).
bool RingSearch::HasMoved(const RingPoses& poses) const {
  const auto change = [&](int k) {
    const auto size = static_cast<Eigen::Index>(poses.size());
    return (Eigen::ArrayXd::Map(poses[k], size) - Eigen::ArrayXd::Map(listed_at_[k], size))
        .square();
  };
  const double radius = model_.radius;
  const double most = (change(0) + change(1) + change(2) +
                       4 * radius * radius * (change(3) + change(4) + change(5) + change(6)))
                          .maxCoeff();
  return !(2 * most < std::pow(kMargin * radius, 2));
}

void RingSearch::List(const RingPoses& start, const RingPoses& end, const RingBonds& bonds,
                      double margin, bool with_obstacles, std::vector<RingPair>* pairs) {
  pairs->clear();
  const int rings = static_cast<int>(end.size());
  const double outer = model_.radius + shape_.half_width + shape_.half_thickness + shape_.reach;
  const auto add = [&](const RingPair& pair, double apart) {
    if (!StayApart(pair, start, end, apart + shape_.reach)) pairs->push_back(pair);
  };
  for (int n = 0; with_obstacles && n < std::ssize(solids_); ++n) {
    for (int i = 0; i < rings; ++i) {
      const Vector3d from = VectorAt(start, 0, i), to = VectorAt(end, 0, i);
      const double way = (to - from - Carried({i, n, 0}, from)).lpNorm<1>();
      const auto [first, last] = solids_[n][kEnd].PiecesNear(to, outer + margin + way);
      for (int piece = first; piece <= last; ++piece) add({i, n, piece}, margin);
    }
  }
  if (!model_.contact) return;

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
    add({second, RingPair::kNoObstacle, first}, 2 * margin);
    return true;
  });
}

[[gnu::flatten]] bool RingSearch::StayApart(const RingPair& pair, const RingPoses& start,
                                            const RingPoses& end, double gap) const {
  const double needed = gap - shape_.reach;
  const Disc ring(end, pair.ring);
  // Most callers that ask about one time give the same poses twice.
  const bool once = &start == &end;
  if (pair.with_ring()) {
    const Disc other(end, pair.part);
    const auto parts = [&](const Vector3d& normal) {
      const auto clear = [&](const Disc& a, const Disc& b) {
        return normal.dot(a.centre - b.centre) - a.Extent(shape_, normal) -
                   b.Extent(shape_, normal) >
               needed;
      };
      return clear(ring, other) && (once || clear(Disc(start, pair.ring), Disc(start, pair.part)));
    };
    const Vector3d between = ring.centre - other.centre;
    const auto parts_along = [&](const Vector3d& axis) {
      return parts(axis.dot(between) > 0 ? axis : Vector3d(-axis));
    };
    return parts(between.normalized()) || parts_along(ring.axis) || parts_along(other.axis);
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
      const double outer = shape_.radius + shape_.half_width + shape_.half_thickness;
      return plane.distance - outer - (ring.centre - before.centre).norm() > needed;
    }
    const auto clear = [&](const Disc& disc) {
      return plane.distance + normal.dot(disc.centre - probe) - disc.Extent(shape_, normal) >
             needed;
    };
    if (clear(ring) && (once || clear(before))) return true;
    probe = ring.centre - shape_.radius * (normal - ring.axis * ring.axis.dot(normal)).normalized();
  }
  return false;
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
    if (StayApart(pair, poses, poses, std::max(survey.least_gap, barrier.reach)) ||
        !Counts(pair, bonds))
      return;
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
  List(poses, poses, bonds, std::clamp(survey.least_gap, 0.0, model_.radius) / 2, false, &scratch_);
  for (const RingPair& pair : scratch_) visit(pair);
  return survey;
}

std::optional<RingPair> RingSearch::FindTangle(const RingPoses& poses, const RingBonds& bonds) {
  List(poses, poses, bonds, 0, false, &scratch_);
  for (const RingPair& pair : scratch_) {
    if (!StayApart(pair, poses, poses, -model_.section.width) && Counts(pair, bonds)) return pair;
  }
  return std::nullopt;
}

}  // namespace slinky::chain
