#include "core/rod/grip.h"

#include <algorithm>

#include "core/rod/frames.h"

namespace slinky::rod {

using Eigen::Vector3d;

Grip::Grip(const RodModel& model, int end)
    : edges_(std::max(1, model.nodes_per_cycle / 2)),
      first_(end == kFirstEnd ? 0 : model.nodes - 1 - edges_),
      offsets_(Eigen::Matrix3Xd::Zero(3, edges_ + 1)),
      widths_(Eigen::Matrix3Xd::Zero(3, edges_)) {}

void Grip::Seize(const RodShape& shape, const Vector3d& pivot, const Vector3d& axis) {
  pivot_ = pivot;
  axis_ = axis;
  offsets_ = shape.dofs.block(0, first_, 3, edges_ + 1).colwise() - pivot;
  widths_ = shape.widths.middleRows(first_, edges_).transpose();
  MoveTo({});
}

void Grip::MoveTo(const Pose& pose) {
  translation_ = Vector3d(pose.translation.data());
  const Vector3d rotation(pose.rotation.data());
  rotation_ = Eigen::AngleAxisd(rotation.norm(), rotation.normalized()).toRotationMatrix();
}

Vector3d Grip::Target(int i) const { return pivot() + rotation_ * offsets_.col(i); }

double Grip::TwistToGo(const RodShape& shape, int i) const {
  const Vector3d tangent = (Target(i + 1) - Target(i)).normalized();
  const Vector3d carried =
      Transport(shape.widths.row(first_ + i), shape.tangents.row(first_ + i), tangent);
  return AngleAbout(tangent, carried, rotation_ * widths_.col(i));
}

Wrench Grip::Reaction(const RodShape& shape, const Dofs& gradient) const {
  Vector3d force = Vector3d::Zero();
  Vector3d torque = Vector3d::Zero();
  for (int i = first_; i <= first_ + edges_; ++i) {
    const Vector3d on_node = gradient.col(i).head<3>();
    force += on_node;
    torque += (shape.position(i) - pivot()).cross(on_node);
    if (i < first_ + edges_) torque += gradient(3, i) * shape.tangents.row(i).transpose();
  }
  return {.force = {force.x(), force.y(), force.z()},
          .torque = {torque.x(), torque.y(), torque.z()}};
}

void Grip::Constrain(const RodShape& shape, std::vector<Constraint>* constraints) const {
  for (int i = 0; i <= edges_; ++i) {
    const Vector3d way = Target(i) - shape.position(first_ + i);
    for (int row = 0; row < 3; ++row) constraints->push_back({first_ + i, row, way[row]});
    if (i < edges_) constraints->push_back({first_ + i, kTwistRow, TwistToGo(shape, i)});
  }
}

}  // namespace slinky::rod
