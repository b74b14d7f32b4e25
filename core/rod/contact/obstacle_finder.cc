#include "core/rod/contact/obstacle_finder.h"

#include <algorithm>
#include <cmath>

#include "core/base/check.h"

namespace slinky::rod {
namespace {

using Eigen::Vector3d;

// So many edges share a bounding sphere: a turn of the usual mesh.
constexpr int kRunLength = 16;
// Four corners and the middle.
constexpr int kMaxFibres = 5;

}  // namespace

ObstacleFinder::ObstacleFinder(const Scenario& scenario, const RodModel& model)
    : model_(model), profile_(scenario, model) {
  const double radius = profile_.corner_radius();
  for (const Obstacle& obstacle : scenario.obstacles) {
    Body& body = bodies_.emplace_back(Body{contact::Solid(obstacle), obstacle.friction});
    if (profile_.round || body.solid.is_pointed())
      body.fibres.push_back({0, 0, profile_.size() / 2});
    if (profile_.round) continue;
    for (const double in_width : {radius - profile_.half_width, profile_.half_width - radius}) {
      body.fibres.push_back({in_width, radius - profile_.half_thickness, radius});
      body.fibres.push_back({in_width, profile_.half_thickness - radius, radius});
    }
  }
}

void ObstacleFinder::Begin(const RodShape& start, const StepContext& context) {
  start_ = &start;
  const auto& poses = context.surroundings->obstacles;
  SLINKY_CHECK(poses.size() == bodies_.size());
  for (size_t k = 0; k < bodies_.size(); ++k) {
    Body& body = bodies_[k];
    body.placement = body.solid.Placement(poses[k].after);
    body.from_world = body.placement.inverse();
    body.from_world_before = body.solid.Placement(poses[k].before).inverse();
  }
}

absl::Status ObstacleFinder::Find(const RodShape& at, std::vector<ContactPoint>* points) {
  points_ = points;
  // Wider gaps than the wire's thickness are not looked for.
  least_open_gap_ = profile_.size();
  for (int first = 0; first < model_.edges; first += kRunLength) {
    const int last = std::min(first + kRunLength, model_.edges) - 1;
    const auto nodes = at.dofs.block(0, first, 3, last - first + 2);
    const auto nodes_before = start_->dofs.block(0, first, 3, last - first + 2);
    const Vector3d centre = nodes.rowwise().mean();
    for (int k = 0; k < std::ssize(bodies_); ++k) {
      const Body& body = bodies_[k];
      const Vector3d own = body.from_world * centre;
      const Vector3d centre_before = body.from_world_before.inverse() * own;
      const double spread =
          std::max((nodes.colwise() - centre).colwise().squaredNorm().maxCoeff(),
                   (nodes_before.colwise() - centre_before).colwise().squaredNorm().maxCoeff());
      const double radius = std::sqrt(spread) + profile_.outer_radius() + profile_.size();
      const auto [first_piece, last_piece] = body.solid.PiecesNear(own, radius);
      for (int piece = first_piece; piece <= last_piece; ++piece) {
        if (body.solid.At(piece, own).distance < radius) Search(k, piece, first, last, at);
      }
    }
  }
  return absl::OkStatus();
}

// A convex piece lies behind the plane through its nearest point. What stays in front of that plane
// during the step does not touch.
void ObstacleFinder::Search(int k, int piece, int first_edge, int last_edge, const RodShape& at) {
  const Body& body = bodies_[k];
  const double clear = profile_.outer_radius() + profile_.size();
  const auto add = [&](int index, bool between) {
    for (int f = 0; f < std::ssize(body.fibres); ++f) AddFibre(k, piece, f, index, between, at);
  };
  for (int node = first_edge; node <= last_edge + (model_.IsTip(last_edge + 1) ? 1 : 0); ++node) {
    const Vector3d own = body.from_world * at.position(node);
    const contact::Distance to = body.solid.At(piece, own);
    const auto height = [&](const Vector3d& point) {
      return to.distance + to.normal.dot(point - own);
    };
    const double lowest =
        std::min(to.distance, height(body.from_world_before * start_->position(node)));
    if (lowest < clear) add(node, false);
    if (node > last_edge || body.solid.is_met_at_ends()) continue;
    if (std::min({lowest, height(body.from_world * at.position(node + 1)),
                  height(body.from_world_before * start_->position(node + 1))}) < clear) {
      add(node, true);
    }
  }
}

// Follows the segment through the step by conservative advancement. If it gets halfway from
// `radius` to the piece, and would otherwise leave by the far side, the piece's tangent
// plane there gives the gap. So it goes back the way it came. Otherwise the nearest point does.
ObstacleFinder::Touch ObstacleFinder::Follow(const contact::Solid& solid, int piece,
                                             const Segment& before, const Segment& now,
                                             double radius) {
  const auto nearest = [&](const Segment& segment) -> Touch {
    const double along =
        segment.from == segment.to ? 0 : solid.NearestOnSegment(piece, segment.from, segment.to);
    return {along, solid.At(piece, segment.At(along))};
  };
  const Touch end = nearest(now);
  const Segment motion{now.from - before.from, now.to - before.to};
  const double travel = std::max(motion.from.norm(), motion.to.norm());
  if (!solid.is_convex() || end.to.distance - travel > radius / 2) return end;
  // Each look that does not end the search at least halves what is left of the gap, but for a
  // segment that swings past a corner.
  constexpr int kMaxLooks = 32;
  double share = 0;
  for (int look = 0; look < kMaxLooks; ++look) {
    const Segment segment{before.from + share * motion.from, before.to + share * motion.to};
    Touch touch = nearest(segment);
    const Vector3d place = segment.At(touch.along);
    if (touch.to.distance < 0.6 * radius) {
      // If an end went in first, its node sees to that, and the rest is as near as it now lies.
      const bool stuck_between_nodes =
          touch.along > 0 && touch.along < 1 && end.to.distance < 0.6 * radius;
      if (!stuck_between_nodes && !IsFarSide(touch.to.normal, end.to.normal)) break;
      touch.to.distance += touch.to.normal.dot(now.At(touch.along) - place);
      return touch;
    }
    double advance = 1;
    for (const double along : {0.0, 1.0}) {
      const double height = touch.to.distance + touch.to.normal.dot(segment.At(along) - place);
      const double closing = -touch.to.normal.dot(motion.At(along));
      if (closing > 0) advance = std::min(advance, (height - radius / 2) / closing);
    }
    share += std::max(advance, 0.0);
    if (share >= 1) break;
  }
  return end;
}

void ObstacleFinder::AddFibre(int k, int piece, int f, int index, bool between,
                              const RodShape& at) {
  const Body& body = bodies_[k];
  const Fibre& fibre = body.fibres[f];
  const int edge = model_.EdgeAfter(index);
  const auto segment = [&](const RodShape& shape, const Eigen::Isometry3d& from_world) -> Segment {
    const Vector3d offset =
        fibre.in_width * shape.widths.row(edge) + fibre.in_thickness * shape.normals.row(edge);
    const Vector3d from = from_world * (shape.position(index) + offset);
    return {from, between ? from_world * (shape.position(index + 1) + offset) : from};
  };
  const Segment now = segment(at, body.from_world);
  const Barrier& barrier = profile_.barrier;
  // The barrier's wall lies one reach inside the fibre, unless that is thinner.
  const double wall = std::max(fibre.radius - barrier.reach, fibre.radius / 10);
  const auto [along, to] =
      Follow(body.solid, piece, segment(*start_, body.from_world_before), now, wall);
  const double gap = to.distance - fibre.radius + barrier.reach;
  const double reach = (between ? kBackstopReach : 1) * barrier.reach;
  if (gap >= ContactRange(barrier.reach, between)) {
    least_open_gap_ = std::min(least_open_gap_, gap);
    return;
  }
  if (between && (along == 0 || along == 1)) return;
  // Two corners of a face share the barrier.
  const double weight =
      (profile_.round ? 1 : 0.5) * (between ? 1 : profile_.NodeWeight(model_, index));
  const Vector3d own = now.At(along) - fibre.radius * to.normal;
  const Vector3d point = body.placement * own;
  points_->push_back({.key = {2 * (kMaxFibres * k + f) + between, index, piece},
                      .obstacle = k,
                      .pushed = {edge, index == edge ? along : 1.0},
                      .other = {0, 0},
                      .normal = body.placement.linear() * to.normal,
                      .point = point,
                      .obstacle_move = point - body.from_world_before.inverse() * own,
                      .gap = gap,
                      .reach = reach,
                      .weight = weight,
                      .friction = body.friction});
}

}  // namespace slinky::rod
