#include "core/rod/contact/self_finder.h"

#include <algorithm>
#include <cmath>

namespace slinky::rod {

using Eigen::Vector3d;

SelfFinder::SelfFinder(const Scenario& scenario, const RodModel& model)
    : model_(model),
      profile_(SelfProfile(scenario, model)),
      friction_(scenario.friction),
      broad_phase_(model, profile_),
      sweep_(model) {}

void SelfFinder::Begin(const RodShape& start, const StepContext&) {
  start_ = &start;
  is_first_ = true;
  if (model_.is_coil()) sweep_.Begin(start);
  stacked_ = model_.is_coil() && !profile_.round && IsStacked();
  broad_phase_.Begin(start);
}

absl::Status SelfFinder::Find(const RodShape& at, std::vector<ContactPoint>* points) {
  points_ = points;
  crossing_edges_.clear();
  // Wider gaps than the wire's thickness are not looked for on a rod.
  least_open_gap_ = model_.is_coil() ? INFINITY : profile_.barrier.wall + profile_.barrier.reach;
  const WirePairs pairs(model_, profile_, *start_, at);
  if (model_.is_coil()) SweepTurns(pairs, at);
  is_first_ = false;
  if (!broad_phase_.Cover(at)) return absl::AbortedError("too many parts of the wire come near");
  for (const auto& [a, b] : broad_phase_.pairs()) AddPair(pairs, at, a, b);
  return absl::OkStatus();
}

bool SelfFinder::IsStacked() const {
  const double wall = profile_.stacked_pitch();
  // Short of the wide face's edge, so that no turn rolls over that.
  const double widest = 0.75 * WideFace(model_);
  int nodes = sweep_.CountAbreast();
  if (nodes > 0 && sweep_.IsPastTheEnd(nodes - 1)) --nodes;
  const auto height = sweep_.height.head(nodes).array(), aside = sweep_.aside.head(nodes).array();
  return !(height < wall || (height < 2 * wall && aside.abs() > widest)).any();
}

// Inlined, each point is built in its place.
[[gnu::flatten]] void SelfFinder::SweepTurns(const WirePairs& pairs, const RodShape& at) {
  sweep_.Follow(*start_, at, profile_);
  const double stacked = profile_.stacked_pitch();
  const double near = stacked + kContactRange * profile_.barrier.reach;
  const double face = profile_.face();
  const double flat = stacked_ ? std::max(face, WideFace(model_)) : face;
  swept_ = sweep_.CountAbreast();
  // The nodes come first, which leaves most points in the order of their keys.
  double lowest_open = INFINITY;
  for (int node = 0; node < swept_; ++node) {
    const bool past_the_end = node + 1 == swept_ && sweep_.IsPastTheEnd(node);
    if (sweep_.height[node] >= near) {
      if (!past_the_end) lowest_open = std::min(lowest_open, sweep_.height[node]);
      continue;
    }
    const WirePlace foot = sweep_.foot(node);
    if (sweep_.face_needed[node] < flat && !past_the_end) {
      Add({.pushed = {node, 0},
           .other = foot,
           .normal = sweep_.face_normals.row(node),
           .point = sweep_.face_points.row(node),
           .gap = sweep_.face_gap[node]},
          {kNodeOnNextTurn, node, foot.edge}, profile_.NodeWeight(model_, node), false);
    } else {
      AddNode(pairs, kNodeOnNextTurn, node, foot);
    }
  }
  least_open_gap_ = std::min(least_open_gap_, lowest_open - stacked);

  const double near_between = sweep_.NearBetweenNodes(profile_);
  const auto is_near = [&](int node) { return sweep_.height[node] < near_between; };
  // Which side the next turn is on is told by the step's start, since iterates may overlap.
  const auto has_side = [&](int node) {
    return is_near(node) && (node + 1 < swept_ || !sweep_.IsPastTheEnd(node));
  };
  const auto on_face = [&](int node) {
    return std::abs(sweep_.aside[node]) < face &&
           (!has_side(node) || sweep_.start_height[node] > 0);
  };
  for (int node = 0; node < swept_; ++node) {
    if (is_first_ && has_side(node)) {
      const bool aside = std::abs(sweep_.start_aside[node]) > profile_.half_width;
      if (sweep_.start_height[node] < (aside ? near + stacked : 0))
        broad_phase_.MarkUnshielded(node);
    }
    if (node == 0 || !(is_near(node - 1) || is_near(node))) continue;
    // Between two nodes that lie on the next turn's face there is no crossing to look for.
    if (!on_face(node - 1) || !on_face(node)) AddCrossingsAbove(pairs, node - 1);
    // The sweep has the rise of two nodes, and mostly no more lie abreast of an edge.
    const bool plain = node > 1 && node + 1 < swept_ &&
                       sweep_.edges_ahead[node] - sweep_.edges_ahead[node - 1] <= 1;
    if (!plain || sweep_.rise[node] < NearFromAbove()) AddNodesAbove(pairs, at, node - 1);
  }
}

void SelfFinder::AddCrossingsAbove(const WirePairs& pairs, int edge) {
  const int first_foot = sweep_.foot(edge).edge, second_foot = sweep_.foot(edge + 1).edge;
  const int end = std::min(std::max(first_foot, second_foot) + 1, model_.edges - 1);
  for (int other = std::max(std::min(first_foot, second_foot) - 1, edge + 2); other <= end; ++other)
    AddCrossing(pairs, edge, other);
}

void SelfFinder::AddNodesAbove(const WirePairs& pairs, const RodShape& at, int edge) {
  const int last = model_.edges - 1;
  const int first_foot = sweep_.foot(edge).edge, second_foot = sweep_.foot(edge + 1).edge;
  const bool tip_is_abreast =
      sweep_.IsPastTheEnd(edge + 1) && pairs.Ahead(at.position(edge), last + 1) < 0;
  const int begin = first_foot + (edge > 0 ? 1 : 0), end = tip_is_abreast ? last + 1 : second_foot;
  for (int other = begin; other <= end; ++other) {
    const WirePlace back = pairs.Abreast(at.position(other), edge);
    const double rise = model_.hand * pairs.Normal(back).dot(at.position(other) - At(at, back));
    if (rise < NearFromAbove() || model_.IsTip(other)) AddNode(pairs, kNodeOnEarlier, other, back);
  }
}

// Each node goes with the edge that it begins, and the last with the last.
void SelfFinder::AddPair(const WirePairs& pairs, const RodShape& at, int a, int b) {
  const auto add_nodes = [&](Feature feature, int edge, int other) {
    for (int node = edge; node <= edge + (model_.IsTip(edge + 1) ? 1 : 0); ++node) {
      const Vector3d point = at.position(node);
      if ((model_.IsTip(other) || pairs.Ahead(point, other) >= 0) &&
          (model_.IsTip(other + 1) || pairs.Ahead(point, other + 1) < 0)) {
        AddNode(pairs, feature, node, pairs.Abreast(point, other));
      }
    }
  };
  if (a >= swept_ || sweep_.foot(a).edge != b) add_nodes(kNodeOnLater, a, b);
  add_nodes(kNodeOnEarlier, b, a);
  AddCrossing(pairs, a, b);
  crossing_edges_.emplace_back(a, b);
}

void SelfFinder::AddNode(const WirePairs& pairs, Feature feature, int node, WirePlace foot) {
  const int edge = model_.EdgeAfter(node);
  const WirePlace place{edge, node == edge ? 0.0 : 1.0};
  const bool is_later = feature == kNodeOnEarlier;
  Add(is_later ? pairs.Between(foot, place, false, false)
               : pairs.Between(place, foot, true, stacked_ && feature == kNodeOnNextTurn),
      {feature, node, foot.edge}, profile_.NodeWeight(model_, node),
      is_later && !model_.IsTip(node));
}

void SelfFinder::AddCrossing(const WirePairs& pairs, int a, int b) {
  std::array<ContactPoint, 3> points;
  const int count = pairs.Crossings(a, b, &points);
  for (int k = 0; k < count; ++k)
    Add(points[k], {kCrossing + points[k].key.feature, a, b}, 1, true);
}

void SelfFinder::Add(ContactPoint point, ContactPoint::Key key, double weight, bool backstop) {
  point.reach = (backstop ? kBackstopReach : 1) * profile_.barrier.reach;
  if (point.gap >= ContactRange(profile_.barrier.reach, backstop)) {
    least_open_gap_ = std::min(least_open_gap_, point.gap);
    return;
  }
  point.key = key;
  point.weight = weight;
  point.friction = friction_;
  points_->push_back(point);
}

bool SelfFinder::Tunnels(const RodShape& end) const {
  const WirePairs pairs(model_, profile_, *start_, end);
  return std::any_of(crossing_edges_.begin(), crossing_edges_.end(), [&](const auto& edges) {
    return pairs.PassThrough(edges.first, edges.second);
  });
}

}  // namespace slinky::rod
