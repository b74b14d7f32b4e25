#include "server/jobs/session.h"

#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/convert/frame.h"
#include "proto/convert/scenario.h"

namespace slinky::server {
namespace {

// Shorter steps than this are lost in the rounding of the time.
constexpr double kMinStepSeconds = 1e-9;

size_t BytesOf(const Scenario& scenario, const Drive& drive) {
  size_t bytes = drive.loads().size() * sizeof(Load);
  for (const End& end : scenario.ends) {
    if (end.clamp) bytes += end.clamp->keyframes.size() * sizeof(Keyframe);
  }
  return bytes;
}

}  // namespace

absl::Status Session::Handle(const v1::SessionRequest& request, v1::SessionResponse* response) {
  SLINKY_RETURN_IF_ERROR(convert::RefuseUnknown(request));
  const v1::Step& step = request.step();
  if (request.keep_open() || request.open().keep_stress() || request.reset().has_start() ||
      !step.obstacles().empty() || step.first_clamp().grip() || step.last_clamp().grip()) {
    return absl::UnimplementedError(
        "keep_open, keep_stress, reset.start, step.obstacles, grip: leave them out");
  }
  SLINKY_RETURN_IF_ERROR(Carry(request));
  engine_->Observe(plan_.frames, &frame_);
  convert::ToProto(frame_, responses_++, response->mutable_frame());
  response->set_snapshot(request.has_snapshot() ? static_cast<int>(snapshots_.size()) - 1 : 0);
  response->clear_warnings();
  for (const std::string& warning : engine_->summary().warnings) response->add_warnings(warning);
  return absl::OkStatus();
}

absl::Status Session::Carry(const v1::SessionRequest& request) {
  if (request.has_open() == (engine_ != nullptr)) {
    return absl::FailedPreconditionError("open: must be a session's first request, and no other");
  }
  switch (request.command_case()) {
    case v1::SessionRequest::kOpen:
      return Open(request.open());
    case v1::SessionRequest::kStep:
      return Step(request.step());
    case v1::SessionRequest::kSnapshot:
      return Remember();
    case v1::SessionRequest::kReset:
      return Reset(request.reset().snapshot());
    case v1::SessionRequest::COMMAND_NOT_SET:
      break;
  }
  return absl::InvalidArgumentError("command: is missing; give step, snapshot or reset");
}

absl::Status Session::Open(const v1::Simulation& simulation) {
  SLINKY_ASSIGN_OR_RETURN(plan_, MakePlan(simulation, backend_.models));
  if (const int64_t nodes = NodeCount(plan_.scenario); nodes > kMaxNodes) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "%s: gives %d nodes, and a session may have %d; give fewer, or submit a job",
        plan_.scenario.helix() ? "slinky.cycles" : "rod.points", nodes, kMaxNodes));
  }
  SLINKY_ASSIGN_OR_RETURN(const std::string checkpoint,
                          FirstCheckpoint(simulation, plan_, backend_.store.jobs()));
  SLINKY_ASSIGN_OR_RETURN(StartedEngine started, StartEngine(plan_, checkpoint, stop_));
  engine_ = std::move(started.engine);
  snapshots_.push_back({engine_->Save(), engine_->drive()});
  return absl::OkStatus();
}

absl::Status Session::Step(const v1::Step& step) {
  const Stopwatch stepping;
  const double duration = step.duration();
  if (duration != 0 && !(duration >= kMinStepSeconds && duration <= kMaxStepSeconds)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("step.duration: %g will not do; give a value from %g to %g s, or 0",
                        duration, kMinStepSeconds, kMaxStepSeconds));
  }
  const double until = engine_->time() + duration;
  if (step.has_first_clamp()) {
    SLINKY_RETURN_IF_ERROR(Command(kFirstEnd, step.first_clamp(), "step.first_clamp", until));
  }
  if (step.has_last_clamp()) {
    SLINKY_RETURN_IF_ERROR(Command(kLastEnd, step.last_clamp(), "step.last_clamp", until));
  }
  if (step.has_loads()) {
    absl::StatusOr<std::vector<Load>> loads = convert::FromProto(step.loads().loads());
    SLINKY_RETURN_IF_ERROR(convert::Prefixed(
        "step.loads.", loads.ok() && plan_.model ? CheckPlanar(*loads) : loads.status()));
    engine_->drive().SetLoads(*std::move(loads));
  }
  SLINKY_RETURN_IF_ERROR(engine_->AdvanceTo(until, stop_));
  backend_.metrics.session_step_seconds.Observe(plan_.model ? "kind=\"esnn\"" : "kind=\"der\"",
                                                stepping.seconds());
  return absl::OkStatus();
}

absl::Status Session::Command(int end, const v1::ClampCommand& command, const std::string& path,
                              double until) {
  Drive& drive = engine_->drive();
  const double now = engine_->time();
  // A clamp still holds at the very time of its release, so ask about a moment later.
  if (!drive.Holds(end, now + kMinStepSeconds * (1 + now))) {
    if (command.release()) return absl::OkStatus();
    return absl::FailedPreconditionError(
        path + ": that end is free; clamp it in the scenario, or reset to before its release");
  }
  if (command.release()) {
    if (!command.translation().empty() || !command.rotation().empty()) {
      return absl::InvalidArgumentError(path + ".release: cannot go with a pose; give one of them");
    }
    drive.ReleaseClamp(end, now);
    return absl::OkStatus();
  }
  Pose pose;
  SLINKY_ASSIGN_OR_RETURN(pose.translation,
                          convert::FromProto(command.translation(), path + ".translation"));
  SLINKY_ASSIGN_OR_RETURN(pose.rotation,
                          convert::FromProto(command.rotation(), path + ".rotation"));
  SLINKY_RETURN_IF_ERROR(ValidatePose(pose, path));
  if (plan_.model) SLINKY_RETURN_IF_ERROR(CheckPlanar(pose, path));
  if (until <= now) {
    return absl::InvalidArgumentError(
        absl::StrFormat("step.duration: 0 would make %s jump; give it time to move", path));
  }
  drive.MoveClamp(end, now, {until, pose});
  return absl::OkStatus();
}

absl::Status Session::Remember() {
  Snapshot snapshot{engine_->Save(), engine_->drive()};
  snapshot_bytes_ += snapshot.state.size() + BytesOf(plan_.scenario, snapshot.drive);
  if (snapshots_.size() > kMaxSnapshots || snapshot_bytes_ > kMaxSnapshotBytes) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("snapshot: a session may keep %d of them in %d MiB; open a new session",
                        kMaxSnapshots, kMaxSnapshotBytes >> 20));
  }
  snapshots_.push_back(std::move(snapshot));
  return absl::OkStatus();
}

absl::Status Session::Reset(int snapshot) {
  if (snapshot < 0 || static_cast<size_t>(snapshot) >= snapshots_.size()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("reset.snapshot: %d was never taken; give a value from 0 to %d", snapshot,
                        snapshots_.size() - 1));
  }
  engine_->drive() = snapshots_[snapshot].drive;
  return engine_->Restore(snapshots_[snapshot].state);
}

}  // namespace slinky::server
