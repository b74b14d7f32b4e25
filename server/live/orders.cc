#include "server/live/orders.h"

#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/esnn/esnn_engine.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"

namespace slinky::server {
namespace {

// Shorter steps than this are lost in the rounding of the time.
constexpr double kMinStepSeconds = 1e-9;

absl::Status CheckPose(const Pose& pose, const std::string& path, double duration) {
  SLINKY_RETURN_IF_ERROR(ValidatePose(pose, path));
  if (duration > 0) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrFormat("step.duration: 0 would make %s jump; give it time to move", path));
}

absl::Status CheckClamp(const Orders& orders, int end, const Plan& plan, const Engine& engine) {
  const auto& [release, grip, pose] = orders.clamps[end];
  if (!release && !grip && !pose) return absl::OkStatus();
  const std::string path = ClampPath(end);
  if (release) {
    if (!grip && !pose) return absl::OkStatus();
    return absl::InvalidArgumentError(absl::StrCat(path, ".release: cannot go with ",
                                                   grip ? "grip" : "a pose", "; give one of them"));
  }
  if (grip == WillHold(engine, end)) {
    return absl::FailedPreconditionError(
        path + (grip ? ".grip: that end is held already; release it first"
                     : ": that end is free; grip it, or reset to before its release"));
  }
  const Polyline* rod = plan.scenario.polyline();
  if (grip && end == kLastEnd && rod != nullptr && rod->closed) {
    return absl::InvalidArgumentError(path + ".grip: a closed rod has no last end; grip the first");
  }
  if (!pose) return absl::OkStatus();
  SLINKY_RETURN_IF_ERROR(CheckPose(*pose, path, orders.duration));
  if (const std::optional<Clamp>& clamp = engine.drive().clamp(end)) {
    SLINKY_RETURN_IF_ERROR(ValidateMotion(*clamp, *pose, path));
  }
  return plan.is_planar() ? CheckPlanar(*pose, path) : absl::OkStatus();
}

absl::Status CheckObstacles(const Orders& orders, const Scenario& scenario) {
  const size_t count = scenario.obstacles.size();
  std::vector<bool> is_named(count);
  for (size_t i = 0; i < orders.obstacles.size(); ++i) {
    const auto& [index, pose] = orders.obstacles[i];
    const std::string path = absl::StrCat("step.obstacles[", i, "]");
    if (index < 0 || static_cast<size_t>(index) >= count) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "%s.index: %d is no obstacle; the scenario has %d, from 0", path, index, count));
    }
    if (is_named[index]) {
      return absl::InvalidArgumentError(
          absl::StrFormat("%s.index: %d is given twice; keep one", path, index));
    }
    is_named[index] = true;
    SLINKY_RETURN_IF_ERROR(CheckPose(pose, path, orders.duration));
  }
  return absl::OkStatus();
}

}  // namespace

const char* ClampPath(int end) { return end == kFirstEnd ? "step.first_clamp" : "step.last_clamp"; }

bool WillHold(const Engine& engine, int end) {
  // A clamp still holds at the very time of its release, so ask about a moment later.
  return engine.drive().Holds(end, engine.time() + kMinStepSeconds * (1 + engine.time()));
}

absl::Status CheckDuration(double duration) {
  if (duration == 0 || (duration >= kMinStepSeconds && duration <= kMaxStepSeconds)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrFormat("step.duration: %g will not do; give a value from %g to %g s, or 0", duration,
                      kMinStepSeconds, kMaxStepSeconds));
}

absl::Status CheckOrders(const Orders& orders, const Plan& plan, const Engine& engine) {
  SLINKY_RETURN_IF_ERROR(CheckDuration(orders.duration));
  SLINKY_RETURN_IF_ERROR(CheckClamp(orders, kFirstEnd, plan, engine));
  SLINKY_RETURN_IF_ERROR(CheckClamp(orders, kLastEnd, plan, engine));
  if (orders.loads) {
    absl::Status status = ValidateLoads(*orders.loads);
    if (status.ok() && plan.is_planar()) status = CheckPlanar(*orders.loads);
    SLINKY_RETURN_IF_ERROR(convert::Prefixed("step.loads.", status));
  }
  return CheckObstacles(orders, plan.scenario);
}

absl::Status CarryOut(const Orders& orders, Engine& engine, const StopCheck& stop) {
  Drive& drive = engine.drive();
  const double now = engine.time();
  const double until = now + orders.duration;
  for (const int end : {kFirstEnd, kLastEnd}) {
    const auto& [release, grip, pose] = orders.clamps[end];
    if (release) drive.ReleaseClamp(end, now);
    if (grip) drive.Grip(end, now);
    if (pose) drive.MoveClamp(end, now, {until, *pose});
  }
  if (orders.loads) drive.SetLoads(*orders.loads);
  for (const auto& [index, pose] : orders.obstacles) drive.MoveObstacle(index, now, {until, pose});
  return engine.AdvanceTo(until, stop);
}

}  // namespace slinky::server
