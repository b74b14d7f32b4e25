#include "proto/export/skeleton.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace slinky::exports {
namespace {

// A quarter of a turn is nearly rigid, so four joints a turn follow a coil that no ring can.
constexpr double kArcsInTurn = 4;

}  // namespace

std::vector<std::vector<Joint>> JointChoices(size_t nodes, double turns) {
  std::vector<Joint> all;
  for (size_t node = 0; node < nodes; ++node) all.push_back({node, false});
  const size_t last = nodes - 1;
  const double in_turn = turns > 0 ? static_cast<double>(last) / turns : 0;
  if (in_turn < 2 * kArcsInTurn) return {all};

  // Joints at even distances of at most `step` nodes from `from` up to, but without, `to`.
  const auto spread = [](std::vector<Joint>& joints, size_t from, size_t to, double step,
                         bool ring) {
    const auto count = static_cast<size_t>(std::ceil(static_cast<double>(to - from) / step));
    for (size_t i = 0; i < count; ++i) joints.push_back({from + i * (to - from) / count, ring});
  };
  const double arc = in_turn / kArcsInTurn;
  std::vector<Joint> arcs;
  spread(arcs, 0, last, arc, false);
  arcs.push_back({last, false});
  const auto turn = static_cast<size_t>(std::ceil(in_turn));
  if (last <= 2 * turn) return {arcs, all};

  // A ring needs a whole turn on each side, and an end turn is kinked where it leaves its clamp.
  // So the end turns get arcs.
  std::vector<Joint> rings;
  spread(rings, 0, turn, arc, false);
  spread(rings, turn, last - turn, in_turn, true);
  spread(rings, last - turn, last, arc, false);
  rings.push_back({last, false});
  std::ranges::find(rings, last - turn, &Joint::node)->ring = true;
  return {rings, arcs, all};
}

Skeleton::Skeleton(std::vector<Joint> joints, double turns, const Wire& bind)
    : joints_(std::move(joints)) {
  if (turns > 0) {
    // A hat two turns wide, under which the pitch cancels from the harmonics.
    const double in_turn = static_cast<double>(bind.nodes.size() - 1) / turns;
    const auto reach = static_cast<int>(in_turn);
    double sum = 0;
    for (int i = -reach; i <= reach; ++i) {
      const double angle = 2 * std::numbers::pi * i / in_turn;
      window_.push_back({1 - std::abs(i) / in_turn, std::cos(angle), std::sin(angle)});
      sum += window_.back().weight;
    }
    for (Tap& tap : window_) tap.weight /= sum;
  }
  bind_pose_ = Pose(bind);
  for (size_t node = 0; node < bind.nodes.size(); ++node) {
    const Blend blend = BlendAt(static_cast<double>(node));
    vertices_.push_back({blend, bind_pose_[blend.joint].ToLocal(bind.nodes[node]),
                         bind_pose_[blend.joint + 1].ToLocal(bind.nodes[node])});
  }
}

Skeleton::Blend Skeleton::BlendAt(double node) const {
  const auto place = [](const Joint& joint) { return static_cast<double>(joint.node); };
  const auto next = std::ranges::upper_bound(joints_.begin(), joints_.end() - 1, node, {}, place);
  return {static_cast<size_t>(next - joints_.begin() - 1),
          (node - place(next[-1])) / (place(next[0]) - place(next[-1]))};
}

std::vector<Placement> Skeleton::Pose(const Wire& wire) const {
  std::vector<Placement> pose;
  pose.reserve(joints_.size());
  for (const Joint& joint : joints_) {
    pose.push_back(joint.ring ? RingAt(wire, joint.node) : wire.SectionAt(joint.node));
  }
  return pose;
}

double Skeleton::Error(const Wire& wire, const std::vector<Placement>& pose) const {
  double greatest = 0;
  for (size_t node = 0; node < vertices_.size(); ++node) {
    const auto& [blend, in_joint, in_next] = vertices_[node];
    const Vector miss = (1 - blend.next_weight) * pose[blend.joint].ToWorld(in_joint) +
                        blend.next_weight * pose[blend.joint + 1].ToWorld(in_next) -
                        wire.nodes[node];
    greatest = std::max(greatest, Dot(miss, miss));
  }
  return std::sqrt(greatest);
}

// The ring's y and z axes are the orthonormal pair nearest to the turn's first harmonics.
Placement Skeleton::RingAt(const Wire& wire, size_t node) const {
  const Vector* nodes = &wire.nodes[node - window_.size() / 2];
  Vector centre{}, a{}, b{};
  for (size_t i = 0; i < window_.size(); ++i) centre = centre + window_[i].weight * nodes[i];
  for (size_t i = 0; i < window_.size(); ++i) {
    const Vector arm = window_[i].weight * (nodes[i] - centre);
    a = a + window_[i].cosine * arm;
    b = b + window_[i].sine * arm;
  }
  const Vector axis = Unit(Cross(a, b));
  if (Norm(axis) == 0) return wire.SectionAt(node);
  return {centre, Orientation(axis, Across(axis, Unit(a + Cross(b, axis))))};
}

}  // namespace slinky::exports
