// A clamp's hold on one end of a rod.
#ifndef SLINKY_CORE_ROD_GRIP_H_
#define SLINKY_CORE_ROD_GRIP_H_

#include <Eigen/Geometry>

#include "core/base/archive.h"
#include "core/engine/frame.h"
#include "core/rod/rod.h"

namespace slinky {

// It holds a run of edges, with their nodes and their twist, as one rigid body.
class Grip {
 public:
  Grip(const RodModel& model, int end);

  // Takes hold of `shape` as it lies; poses are relative to that. `axis` is a Slinky's, at this
  // end.
  void Seize(const RodShape& shape, const Eigen::Vector3d& pivot, const Eigen::Vector3d& axis);

  // Sets where the held part is to be.
  void MoveTo(const Pose& pose);

  Eigen::Vector3d pivot() const { return pivot_ + translation_; }
  Eigen::Vector3d axis() const { return rotation_ * axis_; }

  // Calls visit(node, row, way) for each held unknown, with the way from `shape` to its target.
  template <typename Visit>
  void ForEachHeld(const RodShape& shape, Visit visit) const {
    for (int i = 0; i <= edges_; ++i) {
      const Eigen::Vector3d way = Target(i) - shape.position(first_ + i);
      for (int row = 0; row < 3; ++row) visit(first_ + i, row, way[row]);
      if (i < edges_) visit(first_ + i, 3, TwistToGo(shape, i));
    }
  }

  // What the clamp exerts, given the gradient of all else that acts on the rod.
  Wrench Reaction(const RodShape& shape, const Dofs& gradient) const;

  // The pose is not part of this.
  void Save(ArchiveWriter* out) const;
  void Restore(ArchiveReader* in);

 private:
  Eigen::Vector3d Target(int i) const;
  double TwistToGo(const RodShape& shape, int i) const;

  int edges_;
  int first_;
  Eigen::Vector3d pivot_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d axis_ = Eigen::Vector3d::UnitX();
  Eigen::Matrix3Xd offsets_;  // Of the nodes from the pivot.
  Eigen::Matrix3Xd widths_;
  Eigen::Vector3d translation_ = Eigen::Vector3d::Zero();
  Eigen::Matrix3d rotation_ = Eigen::Matrix3d::Identity();
};

// An Eigen matrix as the flat array that an archive takes.
template <typename Matrix>
auto Entries(Matrix& matrix) {
  return std::span(matrix.data(), static_cast<size_t>(matrix.size()));
}

}  // namespace slinky

#endif  // SLINKY_CORE_ROD_GRIP_H_
