// What acts on a body from outside over time: its clamps, point loads and obstacles.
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
  // The keyframes and the sine together.
  Pose PoseAt(int end, double time) const;
  // The rate of change of PoseAt during a step that ends at `time`. At time 0: just after it.
  Pose VelocityAt(int end, double time) const;
  // What holds or held `end`, if anything.
  const std::optional<Clamp>& clamp(int end) const { return clamps_[end]; }
  // When Grip last took hold of `end`. An engine that finds a time here which it has not yet acted
  // on must hold the end as it now lies: poses are relative to there.
  std::optional<double> gripped_at(int end) const { return gripped_at_[end]; }

  // The same for each of the scenario's obstacles, which turn about PivotOf.
  Pose ObstaclePoseAt(size_t obstacle, double time) const;
  Pose ObstacleVelocityAt(size_t obstacle, double time) const;

  // The period of the fastest sine of a clamp that holds at `time`; infinity if there is none.
  double ShortestPeriod(double time) const;

  const std::vector<Load>& loads() const { return loads_; }
  // Whether `load` acts during a step that ends at `time`. At time 0: whether it acts on the start.
  static bool Acts(const Load& load, double time);

  // The first time after `time` at which a clamp lets go, a keyframe is reached, or a load begins
  // or ends; infinity if there is none. Steps should end there.
  double NextEvent(double time) const;

  // Whether a clamp grips or lets go, or a load begins or ends, between steps that end at these two
  // times.
  bool ForcesJump(double before, double after) const;

  // Replaces a holding clamp's keyframes and sine: from where it is `now`, linearly to `target`.
  void MoveClamp(int end, double now, const Keyframe& target);
  void ReleaseClamp(int end, double now);
  // Clamps a free end where it lies, for the steps after `now`. A pin or a slider that held it
  // before is that again.
  void Grip(int end, double now);
  void MoveObstacle(size_t obstacle, double now, const Keyframe& target);
  void SetLoads(std::vector<Load> loads) { loads_ = std::move(loads); }

 private:
  std::array<std::optional<Clamp>, 2> clamps_;
  std::array<std::optional<double>, 2> gripped_at_;
  std::vector<Load> loads_;
  std::vector<std::vector<Keyframe>> obstacle_keyframes_;
};

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_DRIVE_H_
