#include "proto/export/skeleton.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace slinky::exports {
namespace {

// A joint that carries no more than this part of a turn on either side moves with the wire's
// section. A longer arc bends too much for that, and the whole turn is the better guide.
constexpr size_t kArcsInTurn = 4;

}  // namespace

std::vector<size_t> FirstJoints(size_t nodes, double turns) {
  const size_t spans =
      turns > 0 ? std::min(static_cast<size_t>(std::ceil(turns)), nodes - 1) : nodes - 1;
  std::vector<size_t> joints;
  for (size_t i = 0; i <= spans; ++i) joints.push_back(i * (nodes - 1) / spans);
  return joints;
}

Skeleton::Skeleton(std::vector<size_t> joints, double turns, const Wire& bind)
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
  const auto place = [](size_t joint) { return static_cast<double>(joint); };
  const auto next = std::ranges::upper_bound(joints_.begin(), joints_.end() - 1, node, {}, place);
  return {static_cast<size_t>(next - joints_.begin() - 1),
          (node - place(next[-1])) / (place(next[0]) - place(next[-1]))};
}

std::vector<Placement> Skeleton::Pose(const Wire& wire) const {
  std::vector<Placement> pose;
  pose.reserve(joints_.size());
  for (size_t i = 0; i < joints_.size(); ++i) {
    pose.push_back(TurnsWithRing(i) ? RingAt(wire, joints_[i]) : wire.SectionAt(joints_[i]));
  }
  return pose;
}

void Skeleton::MeasureErrors(const Wire& wire, const std::vector<Placement>& pose,
                             std::vector<double>& errors) const {
  for (size_t node = 0; node < vertices_.size(); ++node) {
    const auto& [blend, in_joint, in_next] = vertices_[node];
    const Vector miss = (1 - blend.next_weight) * pose[blend.joint].ToWorld(in_joint) +
                        blend.next_weight * pose[blend.joint + 1].ToWorld(in_next) -
                        wire.nodes[node];
    errors[blend.joint] = std::max(errors[blend.joint], Norm(miss));
  }
}

std::vector<size_t> Skeleton::Bisected(const std::vector<double>& errors, double tolerance) const {
  std::vector<size_t> joints = {joints_[0]};
  for (size_t i = 1; i < joints_.size(); ++i) {
    const size_t middle = (joints_[i - 1] + joints_[i]) / 2;
    if (errors[i - 1] > tolerance && middle > joints_[i - 1]) joints.push_back(middle);
    joints.push_back(joints_[i]);
  }
  return joints;
}

// A ring needs a whole turn of wire on each side.
bool Skeleton::TurnsWithRing(size_t joint) const {
  const size_t node = joints_[joint], turn = window_.size() / 2;
  if (turn < kArcsInTurn || node < turn || node + turn > joints_.back()) return false;
  return kArcsInTurn * std::max(node - joints_[joint - 1], joints_[joint + 1] - node) > turn;
}

// The ring's y and z axes are the orthonormal pair nearest to the turn's first harmonics. The joint
// stays on the wire, so that the skin is exact there and adding joints always helps.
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
  return {wire.nodes[node], Orientation(axis, Across(axis, Unit(a + Cross(b, axis))))};
}

}  // namespace slinky::exports
