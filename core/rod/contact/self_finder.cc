#include "core/rod/contact/self_finder.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace slinky::rod {

using Eigen::Vector3d;

SelfFinder::SelfFinder(const Scenario& scenario, const RodModel& model)
    : model_(model),
      profile_(SelfProfile(scenario, model)),
      friction_(scenario.friction),
      broad_phase_(model, profile_),
      feet_(model.is_coil() ? model.nodes : 0) {}

void SelfFinder::Begin(const RodShape& start, const StepContext&) {
  start_ = &start;
  is_first_ = true;
  stacked_ = model_.is_coil() && !profile_.round && IsStacked(start);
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

// A coil that is wound to a quarter of its radius, or unwound to twice it, is none any more.
int SelfFinder::Foot(const WirePairs& pairs, const Vector3d& point, int node, int guess) const {
  const int n = model_.nodes_per_cycle;
  const int lowest = node + n / 4, highest = std::min(node + 2 * n, model_.edges - 1);
  int foot = std::clamp(guess, lowest, highest);
  while (foot < highest && pairs.Ahead(point, foot + 1) >= 0) ++foot;
  while (foot > lowest && pairs.Ahead(point, foot) < 0) --foot;
  return foot;
}

bool SelfFinder::IsStacked(const RodShape& shape) const {
  const WirePairs pairs(model_, profile_, shape, shape);
  const double wall = 2 * profile_.half_thickness - profile_.barrier.reach;
  // Short of the wide face's edge, so that no turn rolls over that.
  const double widest = 0.75 * pairs.WideFace();
  int foot = model_.nodes_per_cycle - 1;
  for (int node = 0; node + model_.nodes_per_cycle / 4 < model_.edges; ++node) {
    foot = Foot(pairs, shape.position(node), node, foot + 1);
    const WirePlace place = pairs.Abreast(shape.position(node), foot);
    if (place.along == 1 && model_.IsTip(foot + 1)) break;
    const Vector3d offset = At(shape, place) - shape.position(node);
    const double height = model_.hand * pairs.Normal({node, 0}).dot(offset);
    if (height < wall ||
        (height < 2 * wall && std::abs(shape.widths.row(node).dot(offset)) > widest))
      return false;
  }
  return true;
}

void SelfFinder::SweepTurns(const WirePairs& pairs, const RodShape& at) {
  const int n = model_.nodes_per_cycle;
  const int last = model_.edges - 1;
  const double stacked = 2 * profile_.half_thickness - profile_.barrier.reach;
  const double near = stacked + kContactRange * profile_.barrier.reach;
  // However the next turn is tilted, its corners reach no further between two nodes than this.
  const double near_between = near + model_.edge_length * std::numbers::pi / n;
  const double face = 2 * (profile_.half_width - profile_.corner_radius());
  double last_height = INFINITY;
  bool last_on_face = false;
  int foot = n - 1;
  std::fill(feet_.begin(), feet_.end(), -1);
  for (int node = 0; node < model_.nodes; ++node) {
    if (node + n / 4 > last) return;
    const Vector3d point = at.position(node);
    foot = Foot(pairs, point, node, foot + 1);
    feet_[node] = foot;

    const WirePlace place = pairs.Abreast(point, foot);
    const bool past_the_end = foot == last && place.along == 1;
    const Vector3d offset = At(at, place) - point;
    const double height = model_.hand * pairs.Normal({model_.EdgeAfter(node), 0}).dot(offset);
    if (height >= near) {
      if (!past_the_end) least_open_gap_ = std::min(least_open_gap_, height - stacked);
    } else {
      AddNode(pairs, kNodeOnNextTurn, node, place);
    }
    // Between two nodes that lie on the next turn's face there is no crossing to look for. Which
    // side that turn is on is told by the step's start, since iterates may overlap.
    bool on_face = std::abs(at.widths.row(node).dot(offset)) < face;
    if (height < near_between && !past_the_end) {
      const Vector3d before = At(*start_, place) - start_->position(node);
      const double height_before = model_.hand * start_->normals.row(node).dot(before);
      const bool aside = std::abs(start_->widths.row(node).dot(before)) > profile_.half_width;
      if (is_first_ && height_before < (aside ? near + stacked : 0))
        broad_phase_.MarkUnshielded(node);
      on_face = on_face && height_before > 0;
    }
    if (node > 0 && std::min(height, last_height) < near_between) {
      const int edge = node - 1;
      if (!on_face || !last_on_face) {
        const auto [low, high] = std::minmax(feet_[edge], foot);
        for (int other = std::max(low - 1, edge + 2); other <= std::min(high + 1, last); ++other)
          AddCrossing(pairs, edge, other);
      }
      // The next turn's nodes that lie abreast of this edge.
      const bool tip_is_abreast = past_the_end && pairs.Ahead(at.position(edge), last + 1) < 0;
      for (int other = feet_[edge] + (edge > 0 ? 1 : 0);
           other <= (tip_is_abreast ? last + 1 : foot); ++other) {
        const WirePlace back = pairs.Abreast(at.position(other), edge);
        const double rise = model_.hand * pairs.Normal(back).dot(at.position(other) - At(at, back));
        if (rise < stacked + ContactRange(profile_.barrier.reach, true) || model_.IsTip(other))
          AddNode(pairs, kNodeOnEarlier, other, back);
      }
    }
    last_height = height;
    last_on_face = on_face;
    if (past_the_end) {
      return;
    }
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
  if (!model_.is_coil() || feet_[a] != b) add_nodes(kNodeOnLater, a, b);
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
