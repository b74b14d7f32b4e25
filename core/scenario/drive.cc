#include "core/scenario/drive.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace slinky {
namespace {

// Frame times are products and event times are typed, so the same instant can differ in rounding.
bool After(double a, double b) { return a > b + 1e-12 * std::abs(b); }

auto FirstKeyframeAfter(const std::vector<Keyframe>& keyframes, double time) {
  return std::partition_point(keyframes.begin(), keyframes.end(),
                              [&](const Keyframe& key) { return !After(key.time, time); });
}

Pose Interpolated(const std::vector<Keyframe>& keyframes, double time) {
  const auto next = FirstKeyframeAfter(keyframes, time);
  const Keyframe before = next == keyframes.begin() ? Keyframe{} : *(next - 1);
  if (next == keyframes.end()) return before.pose;
  const double share = std::max(0.0, (time - before.time) / (next->time - before.time));
  Pose pose;
  for (int k = 0; k < 3; ++k) {
    pose.translation[k] = std::lerp(before.pose.translation[k], next->pose.translation[k], share);
    pose.rotation[k] = std::lerp(before.pose.rotation[k], next->pose.rotation[k], share);
  }
  return pose;
}

// Of the segment that ends at or after `time`.
Pose Slope(const std::vector<Keyframe>& keyframes, double time) {
  const auto next = std::partition_point(
      keyframes.begin(), keyframes.end(),
      [&](const Keyframe& key) { return After(time, key.time) || (key.time == 0 && time == 0); });
  if (next == keyframes.end()) return {};
  const Keyframe before = next == keyframes.begin() ? Keyframe{} : *(next - 1);
  const double span = next->time - before.time;
  Pose slope;
  for (int k = 0; k < 3; ++k) {
    slope.translation[k] = (next->pose.translation[k] - before.pose.translation[k]) / span;
    slope.rotation[k] = (next->pose.rotation[k] - before.pose.rotation[k]) / span;
  }
  return slope;
}

void AddAmplitude(const Sine& sine, double factor, Pose& pose) {
  for (int k = 0; k < 3; ++k) {
    pose.translation[k] += factor * sine.translation[k];
    pose.rotation[k] += factor * sine.rotation[k];
  }
}

double AngularFrequency(const Sine& sine) { return 2 * std::numbers::pi * sine.frequency; }

}  // namespace

Drive::Drive(const Scenario& scenario)
    : clamps_{scenario.ends[kFirstEnd].clamp, scenario.ends[kLastEnd].clamp},
      loads_(scenario.loads) {
  for (const Obstacle& obstacle : scenario.obstacles) {
    obstacle_keyframes_.push_back(obstacle.keyframes);
  }
}

bool Drive::Holds(int end, double time) const {
  const std::optional<Clamp>& clamp = clamps_[end];
  if (gripped_at_[end] && !After(time, *gripped_at_[end])) return false;
  return clamp && !(clamp->release_at && After(time, *clamp->release_at));
}

Pose Drive::PoseAt(int end, double time) const {
  if (!clamps_[end]) return {};
  Pose pose = Interpolated(clamps_[end]->keyframes, time);
  if (const std::optional<Sine>& sine = clamps_[end]->sine) {
    AddAmplitude(*sine, std::sin(AngularFrequency(*sine) * time), pose);
  }
  return pose;
}

Pose Drive::VelocityAt(int end, double time) const {
  if (!clamps_[end]) return {};
  Pose velocity = Slope(clamps_[end]->keyframes, time);
  if (const std::optional<Sine>& sine = clamps_[end]->sine) {
    const double omega = AngularFrequency(*sine);
    AddAmplitude(*sine, omega * std::cos(omega * time), velocity);
  }
  return velocity;
}

Pose Drive::ObstaclePoseAt(size_t obstacle, double time) const {
  return Interpolated(obstacle_keyframes_[obstacle], time);
}

Pose Drive::ObstacleVelocityAt(size_t obstacle, double time) const {
  return Slope(obstacle_keyframes_[obstacle], time);
}

double Drive::ShortestPeriod(double time) const {
  double period = std::numeric_limits<double>::infinity();
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (Holds(end, time) && clamps_[end]->sine) {
      period = std::min(period, 1 / clamps_[end]->sine->frequency);
    }
  }
  return period;
}

bool Drive::Acts(const Load& load, double time) {
  return (load.from == 0 || After(time, load.from)) && !(load.until && After(time, *load.until));
}

double Drive::NextEvent(double time) const {
  double next = std::numeric_limits<double>::infinity();
  const auto consider = [&](std::optional<double> event) {
    if (event && After(*event, time)) next = std::min(next, *event);
  };
  const auto consider_next = [&](const std::vector<Keyframe>& keyframes) {
    const auto key = FirstKeyframeAfter(keyframes, time);
    if (key != keyframes.end()) consider(key->time);
  };
  for (const std::optional<Clamp>& clamp : clamps_) {
    if (!clamp) continue;
    consider(clamp->release_at);
    consider_next(clamp->keyframes);
  }
  for (const std::vector<Keyframe>& keyframes : obstacle_keyframes_) consider_next(keyframes);
  for (const Load& load : loads_) {
    consider(load.from);
    consider(load.until);
  }
  return next;
}

bool Drive::ForcesJump(double before, double after) const {
  const auto switches = [&](const Load& load) { return Acts(load, before) != Acts(load, after); };
  return Holds(kFirstEnd, before) != Holds(kFirstEnd, after) ||
         Holds(kLastEnd, before) != Holds(kLastEnd, after) ||
         std::any_of(loads_.begin(), loads_.end(), switches);
}

void Drive::MoveClamp(int end, double now, const Keyframe& target) {
  clamps_[end]->keyframes = {{.time = now, .pose = PoseAt(end, now)}, target};
  clamps_[end]->sine.reset();
}

void Drive::ReleaseClamp(int end, double now) {
  if (Holds(end, now)) clamps_[end]->release_at = now;
}

void Drive::Grip(int end, double now) {
  const Clamp before = clamps_[end].value_or(Clamp{});
  clamps_[end] = Clamp{.support = before.support, .axis = before.axis};
  gripped_at_[end] = now;
}

void Drive::MoveObstacle(size_t obstacle, double now, const Keyframe& target) {
  obstacle_keyframes_[obstacle] = {{.time = now, .pose = ObstaclePoseAt(obstacle, now)}, target};
}

}  // namespace slinky
