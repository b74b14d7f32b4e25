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
constexpr int kNormal = PointPack::kNormal;

// Sets a row to a force and a torque about the ring's centre.
void SetRow(const Vector3d& force, const Vector3d& torque, Six* row) {
  Vector3d::Map(row->values) = force;
  Vector3d::Map(row->values + 3) = torque;
}

// The motion of the rows if the rings make these.
Vector3d MotionOf(const ContactRows& rows, const Sixes& motions) {
  Vector3d motion = Vector3d::Zero();
  const auto add = [&](const std::array<Six, 3>& on, int ring) {
    for (int k = 0; k < 6; ++k) motion += motions[k][ring] * Vector3d(on[0][k], on[1][k], on[2][k]);
  };
  add(rows.on_second, rows.second);
  if (rows.first != ContactRows::kNoRing) add(rows.on_first, rows.first);
  return motion;
}

}  // namespace

// What one step leaves to the next.
struct PointContacts::Memory {
  double ring, obstacle, part, sector;
  BarrierTangent tangent;
  double force;
  Frictions::Memory friction;  // In the world's axes.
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
  packs_.clear();
  solved_ = finished_ = false;
  verifications_ = 0;
  ForEachEntry<Memory>(history, [&](const Memory& memory) {
    const RingPair pair = {static_cast<int>(memory.ring), static_cast<int>(memory.obstacle),
                           static_cast<int>(memory.part)};
    if (!search_.IsValid(pair) || !(memory.sector >= 0 && memory.sector < kSectors)) return;
    Point& point = Include(pair, static_cast<int>(memory.sector), &Use(pair));
    PointPack& pack = PackOf(point);
    pack.tangents.Set(point.lane(), memory.tangent);
    pack.force[kNormal][point.lane()] = memory.force;
    Vector3d force = point.axes.transpose() * memory.friction.force;
    force[kNormal] = 0;
    pack.friction.SetMemory(point.lane(), {force, memory.friction.trial});
  });
  BeginPoints(packs_);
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
  rings_.Prepare();
  if (count_ == points_.size()) points_.emplace_back();
  if (count_ % kPackSize == 0) packs_.emplace_back();
  Point& point = points_[count_];
  point.index = count_++;
  near->points[sector] = &point;
  const Touch& touch = near->profiles[near->start][sector];
  const RingPoses& poses = rings_.step().start.poses;
  const Vector3d tangent = touch.normal.unitOrthogonal();
  point.axes << tangent, touch.normal.cross(tangent), touch.normal;

  ContactRows& rows = point.rows;
  rows.second = pair.ring;
  rows.first = pair.with_ring() ? pair.part : ContactRows::kNoRing;
  rows.active = false;
  for (int k = 0; k < 3; ++k) {
    const Vector3d along = point.axes.col(k);
    SetRow(along, (touch.point - VectorAt(poses, 0, pair.ring)).cross(along), &rows.on_second[k]);
    if (!pair.with_ring()) continue;
    SetRow(-along, along.cross(touch.point - VectorAt(poses, 0, pair.part)), &rows.on_first[k]);
  }
  point.carried = point.axes.transpose() * search_.Carried(pair, touch.point);
  Vector3d free = MotionOf(rows, rings_.free_motions()) - point.carried;
  free[kNormal] += touch.gap;
  point.predicted_gap = free[kNormal];
  if (solved_) point.predicted_gap += MotionOf(rows, rings_.system().motions())[kNormal];

  PointPack& pack = PackOf(point);
  const size_t lane = point.lane();
  const double* mobilities = rings_.mobilities();
  SetVector(free, lane, pack.free);
  pack.start_gap[lane] = std::clamp(touch.gap, 0.0, barrier_.reach);
  pack.mobility[lane] = mobilities[pair.ring] + (pair.with_ring() ? mobilities[pair.part] : 0);
  pack.coefficient[lane] =
      pair.with_ring() ? model_.friction : model_.obstacles[pair.obstacle].friction;
  return point;
}

void PointContacts::Linearize() {
  LinearizePoints(barrier_, rings_, packs_);
  for (size_t n = 0; n < count_; ++n) {
    Point& point = points_[n];
    const PointPack& pack = PackOf(point);
    const size_t lane = point.lane();
    point.rows.active = pack.tangents.gap[lane] > 0;
    for (int i = 0; i < 3; ++i) {
      point.rows.offset[i] = pack.laws.offset[i][lane];
      for (int j = 0; j < 3; ++j) {
        point.rows.stiffness[i][j] = pack.laws.stiffness[Symmetric(i, j)][lane];
      }
    }
    rings_.system().Add(&point.rows);
  }
}

bool PointContacts::Update(int iteration) {
  solved_ = true;
  for (size_t n = 0; n < count_; ++n) {
    Point& point = points_[n];
    PointPack& pack = PackOf(point);
    for (int k = 0; k < 3; ++k) pack.motion[k][point.lane()] = point.rows.motion[k];
    point.predicted_gap = pack.free[kNormal][point.lane()] + point.rows.motion[kNormal];
  }
  return UpdatePoints(barrier_, rings_, iteration, count_, packs_);
}

// How far the points of a ring move against the other body in the step. That is linear in the
// point.
struct PointContacts::Ways {
  Vector3d At(const Vector3d& point) const { return at_centre + gradient * (point - centre); }
  // Of all points within `radius` of the centre.
  double Farthest(double radius) const { return at_centre.norm() + radius * gradient.norm(); }

  Vector3d centre, at_centre;
  Matrix3d gradient;
};

auto PointContacts::WaysOf(const RingPair& pair, const Trial<Rings>& end) const -> Ways {
  const ContactStep<Rings>& step = rings_.step();
  const RingPoses& poses = step.start.poses;
  const auto turn_of = [&](int ring) -> Vector3d {
    return step.duration *
           AngularVelocityOf(VectorAt(end.velocities, 3, ring), AxisOf(poses, ring));
  };
  Ways ways = {.centre = VectorAt(poses, 0, pair.ring),
               .at_centre = step.duration * VectorAt(end.velocities, 0, pair.ring)};
  Vector3d turn = turn_of(pair.ring);
  if (pair.with_ring()) {
    const Vector3d other = turn_of(pair.part);
    ways.at_centre -= step.duration * VectorAt(end.velocities, 0, pair.part) +
                      other.cross(ways.centre - VectorAt(poses, 0, pair.part));
    turn -= other;
  }
  const Vector3d carried = search_.Carried(pair, ways.centre);
  ways.at_centre -= carried;
  for (int k = 0; k < 3; ++k) {
    const Vector3d unit = Vector3d::Unit(k);
    ways.gradient.col(k) = turn.cross(unit) - (search_.Carried(pair, ways.centre + unit) - carried);
  }
  return ways;
}

ContactSet::Verdict PointContacts::Verify(Trial<Rings>* end) {
  const State<Rings>& start = rings_.step().start;
  end->crossing.reset();
  for (const RingPair& pair : search_.NearPairs(start.poses, end->poses, end->bonds)) {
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
    const Ways ways = WaysOf(pair, *end);
    const double farthest =
        ways.Farthest(model_.radius + model_.section.width + model_.section.thickness);
    for (int sector = 0; sector < kSectors; ++sector) {
      const double gap = profile[sector].gap;
      if (gap < barrier_.reach) end->min_gap = std::min(end->min_gap, gap);
      const double before = near.profiles[near.start][sector].gap;
      if (!near.points[sector] && gap >= barrier_.reach && before > farthest + barrier_.reach)
        continue;
      verdict = std::max(verdict, VerifySector(pair, sector, gap, ways, &near));
    }
  }
  const bool gives_up = verdict == Verdict::kIterate && ++verifications_ > kMaxVerifications;
  return gives_up ? Verdict::kShortenStep : verdict;
}

// `gap` is the sector's true one at the end.
ContactSet::Verdict PointContacts::VerifySector(const RingPair& pair, int sector, double gap,
                                                const Ways& ways, Near* near) {
  const double touching = std::max(barrier_.reach - rings_.slack(), barrier_.reach / 2);
  Point* point = near->points[sector];
  const Touch& touch = near->profiles[near->start][sector];
  const double predicted =
      point ? point->predicted_gap : touch.gap + touch.normal.dot(ways.At(touch.point));
  const bool active = point && PackOf(*point).tangents.gap[point->lane()] > 0;
  if (std::min(gap, predicted) >= touching && !active) return Verdict::kConverged;
  // The plane stops what would have passed by, or the wire has come out on the body's far side.
  // Only a step that is long against the wire can do either.
  const double wire = 2 * std::min(model_.section.width, model_.section.thickness);
  if (gap > predicted + wire && ways.At(touch.point).norm() > wire) return Verdict::kShortenStep;
  if (!point) point = &Include(pair, sector, near);
  // A gap that is wider than predicted is left so: correcting it could lead through the body.
  const double miss = std::min(0.0, gap - point->predicted_gap);
  if (active && point->rows.active && gap > 0 && -miss <= std::min(rings_.slack(), gap)) {
    return Verdict::kConverged;
  }
  PointPack& pack = PackOf(*point);
  const size_t lane = point->lane();
  pack.free[kNormal][lane] += miss;
  point->predicted_gap += miss;
  if (active) return Verdict::kIterate;
  const ContactStep<Rings>& step = rings_.step();
  const BarrierTangent tangent =
      BarrierTangent::Meeting(barrier_, step.Led(point->predicted_gap, pack.start_gap[lane]),
                              step.lead * pack.mobility[lane]);
  pack.tangents.Set(lane, tangent);
  // One that parts fast enough has no force, though it is still within reach.
  return tangent.active() ? Verdict::kIterate : Verdict::kConverged;
}

// The history is in the order of the pairs, so the next step's points of a pair follow each other.
void PointContacts::Finish(Trial<Rings>* end, TermHistory* history) {
  HistoryWriter<Memory> writer(history);
  finished_ = true;
  std::ranges::fill(obstacle_forces_, Vec3{});
  FinishPoints(barrier_, packs_);
  const double share = rings_.step().gain / rings_.step().duration;
  for (const auto& [pair, near] : near_) {
    for (int sector = 0; near.used && sector < kSectors; ++sector) {
      if (!near.points[sector]) continue;
      const Point& point = *near.points[sector];
      const PointPack& pack = PackOf(point);
      const Vector3d force = VectorAt(pack.force, point.lane());
      if (point.rows.active) {
        // An impulse does its work at the mean of the velocities before and after it.
        const Vector3d moved = MotionOf(point.rows, rings_.start_motions()) +
                               VectorAt(pack.motion, point.lane()) / 2 - point.carried;
        end->friction_loss -= share * force.head<2>().dot(moved.head<2>());
        end->obstacle_work += share * force.dot(point.carried);
        if (!pair.with_ring()) {
          Vector3d::Map(obstacle_forces_[pair.obstacle].data()) -= point.axes * force;
        }
      }
      const BarrierTangent tangent = pack.tangents.At(point.lane());
      if (!tangent.active()) continue;
      Frictions::Memory friction = pack.friction.MemoryAt(point.lane());
      friction.force = (point.axes * friction.force).eval();
      writer.Append({static_cast<double>(pair.ring), static_cast<double>(pair.obstacle),
                     static_cast<double>(pair.part), static_cast<double>(sector), tangent,
                     std::max(0.0, force[kNormal]), friction});
    }
  }
}

}  // namespace slinky::chain
