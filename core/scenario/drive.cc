#include "core/scenario/drive.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace slinky {
namespace {

// Frame times are products and event times are typed, so the same instant can differ in rounding.
bool After(double a, double b) { return a > b + 1e-12 * std::abs(b); }

auto FirstKeyframeAfter(const std::vector<Keyframe>& keyframes, double time) {
  return std::partition_point(keyframes.begin(), keyframes.end(),
                              [&](const Keyframe& key) { return !After(key.time, time); });
}

}  // namespace

Drive::Drive(const Scenario& scenario)
    : clamps_{scenario.ends[kFirstEnd].clamp, scenario.ends[kLastEnd].clamp},
      loads_(scenario.loads) {}

bool Drive::Holds(int end, double time) const {
  const std::optional<Clamp>& clamp = clamps_[end];
  return clamp && !(clamp->release_at && After(time, *clamp->release_at));
}

Pose Drive::PoseAt(int end, double time) const {
  if (!clamps_[end]) return {};
  const std::vector<Keyframe>& keyframes = clamps_[end]->keyframes;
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

bool Drive::Acts(const Load& load, double time) {
  return (load.from == 0 || After(time, load.from)) && !(load.until && After(time, *load.until));
}

double Drive::NextEvent(double time) const {
  double next = std::numeric_limits<double>::infinity();
  const auto consider = [&](std::optional<double> event) {
    if (event && After(*event, time)) next = std::min(next, *event);
  };
  for (const std::optional<Clamp>& clamp : clamps_) {
    if (!clamp) continue;
    consider(clamp->release_at);
    const auto key = FirstKeyframeAfter(clamp->keyframes, time);
    if (key != clamp->keyframes.end()) consider(key->time);
  }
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
}

void Drive::ReleaseClamp(int end, double now) {
  if (Holds(end, now)) clamps_[end]->release_at = now;
}

}  // namespace slinky
