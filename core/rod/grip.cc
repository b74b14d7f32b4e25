#include "core/rod/grip.h"

#include <algorithm>
#include <numbers>

#include "core/obstacles/solid.h"
#include "core/rod/frames.h"

namespace slinky::rod {
namespace {

using Eigen::Vector3d;

Eigen::Vector4d OfPosition(const Vector3d& v) { return {v.x(), v.y(), v.z(), 0}; }

}  // namespace

Grip::Grip(const RodModel& model, int end)
    : end_(end),
      edges_(std::max(1, model.nodes_per_cycle / 2)),
      first_(end == kFirstEnd ? 0 : model.edges - edges_),
      offsets_(Eigen::Matrix3Xd::Zero(3, edges_ + 1)),
      widths_(Eigen::Matrix3Xd::Zero(3, edges_)) {}

void Grip::Seize(const RodShape& shape, const Vector3d& pivot, const Vector3d& axis) {
  pivot_ = pivot;
  axis_ = axis;
  offsets_ = shape.dofs.block(0, first_, 3, edges_ + 1).colwise() - pivot;
  widths_ = shape.widths.middleRows(first_, edges_).transpose();
}

Hold::Hold(const RodModel& model, const Grip& grip, const Clamp& support, const Pose& pose)
    : model_(&model),
      grip_(&grip),
      support_(support.support),
      pivot_(grip.pivot_ + ToEigen(pose.translation)),
      rotation_(contact::RotationOf(pose.rotation)) {
  if (support_ == Support::kPin && model.is_coil()) {
    const NodeRange turn = NodesAt(model, end());
    std::vector<Tie::Part> centre;
    for (int i = turn.first; i <= turn.last; ++i) centre.push_back({i, turn.weight(i)});
    for (int row = 0; row < 3; ++row)
      ties.push_back({Eigen::Vector4d::Unit(row), centre, pivot_[row]});
  }
  if (support_ != Support::kSlider) return;
  slide_ = ToEigen(support.axis).normalized();
  const Vector3d across = slide_.unitOrthogonal();
  for (int i = 0; i <= grip.edges_; ++i) {
    const int node = grip.first_ + i;
    for (const Vector3d& direction : {across, slide_.cross(across)}) {
      ties.push_back({OfPosition(direction), {{node, 1}}, direction.dot(Target(i))});
    }
    if (i == 0) continue;
    ties.push_back(
        {OfPosition(slide_), {{grip.first_, -1}, {node, 1}}, slide_.dot(Target(i) - Target(0))});
  }
}

Vector3d Hold::Target(int i) const { return pivot_ + rotation_ * grip_->offsets_.col(i); }

Vector3d Hold::Pivot(const RodShape& shape) const {
  return pivot_ + slide_ * slide_.dot(shape.position(grip_->first_) - Target(0));
}

// The wire's outer node lies at the turn coordinate 0, or at the number of turns.
Eigen::Quaterniond Hold::RingOrientation() const {
  const bool first = end() == kFirstEnd;
  const Vector3d x = axis().normalized();
  const double phase = first ? 0 : model_->hand * 2 * std::numbers::pi * model_->turns;
  const Vector3d outer = rotation_ * grip_->offsets_.col(first ? 0 : grip_->edges_);
  const Vector3d z = x.cross(Eigen::AngleAxisd(-phase, x) * outer).normalized();
  return Eigen::Quaterniond((Eigen::Matrix3d() << x, z.cross(x), z).finished());
}

double Hold::TwistToGo(const RodShape& shape, int i) const {
  const int edge = grip_->first_ + i;
  const Vector3d tangent = (Target(i + 1) - Target(i)).normalized();
  const Vector3d carried = Transport(shape.widths.row(edge), shape.tangents.row(edge), tangent);
  return AngleAbout(tangent, carried, rotation_ * grip_->widths_.col(i));
}

void Hold::Constrain(const RodShape& shape, std::vector<Constraint>* constraints) const {
  const auto fix = [&](int node, const Vector3d& target) {
    const Vector3d way = target - shape.position(node);
    for (int row = 0; row < 3; ++row) constraints->push_back({node, row, way[row]});
  };
  if (!is_rigid()) {
    if (!model_->is_coil()) fix(end() == kFirstEnd ? 0 : model_->edges, pivot_);
    return;
  }
  for (int i = 0; i <= grip_->edges_; ++i) {
    if (support_ == Support::kFixed) fix(grip_->first_ + i, Target(i));
    if (i < grip_->edges_)
      constraints->push_back({grip_->first_ + i, kTwistRow, TwistToGo(shape, i)});
  }
}

Wrench Hold::Reaction(const RodShape& shape, const Dofs& gradient) const {
  const Vector3d pivot = Pivot(shape);
  Vector3d force = Vector3d::Zero();
  Vector3d torque = Vector3d::Zero();
  const auto add = [&](int node, const Vector3d& on_node) {
    force += on_node;
    torque += (shape.position(node) - pivot).cross(on_node);
  };
  std::vector<Constraint> constraints;
  Constrain(shape, &constraints);
  for (const auto& [node, row, way] : constraints) {
    if (row == kTwistRow) {
      torque += gradient(row, node) * shape.tangents.row(node).transpose();
    } else {
      add(node, gradient(row, node) * Vector3d::Unit(row));
    }
  }
  for (const Tie& tie : ties) {
    const Vector3d pull = -model_->tie_stiffness * tie.Error(shape) * tie.direction.head<3>();
    for (const auto& [node, weight] : tie.parts) add(node, weight * pull);
  }
  return {.force = ToVec3(force), .torque = ToVec3(torque)};
}

}  // namespace slinky::rod
