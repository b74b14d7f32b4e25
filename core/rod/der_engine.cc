#include "core/rod/der_engine.h"

#include <cmath>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/chain/projection.h"
#include "core/rod/equilibrium.h"
#include "core/rod/newton.h"
#include "core/rod/state.h"
#include "core/rod/stepper.h"
#include "core/scenario/properties.h"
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
        scenario_(scenario),
        model_(BuildRodModel(scenario)),
        solver_(model_, MakeTerms(scenario, model_)),
        stepper_(scenario_, model_, drive(), &solver_),
        state_(model_, RodShape(model_.nodes), solver_.term_count()) {}

  absl::Status Start(const StopCheck& stop) override;
  absl::Status AdvanceTo(double time, const StopCheck& stop) override {
    return stepper_.AdvanceTo(time, stop, &state_);
  }
  double time() const override { return state_.motion.time; }
  void Observe(const FrameOptions& options, Frame* frame) override;
  RunSummary summary() const override { return state_.summary; }
  std::string Save() const override { return state_.Save(model_); }
  absl::Status Restore(std::string_view saved) override;
  absl::Status Continue(std::string_view saved) override;

 private:
  absl::Status BeginRun();
  absl::Status CheckGaps();
  void ObserveBars(Projection projection, std::vector<Bar>* bars);

  const Scenario scenario_;
  const RodModel model_;
  NewtonSolver solver_;
  Stepper stepper_;
  Surroundings surroundings_;
  std::vector<Vec3> positions_, velocities_;

  RodState state_;
};

absl::Status DerEngine::CheckGaps() {
  solver_.Evaluate(state_.motion.shape, {});
  const double gap = solver_.Read().least_gap.value_or(1);
  if (gap > 0) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrFormat(
      "contact: true, but the wire starts %.3g m inside itself; give it more room or "
      "a thinner section, or set contact to false",
      -gap));
}

absl::Status DerEngine::Start(const StopCheck& stop) {
  state_ = RodState(model_, BuildRodShape(scenario_), solver_.term_count());
  RodShape& shape = state_.motion.shape;
  for (const int end : kEnds) {
    const Vector3d centre = EndCentre(model_, shape, end);
    const Vector3d on_axis(end == kFirstEnd ? 0 : centre.x(), 0, 0);
    state_.ends[end].grip.Seize(shape, model_.is_coil() ? on_axis : centre, Vector3d::UnitX());
  }
  SLINKY_RETURN_IF_ERROR(CheckGaps());
  const double frequency = SlowestFrequency(scenario_);
  if (scenario_.start.span) {
    const Surroundings weightless{
        .grips = {&state_.ends[kFirstEnd].grip, &state_.ends[kLastEnd].grip}};
    SLINKY_RETURN_IF_ERROR(Settle(weightless, frequency, stop, &solver_, &shape));
  }
  if (scenario_.start.equilibrium) {
    Surround(scenario_, model_, drive(), 0, &state_, &surroundings_);
    SLINKY_RETURN_IF_ERROR(Settle(surroundings_, frequency, stop, &solver_, &shape));
  }
  state_.motion.velocities.topLeftCorner(3, model_.nodes).colwise() =
      ToEigen(scenario_.start.velocity);
  return BeginRun();
}

// Makes the present shape and velocities those of time 0.
absl::Status DerEngine::BeginRun() {
  RodMotion& motion = state_.motion;
  motion.time = 0;
  motion.last_step = 0;
  std::vector<Constraint> constraints;
  for (const int k : kEnds) {
    RodState::End& end = state_.ends[k];
    end.held = drive().Holds(k, 0);
    end.pose = end.rate = {};
    if (end.held) end.grip.Constrain(motion.shape, &constraints);
  }
  for (const Constraint& held : constraints) motion.velocities(held.row, held.node) = 0;
  SLINKY_RETURN_IF_ERROR(CheckGaps());
  state_.summary = {.min_gap = solver_.Read().least_gap};
  return absl::OkStatus();
}

void DerEngine::Observe(const FrameOptions& options, Frame* frame) {
  const RodMotion& motion = state_.motion;
  const RodShape& shape = motion.shape;
  Surround(scenario_, model_, drive(), motion.time, &state_, &surroundings_);
  const Dofs& gradient = solver_.Evaluate(shape, surroundings_);
  const Readings readings = solver_.Read();
  const Vector3d mass_moment = model_.masses.cwiseProduct(shape.dofs).topRows<3>().rowwise().sum();
  frame->time = motion.time;
  frame->energies = {.kinetic = model_.masses.cwiseProduct(motion.velocities.cwiseAbs2()).sum() / 2,
                     .elastic = readings.elastic_energy,
                     .gravitational = -surroundings_.gravity.dot(mass_moment),
                     .contact = readings.contact_energy};
  frame->min_gap = readings.least_gap;
  frame->range_excess = 0;
  for (const int k : kEnds) {
    const RodState::End& end = state_.ends[k];
    frame->reactions[k].reset();
    if (end.held) frame->reactions[k] = end.grip.Reaction(shape, gradient);
  }
  CopyTriples(shape.dofs, shape.nodes, &positions_);
  frame->nodes.clear();
  if (options.nodes || !model_.is_coil()) frame->nodes = positions_;
  frame->bars.clear();
  if (model_.is_coil()) ObserveBars(options.projection, &frame->bars);
}

void DerEngine::ObserveBars(Projection projection, std::vector<Bar>* bars) {
  CopyTriples(state_.motion.velocities, model_.nodes, &velocities_);
  ProjectBars({positions_, velocities_, model_.nodes_per_cycle}, projection, bars);
  for (const int end : kEnds) {
    const auto& [grip, held, pose, rate] = state_.ends[end];
    if (!held || projection != Projection::kRing) continue;
    const Vector3d centre = grip.pivot();
    const Vector3d axis = grip.axis();
    Bar& bar = end == kFirstEnd ? bars->front() : bars->back();
    bar = {.x = centre.x(),
           .y = centre.y(),
           .alpha = std::atan2(axis.y(), axis.x()),
           .vx = rate.translation[0],
           .vy = rate.translation[1],
           .omega = rate.rotation[2]};
  }
  UnwrapBars(state_.first_alpha, *bars);
}

absl::Status DerEngine::Restore(std::string_view saved) {
  SLINKY_RETURN_IF_ERROR(state_.Restore(model_, saved));
  if (!scenario_.contact) state_.summary.min_gap.reset();
  return absl::OkStatus();
}

absl::Status DerEngine::Continue(std::string_view saved) {
  SLINKY_RETURN_IF_ERROR(Restore(saved));
  const RodShape& shape = state_.motion.shape;
  for (const int end : kEnds) {
    Grip& grip = state_.ends[end].grip;
    if (state_.ends[end].held) {
      grip.Seize(shape, grip.pivot(), grip.axis());
    } else {
      grip.Seize(shape, EndCentre(model_, shape, end),
                 model_.is_coil() ? EndAxis(model_, shape, end) : Vector3d::UnitX());
    }
  }
  return BeginRun();
}

}  // namespace
}  // namespace rod

namespace {

// The fields that DER does not implement, each with whether the scenario uses it.
absl::Status RefuseUnimplemented(const Scenario& scenario) {
  const Helix helix = scenario.helix() ? *scenario.helix() : Helix{};
  std::vector<std::pair<std::string, bool>> fields = {
      {"slinky.turns", helix.turns.has_value()},
      {"slinky.origin", helix.origin != Helix{}.origin},
      {"slinky.axis", helix.axis != Helix{}.axis},
      {"slinky.left_handed", helix.left_handed},
      {"rod.closed", scenario.polyline() && scenario.polyline()->closed},
      {"section.tube", scenario.section.shape == Shape::kTube},
      {"der.tolerance", scenario.der.tolerance.has_value()},
      {"obstacles", !scenario.obstacles.empty()},
      {"friction", scenario.friction > 0},
      {"start.rings", !scenario.start.rings.empty()},
      {"start.nodes", !scenario.start.nodes.empty()},
  };
  for (const int end : {kFirstEnd, kLastEnd}) {
    const std::optional<Clamp>& clamp = scenario.ends[end].clamp;
    if (!clamp) continue;
    const std::string path = SupportPath(end, clamp->support);
    fields.emplace_back(path, clamp->support != Support::kFixed);
    fields.emplace_back(path + ".sine", clamp->sine.has_value());
  }
  for (const auto& [path, is_used] : fields) {
    if (is_used)
      return absl::InvalidArgumentError(path + ": DER does not implement it; leave it out");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Engine>> CreateDerEngine(const Scenario& scenario) {
  SLINKY_RETURN_IF_ERROR(Validate(scenario));
  SLINKY_RETURN_IF_ERROR(RefuseUnimplemented(scenario));
  return std::make_unique<rod::DerEngine>(scenario);
}

}  // namespace slinky
