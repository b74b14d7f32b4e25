// A support's hold on one end of a rod.
#ifndef SLINKY_CORE_ROD_GRIP_H_
#define SLINKY_CORE_ROD_GRIP_H_

#include <Eigen/Geometry>
#include <span>
#include <vector>

#include "core/engine/frame.h"
#include "core/rod/constraint.h"
#include "core/rod/rod.h"

namespace slinky::rod {

// Where a support took hold of the outer edges of a rod: a Slinky's half turn, or a rod's one edge.
class Grip {
 public:
  Grip(const RodModel& model, int end);

  // Takes hold of `shape` as it lies; poses are relative to that. `axis` is a Slinky's, at this
  // end.
  void Seize(const RodShape& shape, const Eigen::Vector3d& pivot, const Eigen::Vector3d& axis);

  int first_edge() const { return first_; }
  int edges() const { return edges_; }

  // Calls `visit` on each array that a saved state has.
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
  friend class Hold;

  int end_;
  int edges_;
  int first_;
  Eigen::Vector3d pivot_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d axis_ = Eigen::Vector3d::UnitX();
  Eigen::Matrix3Xd offsets_;  // Of the nodes from the pivot.
  Eigen::Matrix3Xd widths_;
};

// A grip at one pose, and what it holds there. A clamp fixes its edges as one rigid body, a slider
// lets that body move along an axis, and a pin fixes only the end's centre.
class Hold {
 public:
  // `model` and `grip` must outlive this.
  Hold(const RodModel& model, const Grip& grip, const Clamp& support, const Pose& pose);

  int end() const { return grip_->end_; }
  // Whether the gripped edges keep their shape.
  bool is_rigid() const { return support_ != Support::kPin; }
  Eigen::Vector3d Pivot(const RodShape& shape) const;
  Eigen::Vector3d axis() const { return rotation_ * grip_->axis_; }
  // The axes of a Slinky's ring at this end. Requires is_rigid().
  Eigen::Quaterniond RingOrientation() const;

  // Appends a constraint for each held unknown, with the way from `shape` to its target.
  void Constrain(const RodShape& shape, std::vector<Constraint>* constraints) const;

  // What the support exerts, given the gradient of all else that acts on the rod.
  Wrench Reaction(const RodShape& shape, const Dofs& gradient) const;

  // What cannot be held one unknown at a time.
  std::vector<Tie> ties;

 private:
  Eigen::Vector3d Target(int i) const;
  double TwistToGo(const RodShape& shape, int i) const;

  const RodModel* model_;
  const Grip* grip_;
  Support support_;
  Eigen::Vector3d slide_ = Eigen::Vector3d::Zero();  // A slider's direction.
  Eigen::Vector3d pivot_;
  Eigen::Matrix3d rotation_;
};

}  // namespace slinky::rod

#endif  // SLINKY_CORE_ROD_GRIP_H_
