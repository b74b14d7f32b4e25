// What acts on a body from outside over time: its clamps and point loads.
#ifndef SLINKY_CORE_SCENARIO_DRIVE_H_
#define SLINKY_CORE_SCENARIO_DRIVE_H_

#include <array>
#include <optional>
#include <utility>
#include <vector>

#include "core/scenario/scenario.h"

namespace slinky {

// A value: an interactive session changes it between steps and copies it into its snapshots.
class Drive {
 public:
  explicit Drive(const Scenario& scenario);

  // Whether `end` is held at `time`, and so during a step that ends then. A clamp still holds at
  // the very time of its release.
  bool Holds(int end, double time) const;
  Pose PoseAt(int end, double time) const;

  const std::vector<Load>& loads() const { return loads_; }
  // Whether `load` acts during a step that ends at `time`. At time 0: whether it acts on the start.
  static bool Acts(const Load& load, double time);

  // The first time after `time` at which a clamp lets go or changes speed, or a load begins or
  // ends; infinity if there is none. Steps should end there.
  double NextEvent(double time) const;

  // Whether a clamp lets go, or a load begins or ends, between steps that end at these two times.
  bool ForcesJump(double before, double after) const;

  // Replaces a holding clamp's plan: from where it is `now`, linearly to `target`.
  void MoveClamp(int end, double now, const Keyframe& target);
  void ReleaseClamp(int end, double now);
  void SetLoads(std::vector<Load> loads) { loads_ = std::move(loads); }

 private:
  std::array<std::optional<Clamp>, 2> clamps_;
  std::vector<Load> loads_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_DRIVE_H_
