#include "core/chain/point_contacts.h"

#include <algorithm>
#include <utility>

#include "core/chain/ring_frames.h"

namespace slinky::chain {
namespace {

using Eigen::Matrix3d;
using Eigen::Vector3d;

// If the gaps still differ from their predictions after this many corrections, the normals of the
// step's start no longer serve.
constexpr int kMaxVerifications = 10;

}  // namespace

// What one step leaves to the next.
struct PointContacts::Memory {
  double ring, obstacle, part, sector;
  BarrierTangent tangent;
  double force;
  Coulomb::Memory friction;  // In the world's axes.
};

PointContacts::PointContacts(const Model<Rings>& model, StepRings* rings)
    : model_(model),
      barrier_(SectorBarrier(model)),
      rings_(*rings),
      search_(model),
      obstacle_forces_(model.obstacles.size()) {}

void PointContacts::Begin(const Trial<Rings>&, const TermHistory& history) {
  const ContactStep<Rings>& step = rings_.step();
  search_.PlaceObstacles(step.forcing.drive, step.start.time, step.end, step.coasts);
  std::erase_if(near_, [](const auto& entry) { return !entry.second.used; });
  for (auto& [pair, near] : near_) near.used = false;
  count_ = 0;
  solved_ = finished_ = false;
  verifications_ = 0;
  ForEachEntry<Memory>(history, [&](const Memory& memory) {
    const RingPair pair = {static_cast<int>(memory.ring), static_cast<int>(memory.obstacle),
                           static_cast<int>(memory.part)};
    if (!search_.IsValid(pair) || !(memory.sector >= 0 && memory.sector < kSectors)) return;
    Point& point = Include(pair, static_cast<int>(memory.sector), &Use(pair));
    point.tangent = memory.tangent;
    const Vector3d force = point.axes.transpose() * memory.friction.force;
    point.friction.Begin({Vector3d(force[1], force[2], 0), memory.friction.trial},
                         point.coefficient * memory.force, barrier_.stiffness);
  });
}

PointContacts::Near& PointContacts::Use(const RingPair& pair) {
  Near& near = near_[pair];
  if (near.used) return near;
  near.used = true;
  near.points = {};
  const RingPoses& poses = rings_.step().start.poses;
  const RingSearch::Placement placement = search_.PlacementOf(pair, poses, RingSearch::kStart);
  near.start = near.placements[0] == placement ? 0 : 1;
  if (std::exchange(near.placements[near.start], placement) != placement) {
    search_.Measure(pair, poses, RingSearch::kStart, &near.profiles[near.start]);
  }
  return near;
}

const Profile& PointContacts::EndProfile(const RingPair& pair, const RingPoses& end, Near* near) {
  const int slot = 1 - near->start;
  const RingSearch::Placement placement = search_.PlacementOf(pair, end, RingSearch::kEnd);
  if (std::exchange(near->placements[slot], placement) != placement) {
    search_.Measure(pair, end, RingSearch::kEnd, &near->profiles[slot]);
  }
  return near->profiles[slot];
}

PointContacts::Point& PointContacts::Include(const RingPair& pair, int sector, Near* near) {
  if (count_ == points_.size()) points_.emplace_back();
  Point& point = points_[count_++];
  near->points[sector] = &point;
  const Touch& touch = near->profiles[near->start][sector];
  const RingPoses& poses = rings_.step().start.poses;
  point.pair = pair;
  point.sector = sector;
  const Vector3d tangent = touch.normal.unitOrthogonal();
  point.axes << touch.normal, tangent, touch.normal.cross(tangent);

  ContactRows& rows = point.rows;
  rows.second = pair.ring;
  rows.first = pair.with_ring() ? pair.part : ContactRows::kNoRing;
  rows.active = false;
  for (int k = 0; k < 3; ++k) {
    const Vector3d along = point.axes.col(k);
    SetRow(along, (touch.point - VectorAt(poses, 0, pair.ring)).cross(along), &rows.on_second[k]);
    rows.on_first[k] = {};
    if (!pair.with_ring()) continue;
    SetRow(-along, along.cross(touch.point - VectorAt(poses, 0, pair.part)), &rows.on_first[k]);
  }
  point.carried = point.axes.transpose() * search_.Carried(pair, touch.point);
  point.free = rings_.FreeMotion(rows) - point.carried + touch.gap * Vector3d::UnitX();
  point.start_gap = std::clamp(touch.gap, 0.0, barrier_.reach);
  point.predicted_gap = point.free[0];
  if (solved_) {
    rings_.system().Measure(&rows);
    point.predicted_gap += rows.motion[0];
  }
  point.force.setZero();
  point.mobility = rings_[pair.ring].mobility + (pair.with_ring() ? rings_[pair.part].mobility : 0);
  point.coefficient = pair.with_ring() ? model_.friction : model_.obstacles[pair.obstacle].friction;
  point.tangent = {};
  point.friction.Begin({}, 0, barrier_.stiffness);
  return point;
}

void PointContacts::Linearize(std::vector<ContactRows*>* rows) {
  for (size_t n = 0; n < count_; ++n) {
    Point& point = points_[n];
    rows->push_back(&point.rows);
    point.rows.active = point.tangent.active();
    if (!point.rows.active) continue;
    const double spring = 1 / point.tangent.compliance;
    const double free = rings_.step().Led(point.free[0], point.start_gap);
    point.rows.offset[0] = point.tangent.force - spring * (free - point.tangent.gap);
    point.rows.stiffness[0][0] = rings_.step().lead * spring;
    point.friction.Linearize({point.free[1], point.free[2], 0}, 1, &point.rows);
  }
}

bool PointContacts::Update(int iteration) {
  const ContactStep<Rings>& step = rings_.step();
  solved_ = true;
  bool converged = true;
  for (size_t n = 0; n < count_; ++n) {
    Point& point = points_[n];
    const Vector3d moved = point.free + MotionOf(point.rows);
    point.predicted_gap = moved[0];
    point.force = ForceOf(point.rows);
    // They are few, so their tangents are refreshed in every step.
    converged &= point.tangent.Update(
        barrier_, {step.Led(moved[0], point.start_gap), point.force[0], step.lead * point.mobility,
                   kRingGapTolerance, rings_.slack(), iteration == 1});
    if (point.coefficient == 0) continue;
    const double pressed = point.tangent.active() ? std::max(0.0, point.force[0]) : 0;
    converged &= point.friction.Update({.slip = {moved[1], moved[2], 0},
                                        .force = {point.force[1], point.force[2], 0},
                                        .limit = point.coefficient * pressed,
                                        .mobility = point.mobility,
                                        .negligible = rings_.slip_slack(),
                                        .applied = point.rows.active && point.friction.active(),
                                        .number = iteration});
  }
  return converged;
}

Vector3d PointContacts::Way(const RingPair& pair, const Vector3d& point,
                            const Trial<Rings>& end) const {
  const ContactStep<Rings>& step = rings_.step();
  const auto way = [&](size_t ring) -> Vector3d {
    const Vector3d omega =
        AngularVelocityOf(VectorAt(end.velocities, 3, ring), AxisOf(step.start.poses, ring));
    return step.duration * (VectorAt(end.velocities, 0, ring) +
                            omega.cross(point - VectorAt(step.start.poses, 0, ring)));
  };
  const Vector3d other = pair.with_ring() ? way(pair.part) : search_.Carried(pair, point);
  return way(pair.ring) - other;
}

// No point's way is longer: the ways of a rigid body's points vary linearly across it.
double PointContacts::FarthestWay(const RingPair& pair, const Trial<Rings>& end) const {
  const ContactStep<Rings>& step = rings_.step();
  const Vector3d centre = VectorAt(step.start.poses, 0, pair.ring);
  const double outer = model_.radius + model_.section.width + model_.section.thickness;
  const Vector3d middle = Way(pair, centre, end);
  double spread = 0;
  for (int k = 0; k < 3; ++k) {
    spread += (Way(pair, centre + outer * Vector3d::Unit(k), end) - middle).squaredNorm();
  }
  return middle.norm() + std::sqrt(spread);
}

ContactSet::Verdict PointContacts::Verify(Trial<Rings>* end) {
  const State<Rings>& start = rings_.step().start;
  end->crossing.reset();
  for (const RingPair& pair : search_.Candidates(start.poses, end->poses, end->bonds)) {
    if (search_.StayApart(pair, start.poses, end->poses, barrier_.reach)) continue;
    if (RingSearch::Counts(pair, rings_.step().start_bonds)) Use(pair);
  }
  Verdict verdict = Verdict::kConverged;
  for (auto& [pair, near] : near_) {
    if (!near.used) continue;
    // Rings that overlap by the time that they count as distant have no side to be pushed back to.
    const auto closed = [](const Touch& touch) { return touch.gap <= 0; };
    if (pair.with_ring() && near.points == decltype(near.points){} &&
        std::ranges::any_of(near.profiles[near.start], closed)) {
      end->crossing = {static_cast<uint64_t>(pair.part), static_cast<uint64_t>(pair.ring)};
      continue;
    }
    const Profile& profile = EndProfile(pair, end->poses, &near);
    const double farthest = FarthestWay(pair, *end);
    for (int sector = 0; sector < kSectors; ++sector) {
      const double gap = profile[sector].gap;
      if (gap < barrier_.reach) end->min_gap = std::min(end->min_gap, gap);
      const double before = near.profiles[near.start][sector].gap;
      if (!near.points[sector] && gap >= barrier_.reach && before > farthest + barrier_.reach)
        continue;
      verdict = std::max(verdict, VerifySector(pair, sector, gap, *end, &near));
    }
  }
  const bool gives_up = verdict == Verdict::kIterate && ++verifications_ > kMaxVerifications;
  return gives_up ? Verdict::kShortenStep : verdict;
}

// `gap` is the sector's true one at the end.
ContactSet::Verdict PointContacts::VerifySector(const RingPair& pair, int sector, double gap,
                                                const Trial<Rings>& end, Near* near) {
  const double touching = std::max(barrier_.reach - rings_.slack(), barrier_.reach / 2);
  Point* point = near->points[sector];
  const Touch& touch = near->profiles[near->start][sector];
  const double predicted =
      point ? point->predicted_gap : touch.gap + touch.normal.dot(Way(pair, touch.point, end));
  if (std::min(gap, predicted) >= touching && !(point && point->tangent.active())) {
    return Verdict::kConverged;
  }
  // The plane stops what would have passed by, or the wire has come out on the body's far side.
  // Only a step that is long against the wire can do either.
  const double wire = 2 * std::min(model_.section.width, model_.section.thickness);
  if (gap > predicted + wire && Way(pair, touch.point, end).norm() > wire)
    return Verdict::kShortenStep;
  if (!point) point = &Include(pair, sector, near);
  // A gap that is wider than predicted is left so: correcting it could lead through the body.
  const double miss = std::min(0.0, gap - point->predicted_gap);
  if (point->tangent.active() && point->rows.active && gap > 0 &&
      -miss <= std::min(rings_.slack(), gap)) {
    return Verdict::kConverged;
  }
  point->free[0] += miss;
  point->predicted_gap += miss;
  if (!point->tangent.active()) {
    const ContactStep<Rings>& step = rings_.step();
    point->tangent = BarrierTangent::Meeting(
        barrier_, step.Led(point->predicted_gap, point->start_gap), step.lead * point->mobility);
  }
  // One that parts fast enough has no force, though it is still within reach.
  return point->tangent.active() ? Verdict::kIterate : Verdict::kConverged;
}

void PointContacts::Finish(Trial<Rings>* end, TermHistory* history) {
  history->clear();
  finished_ = true;
  std::ranges::fill(obstacle_forces_, Vec3{});
  const double share = rings_.step().gain / rings_.step().duration;
  for (size_t n = 0; n < count_; ++n) {
    const Point& point = points_[n];
    const RingPair& pair = point.pair;
    if (point.rows.active) {
      const Vector3d moved = rings_.MeanMotion(point.rows) - point.carried;
      end->friction_loss -= share * point.force.tail<2>().dot(moved.tail<2>());
      end->obstacle_work += share * point.force.dot(point.carried);
      if (!pair.with_ring()) {
        Vector3d::Map(obstacle_forces_[pair.obstacle].data()) -= point.axes * point.force;
      }
    }
    if (!point.tangent.active()) continue;
    Coulomb::Memory friction = point.friction.memory();
    friction.force = (point.axes.rightCols<2>() * friction.force.head<2>()).eval();
    AppendEntry(Memory{static_cast<double>(pair.ring), static_cast<double>(pair.obstacle),
                       static_cast<double>(pair.part), static_cast<double>(point.sector),
                       point.tangent, std::max(0.0, point.force[0]), friction},
                history);
  }
}

}  // namespace slinky::chain
