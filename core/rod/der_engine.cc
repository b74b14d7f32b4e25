#include "core/rod/der_engine.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/chain/projection.h"
#include "core/rod/ledger.h"
#include "core/rod/start.h"
#include "core/rod/state.h"
#include "core/rod/stepper.h"
#include "core/rod/system.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"

namespace slinky {
namespace rod {
namespace {

using Eigen::Vector3d;

void CopyTriples(const Dofs& dofs, int nodes, std::vector<Vec3>* out) {
  out->resize(nodes);
  for (int i = 0; i < nodes; ++i) (*out)[i] = {dofs(0, i), dofs(1, i), dofs(2, i)};
}

class DerEngine final : public Engine {
 public:
  explicit DerEngine(const Scenario& scenario)
      : Engine(scenario),
        system_(scenario, drive()),
        model_(system_.model),
        stepper_(&system_),
        state_(model_, system_.solver.term_count()) {}

  absl::Status Start(const StopCheck& stop) override {
    SLINKY_RETURN_IF_ERROR(FindStart(stop, &system_, &state_));
    TakeStock();
    return absl::OkStatus();
  }

  absl::Status AdvanceTo(double time, const StopCheck& stop) override;
  double time() const override { return state_.motion.time; }
  void Observe(const FrameOptions& options, Frame* frame) override;
  RunSummary summary() const override;
  std::string Save() const override { return state_.Save(model_); }
  absl::Status Restore(std::string_view saved) override;

  absl::Status Continue(std::string_view saved) override {
    SLINKY_RETURN_IF_ERROR(state_.Restore(model_, saved).status());
    SLINKY_RETURN_IF_ERROR(RestartFrom(&system_, &state_));
    TakeStock();
    return absl::OkStatus();
  }

 private:
  // Brings balance_, energies_ and the summary up to date with the state.
  void TakeStock();
  void ObserveTurns(const FrameOptions& options, Frame* frame);

  RodSystem system_;
  const RodModel& model_;
  Stepper stepper_;
  Balance balance_;
  Energies energies_;
  std::vector<Vec3> positions_, velocities_;

  RodState state_;
};

void DerEngine::TakeStock() {
  system_.Weigh(state_, &balance_);
  energies_ = EnergiesOf(system_, state_.motion, balance_.readings);
  CloseLedger(energies_, &state_);
  system_.stress.Record(state_.motion, balance_.readings, &state_.summary);
}

absl::Status DerEngine::AdvanceTo(double time, const StopCheck& stop) {
  if (time == state_.motion.time) return absl::OkStatus();
  for (const int end : kEnds) {
    const double gripped_at = drive().gripped_at(end).value_or(RodState::kNever);
    if (std::exchange(state_.ends[end].gripped_at, gripped_at) != gripped_at)
      Regrip(system_, end, &state_);
  }
  SLINKY_RETURN_IF_ERROR(stepper_.AdvanceTo(time, stop, &state_));
  TakeStock();
  return absl::OkStatus();
}

RunSummary DerEngine::summary() const {
  RunSummary summary = state_.summary;
  if (summary.stable == false) {
    summary.warnings.emplace_back(
        "the equilibrium of the start is unstable, and a real body would not stay in it; "
        "lower the loads, or start from rest with damping");
  }
  if (summary.min_gap.value_or(1) <= 0) {
    summary.warnings.push_back(absl::StrFormat(
        "in a tangle the wire has sunk %.2g m past the barrier's wall; give it more nodes",
        -*summary.min_gap));
  }
  if (auto warning = LedgerWarning(system_, state_))
    summary.warnings.push_back(*std::move(warning));
  return summary;
}

void DerEngine::Observe(const FrameOptions& options, Frame* frame) {
  const RodMotion& motion = state_.motion;
  const Readings& readings = balance_.readings;
  frame->time = motion.time;
  frame->energies = energies_;
  frame->ledger = state_.summary.ledger;
  frame->min_gap = readings.least_gap;
  frame->range_excess = 0;
  frame->reactions = balance_.reactions;
  for (auto* vectors : {&frame->nodes, &frame->node_velocities, &frame->width_directions,
                        &frame->obstacle_forces, &frame->wire_forces, &frame->wire_moments}) {
    vectors->clear();
  }
  frame->stress.clear();
  frame->bars.clear();
  frame->rings.clear();
  for (const Vector3d& force : readings.obstacle_forces)
    frame->obstacle_forces.push_back(ToVec3(force));

  CopyTriples(motion.shape.dofs, model_.point_count(), &positions_);
  CopyTriples(motion.velocities, model_.point_count(), &velocities_);
  if (options.nodes || !model_.is_coil()) {
    frame->nodes = positions_;
    for (int i = 0; i < model_.edges; ++i)
      frame->width_directions.push_back(ToVec3(motion.shape.widths.row(i)));
  }
  if (model_.is_coil()) {
    ObserveTurns(options, frame);
  } else {
    frame->node_velocities = velocities_;
  }
  if (!options.stress) return;
  std::array<int, 2> clamped{};
  for (const int end : kEnds) {
    if (state_.ends[end].held && system_.HoldOf(state_, end).is_rigid())
      clamped[end] = state_.ends[end].grip.edges();
  }
  const int first = std::min(clamped[kFirstEnd], model_.edges - 1);
  system_.stress.Observe(motion.shape, readings, first,
                         std::max(first, model_.edges - 1 - clamped[kLastEnd]), frame);
}

// A clamp holds only half of its turn, but that turn's ring and bar are the clamp's.
void DerEngine::ObserveTurns(const FrameOptions& options, Frame* frame) {
  const Helix& helix = *system_.scenario.helix();
  const CentreLine line{positions_, velocities_, model_.nodes_per_cycle, helix.left_handed,
                        helix.turns};
  ProjectBars(line, options.projection, &frame->bars);
  if (options.rings) ProjectRings(line, &frame->rings);
  for (const int end : kEnds) {
    if (!state_.ends[end].held) continue;
    const Hold hold = system_.HoldOf(state_, end);
    if (!hold.is_rigid()) continue;
    const Pose& rate = state_.ends[end].rate;
    const Vector3d centre = hold.Pivot(state_.motion.shape);
    const Vector3d axis = hold.axis();
    const int node = state_.ends[end].grip.first_edge();
    // A slider's speed along its axis is the wire's.
    const Vector3d of_wire = ToEigen(velocities_[node]) -
                             ToEigen(rate.rotation).cross(ToEigen(positions_[node]) - centre);
    const Vector3d velocity = hold.ties.empty() ? ToEigen(rate.translation) : of_wire;
    const size_t index = end == kFirstEnd ? 0 : frame->bars.size() - 1;
    if (options.projection == Projection::kRing) {
      frame->bars[index] = {centre.x(),   centre.y(),   std::atan2(axis.y(), axis.x()),
                            velocity.x(), velocity.y(), rate.rotation[2]};
    }
    if (!options.rings) continue;
    Ring& ring = frame->rings[index];
    Eigen::Quaterniond turn = hold.RingOrientation();
    const auto [w, x, y, z] = ring.quaternion;
    if (turn.dot(Eigen::Quaterniond(w, x, y, z)) < 0) turn.coeffs() *= -1;
    ring = {
        ToVec3(centre), {turn.w(), turn.x(), turn.y(), turn.z()}, ToVec3(velocity), rate.rotation};
  }
  UnwrapBars(state_.first_alpha, frame->bars);
}

absl::Status DerEngine::Restore(std::string_view saved) {
  SLINKY_ASSIGN_OR_RETURN(const bool whole, state_.Restore(model_, saved));
  if (!whole) {
    // The release that saved it measured gaps in its own way, and they may not all be open now.
    // The next step opens them.
    Prime(&system_, &state_).IgnoreError();
    system_.Weigh(state_, &balance_);
    state_.origin = BuildRodShape(system_.scenario).dofs;
    state_.start_energies = EnergiesOf(system_, state_.motion, balance_.readings);
    if (!balance_.readings.least_gap) state_.summary.min_gap.reset();
  }
  TakeStock();
  return absl::OkStatus();
}

}  // namespace
}  // namespace rod

absl::StatusOr<std::unique_ptr<Engine>> CreateDerEngine(const Scenario& scenario) {
  SLINKY_RETURN_IF_ERROR(Validate(scenario));
  return std::make_unique<rod::DerEngine>(scenario);
}

}  // namespace slinky
