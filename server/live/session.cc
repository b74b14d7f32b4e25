#include "server/live/session.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/scenario/properties.h"
#include "core/scenario/warnings.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/convert/frame.h"
#include "proto/convert/scenario.h"
#include "proto/convert/status.h"
#include "server/jobs/estimate.h"
#include "server/live/orders.h"

namespace slinky::server {
namespace {

// At the most: a command replaces keyframes by two.
size_t BytesOf(const Scenario& scenario, const Drive& drive) {
  size_t keyframes = 0;
  for (const End& end : scenario.ends) keyframes += end.clamp ? end.clamp->keyframes.size() : 0;
  for (const Obstacle& obstacle : scenario.obstacles) keyframes += obstacle.keyframes.size() + 2;
  return drive.loads().size() * sizeof(Load) + keyframes * sizeof(Keyframe);
}

template <typename Command>
absl::StatusOr<Pose> PoseOf(const Command& command, const std::string& path) {
  Pose pose;
  SLINKY_ASSIGN_OR_RETURN(pose.translation,
                          convert::FromProto(command.translation(), path + ".translation"));
  SLINKY_ASSIGN_OR_RETURN(pose.rotation,
                          convert::FromProto(command.rotation(), path + ".rotation"));
  return pose;
}

absl::StatusOr<Orders::ForClamp> OrdersOf(const v1::ClampCommand& command, int end) {
  Orders::ForClamp orders{.release = command.release(), .grip = command.grip()};
  // An empty command means the pose of the start.
  const bool has_pose = !command.translation().empty() || !command.rotation().empty();
  if (has_pose || !(orders.release || orders.grip)) {
    SLINKY_ASSIGN_OR_RETURN(orders.pose, PoseOf(command, ClampPath(end)));
  }
  return orders;
}

absl::StatusOr<Orders> OrdersOf(const v1::Step& step) {
  Orders orders{.duration = step.duration()};
  if (step.has_first_clamp()) {
    SLINKY_ASSIGN_OR_RETURN(orders.clamps[kFirstEnd], OrdersOf(step.first_clamp(), kFirstEnd));
  }
  if (step.has_last_clamp()) {
    SLINKY_ASSIGN_OR_RETURN(orders.clamps[kLastEnd], OrdersOf(step.last_clamp(), kLastEnd));
  }
  if (step.has_loads()) {
    absl::StatusOr<std::vector<Load>> loads = convert::FromProto(step.loads().loads());
    SLINKY_RETURN_IF_ERROR(convert::Prefixed("step.loads.", loads.status()));
    orders.loads = *std::move(loads);
  }
  for (const v1::ObstacleCommand& command : step.obstacles()) {
    const std::string path = absl::StrCat("step.obstacles[", orders.obstacles.size(), "]");
    SLINKY_ASSIGN_OR_RETURN(const Pose pose, PoseOf(command, path));
    orders.obstacles.push_back({command.index(), pose});
  }
  return orders;
}

}  // namespace

absl::StatusOr<const v1::SessionResponse*> Session::Handle(const v1::SessionRequest& request) {
  if (absl::Status status = Carry(request); !status.ok()) {
    if (!request.keep_open() || engine_ == nullptr || absl::IsCancelled(status)) return status;
    response_.Clear();
    *response_.mutable_error() = convert::ToProto(status);
    return &response_;
  }
  engine_->Observe(setting_->plan.frames, &frame_);
  convert::ToProto(frame_, responses_++, response_.mutable_frame());
  response_.set_snapshot(request.has_snapshot() ? static_cast<int>(snapshots_.size()) - 1 : 0);
  response_.clear_error();
  response_.mutable_warnings()->Assign(setting_->warnings.begin(), setting_->warnings.end());
  for (const std::string& warning : engine_->summary().warnings) response_.add_warnings(warning);
  return &response_;
}

absl::Status Session::Carry(const v1::SessionRequest& request) {
  SLINKY_RETURN_IF_ERROR(convert::RefuseUnknown(request));
  if (request.has_open() == (engine_ != nullptr)) {
    return absl::FailedPreconditionError("open: must be a session's first request, and no other");
  }
  if (has_failed_ && !request.has_reset()) {
    return absl::FailedPreconditionError("the solver has failed, which leaves no state; reset");
  }
  switch (request.command_case()) {
    case v1::SessionRequest::kOpen:
      return Open(request.open());
    case v1::SessionRequest::kStep:
      return Step(request.step());
    case v1::SessionRequest::kSnapshot:
      return Remember();
    case v1::SessionRequest::kReset:
      return Reset(request.reset());
    case v1::SessionRequest::COMMAND_NOT_SET:
      break;
  }
  return absl::InvalidArgumentError("command: is missing; give step, snapshot or reset");
}

absl::Status Session::Open(const v1::Simulation& simulation) {
  SLINKY_RETURN_IF_ERROR(Begin(simulation));
  simulation_ = simulation;
  if (const auto& model = setting_->plan.model) simulation_.set_model(model->reference());
  snapshots_.push_back({setting_, engine_->Save(), engine_->drive()});
  return absl::OkStatus();
}

// The session stays as it is unless the new engine has started.
absl::Status Session::Begin(const v1::Simulation& simulation) {
  SLINKY_ASSIGN_OR_RETURN(Plan plan, MakePlan(simulation, backend_.models));
  if (const int64_t nodes = NodeCount(plan.scenario); nodes > kMaxNodes) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "%s: gives %d nodes, and a session may have %d; give fewer, or submit a job",
        plan.scenario.helix() ? "slinky.cycles" : "rod.points", nodes, kMaxNodes));
  }
  SLINKY_ASSIGN_OR_RETURN(MemoryLease memory,
                          backend_.memory.Take(MemoryOf(plan), SizeField(plan.scenario)));
  SLINKY_ASSIGN_OR_RETURN(const std::string checkpoint,
                          FirstCheckpoint(simulation, plan, backend_.store.jobs()));
  SLINKY_ASSIGN_OR_RETURN(StartedEngine started, StartEngine(plan, checkpoint, stop_));
  if (engine_ == nullptr) memory_ = std::move(memory);
  engine_ = std::move(started.engine);
  std::vector<std::string> warnings = WarningsOf(plan.scenario);
  setting_ = std::make_shared<Setting>(Setting{std::move(plan), std::move(warnings)});
  has_failed_ = false;
  return absl::OkStatus();
}

absl::Status Session::Step(const v1::Step& step) {
  const Stopwatch stepping;
  const Plan& plan = setting_->plan;
  SLINKY_ASSIGN_OR_RETURN(const Orders orders, OrdersOf(step));
  SLINKY_RETURN_IF_ERROR(CheckOrders(orders, plan, *engine_));
  const absl::Status status = CarryOut(orders, *engine_, stop_);
  has_failed_ = !status.ok();
  backend_.metrics.session_step_seconds.Observe(plan.is_esnn() ? "kind=\"esnn\"" : "kind=\"der\"",
                                                stepping.seconds());
  return status;
}

absl::Status Session::Remember() {
  Snapshot snapshot{setting_, engine_->Save(), engine_->drive()};
  const size_t bytes = snapshot.state.size() + BytesOf(setting_->plan.scenario, snapshot.drive);
  if (snapshots_.size() > kMaxSnapshots || snapshot_bytes_ + bytes > kMaxSnapshotBytes) {
    return absl::ResourceExhaustedError(
        absl::StrFormat("snapshot: a session may keep %d of them in %d MiB; open a new session",
                        kMaxSnapshots, kMaxSnapshotBytes >> 20));
  }
  SLINKY_RETURN_IF_ERROR(memory_.Grow(static_cast<int64_t>(bytes), "snapshot"));
  snapshot_bytes_ += bytes;
  snapshots_.push_back(std::move(snapshot));
  return absl::OkStatus();
}

absl::Status Session::Reset(const v1::Reset& reset) {
  const int number = reset.snapshot();
  if (reset.has_start()) {
    if (number != 0) {
      return absl::InvalidArgumentError("reset.start: cannot go with reset.snapshot; keep one");
    }
    v1::Simulation simulation = simulation_;
    *simulation.mutable_scenario()->mutable_start() = reset.start();
    return Begin(simulation);
  }
  if (number < 0 || static_cast<size_t>(number) >= snapshots_.size()) {
    return absl::InvalidArgumentError(
        absl::StrFormat("reset.snapshot: %d was never taken; give a value from 0 to %d", number,
                        snapshots_.size() - 1));
  }
  const Snapshot& snapshot = snapshots_[number];
  if (snapshot.setting != setting_) {
    SLINKY_ASSIGN_OR_RETURN(engine_, CreateEngine(snapshot.setting->plan));
    setting_ = snapshot.setting;
  }
  engine_->drive() = snapshot.drive;
  const absl::Status status = engine_->Restore(snapshot.state);
  has_failed_ = !status.ok();
  return status;
}

}  // namespace slinky::server
