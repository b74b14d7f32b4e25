// A clamp's hold on one end of a rod.
#ifndef SLINKY_CORE_ROD_GRIP_H_
#define SLINKY_CORE_ROD_GRIP_H_

#include <Eigen/Geometry>
#include <span>
#include <vector>

#include "core/engine/frame.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// One unknown must move by `way`.
struct Constraint {
  int node;
  int row;
  double way;
};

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

  // Appends a constraint for each held unknown, with the way from `shape` to its target.
  void Constrain(const RodShape& shape, std::vector<Constraint>* constraints) const;

  // What the clamp exerts, given the gradient of all else that acts on the rod.
  Wrench Reaction(const RodShape& shape, const Dofs& gradient) const;

  // Calls `visit` on each array that a saved state has. The pose is not among them.
  template <typename Self, typename Visit>
  static void ForEachArray(Self& grip, Visit visit) {
    const auto entries = [&](auto& m) {
      visit(std::span(m.data(), static_cast<size_t>(m.size())));
    };
    entries(grip.pivot_);
    entries(grip.axis_);
    entries(grip.offsets_);
    entries(grip.widths_);
  }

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

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_GRIP_H_
