#include "core/rod/start.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/chain/projection.h"
#include "core/chain/reconstruction.h"
#include "core/obstacles/solid.h"
#include "core/rod/equilibrium.h"
#include "core/rod/ledger.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"

namespace slinky::rod {
namespace {

using Eigen::Vector3d;

std::string PlaceOf(const RodModel& model, int edge) {
  if (model.is_coil())
    return absl::StrFormat("turn %.1f", (edge + 0.5) / model.edges * model.turns);
  return absl::StrFormat("the edge after point %d", edge);
}

Coil CoilFor(const RodSystem& system) {
  const Helix& helix = *system.scenario.helix();
  return {.radius = helix.radius,
          .pitch = helix.pitch.value_or(system.scenario.section.thickness),
          .nodes_per_cycle = system.model.nodes_per_cycle,
          .left_handed = helix.left_handed,
          .turns = helix.turns};
}

// The wire of the given rings, and its velocities by central differences.
void WireOfRings(const RodSystem& system, std::vector<Vec3>* nodes, std::vector<Vec3>* velocities) {
  const std::vector<Ring>& rings = system.scenario.start.rings;
  const auto wire = [&](double time, std::vector<Vec3>* out) {
    std::vector<Ring> moved = rings;
    for (Ring& ring : moved) {
      const auto [w, x, y, z] = ring.quaternion;
      const Eigen::Quaterniond turned =
          Eigen::Quaterniond(contact::RotationOf(ToVec3(time * ToEigen(ring.angular_velocity)))) *
          Eigen::Quaterniond(w, x, y, z).normalized();
      ring.quaternion = {turned.w(), turned.x(), turned.y(), turned.z()};
      ring.position = ToVec3(ToEigen(ring.position) + time * ToEigen(ring.velocity));
    }
    Reconstruct(moved, CoilFor(system), out);
  };
  // Short against any motion that a coil can have, and long against rounding.
  const double instant = 1e-6 / system.frequency;
  std::vector<Vec3> before;
  wire(-instant, &before);
  wire(instant, velocities);
  wire(0, nodes);
  for (size_t i = 0; i < before.size(); ++i) {
    (*velocities)[i] = ToVec3((ToEigen((*velocities)[i]) - ToEigen(before[i])) / (2 * instant));
  }
}

void Seize(int end, const Vector3d& pivot, const Vector3d& axis, RodState* state) {
  state->ends[end].grip.Seize(state->motion.shape, pivot, axis);
  state->ends[end].pose = state->ends[end].rate = {};
}

// Points and rings do not tell the wire's twist, so that is left to settle. Rings do not tell its
// stretch either, which would make it ring. One step that is short against the coil's own waves
// takes that out and leaves the rings where they are.
absl::Status TakeGivenState(const StopCheck& stop, RodSystem* system, RodState* state) {
  const RodModel& model = system->model;
  const Start& start = system->scenario.start;
  std::vector<Vec3> nodes = start.nodes, velocities = start.node_velocities;
  if (!start.rings.empty()) WireOfRings(*system, &nodes, &velocities);
  RodMotion& motion = state->motion;
  motion.shape = ShapeThrough(system->scenario, model, nodes);
  for (int i = 0; i < model.nodes && !velocities.empty(); ++i) {
    motion.velocities.col(i).head<3>() = ToEigen(velocities[i % velocities.size()]);
  }
  SLINKY_RETURN_IF_ERROR(Prime(system, state));

  Surroundings still{
      .obstacles = std::vector<Surroundings::ObstaclePoses>(system->scenario.obstacles.size())};
  for (int i = 0; i < model.nodes; ++i) {
    for (int row = 0; row < 3; ++row) still.frozen.push_back({i, row, 0});
  }
  SLINKY_RETURN_IF_ERROR(Settle(still, stop, system, state).status());
  if (start.rings.empty()) return absl::OkStatus();

  still.frozen.clear();
  const TurnProperties turn =
      TurnOf(*system->scenario.helix(), system->scenario.section, system->scenario.material);
  const Dofs target = motion.shape.dofs;
  // A ring then moves by a thousandth of what its neighbours' pull would stretch a turn.
  const StepContext context{
      .surroundings = &still,
      .inertia = 1e3 * std::max(turn.axial_stiffness, turn.shear_stiffness) / turn.mass,
      .target = &target};
  SLINKY_RETURN_IF_ERROR(system->solver.Solve(motion.shape, context, state->histories,
                                              {.tolerance = 1e-6 * model.edge_length}, stop));
  system->solver.Commit(&motion.shape, &state->histories);
  return absl::OkStatus();
}

// The rest shape, or that of `start.span`.
absl::Status TakeOwnShape(const StopCheck& stop, RodSystem* system, RodState* state) {
  const Scenario& scenario = system->scenario;
  const RodModel& model = system->model;
  RodShape& shape = state->motion.shape;
  shape = BuildRodShape(scenario);
  SLINKY_RETURN_IF_ERROR(Prime(system, state));
  state->motion.velocities.topLeftCorner(3, model.nodes).colwise() =
      ToEigen(scenario.start.velocity);
  if (!model.is_coil()) {
    for (const int end : kEnds) Regrip(*system, end, state);
    return absl::OkStatus();
  }
  const Helix& helix = *scenario.helix();
  const Vector3d origin = ToEigen(helix.origin), axis = ToEigen(helix.axis).normalized();
  const double pitch = axis.dot(shape.position(model.edges) - shape.position(0)) / model.turns;
  Seize(kFirstEnd, origin, axis, state);
  Seize(kLastEnd, origin + pitch * (model.turns - 1) * axis, axis, state);
  if (scenario.start.span) {
    Surroundings weightless{
        .obstacles = std::vector<Surroundings::ObstaclePoses>(scenario.obstacles.size())};
    for (const int end : kEnds)
      weightless.holds.emplace_back(model, state->ends[end].grip, Clamp{}, Pose{});
    SLINKY_RETURN_IF_ERROR(Settle(weightless, stop, system, state).status());
  }
  for (const int end : kEnds) {
    const std::optional<Clamp>& clamp = scenario.ends[end].clamp;
    if (clamp && clamp->support == Support::kPin) Regrip(*system, end, state);
  }
  return absl::OkStatus();
}

// Makes the present shape and velocities those of time 0.
void BeginRun(RodSystem* system, RodState* state) {
  RodMotion& motion = state->motion;
  Surroundings surroundings;
  system->Surround(*state, 0, 0, &surroundings);
  std::vector<Constraint> constraints;
  surroundings.Constrain(motion.shape, &constraints);
  for (const Constraint& held : constraints) motion.velocities(held.row, held.node) = 0;
  state->origin = motion.shape.dofs;
  if (system->model.is_coil()) {
    const Vector3d axis = EndAxis(system->model, motion.shape, kFirstEnd);
    state->first_alpha +=
        std::remainder(std::atan2(axis.y(), axis.x()) - state->first_alpha, 2 * std::numbers::pi);
  }
  Balance balance;
  system->Weigh(*state, &balance);
  state->start_energies = EnergiesOf(*system, motion, balance.readings);
  state->summary.min_gap = balance.readings.least_gap;
}

}  // namespace

absl::Status Prime(RodSystem* system, RodState* state) {
  Surroundings surroundings;
  system->Surround(*state, state->motion.time, state->motion.time, &surroundings);
  Readings readings;
  system->solver.Prime(state->motion.shape, surroundings, &state->histories, &readings);
  if (!readings.overlap) return absl::OkStatus();
  const auto [edge, other_edge, obstacle] = *readings.overlap;
  const RodModel& model = system->model;
  if (obstacle >= 0) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "obstacles[%d]: the wire starts %.3g m inside it, at %s; move one of them", obstacle,
        BarrierOf(system->scenario).reach - *readings.least_gap, PlaceOf(model, edge)));
  }
  const Start& start = system->scenario.start;
  return absl::InvalidArgumentError(absl::StrFormat(
      "%s the wire starts %.3g m inside itself, where %s meets %s; give it more room or a thinner "
      "section, or set contact to false",
      !start.is_given()     ? "contact: true, but"
      : start.rings.empty() ? "start.nodes:"
                            : "start.rings:",
      -*readings.least_gap, PlaceOf(model, std::min(edge, other_edge)),
      PlaceOf(model, std::max(edge, other_edge))));
}

void Regrip(const RodSystem& system, int end, RodState* state) {
  const RodModel& model = system.model;
  const RodShape& shape = state->motion.shape;
  Seize(end, EndCentre(model, shape, end),
        model.is_coil() ? EndAxis(model, shape, end).normalized() : Vector3d::UnitX(), state);
}

absl::Status FindStart(const StopCheck& stop, RodSystem* system, RodState* state) {
  const Start& start = system->scenario.start;
  *state = RodState(system->model, system->solver.term_count());
  if (start.is_given()) {
    SLINKY_RETURN_IF_ERROR(TakeGivenState(stop, system, state));
    for (const int end : kEnds) Regrip(*system, end, state);
  } else {
    SLINKY_RETURN_IF_ERROR(TakeOwnShape(stop, system, state));
  }
  for (const int end : kEnds) state->ends[end].held = system->drive.Holds(end, 0);
  if (start.equilibrium) {
    Surroundings surroundings;
    system->Surround(*state, 0, 0, &surroundings);
    SLINKY_ASSIGN_OR_RETURN(state->summary.stable, Settle(surroundings, stop, system, state));
  }
  BeginRun(system, state);
  return absl::OkStatus();
}

absl::Status RestartFrom(RodSystem* system, RodState* state) {
  const RodState old = *state;
  *state = RodState(system->model, system->solver.term_count());
  state->motion.shape = old.motion.shape;
  state->motion.velocities = old.motion.velocities;
  state->first_alpha = old.first_alpha;
  SLINKY_RETURN_IF_ERROR(Prime(system, state));
  for (const int end : kEnds) {
    state->ends[end].held = system->drive.Holds(end, 0);
    Regrip(*system, end, state);
    // An end that is still where a clamp held it keeps that clamp's pivot and axis.
    const Hold hold(system->model, old.ends[end].grip, Clamp{}, old.ends[end].pose);
    std::vector<Constraint> constraints;
    hold.Constrain(old.motion.shape, &constraints);
    const auto in_place = [&](const Constraint& held) {
      return std::abs(held.way) < 1e-6 * system->model.edge_length;
    };
    const std::optional<Clamp>& clamp = system->drive.clamp(end);
    if (old.ends[end].held && std::all_of(constraints.begin(), constraints.end(), in_place) &&
        !(clamp && clamp->support == Support::kPin)) {
      Seize(end, hold.Pivot(old.motion.shape), hold.axis(), state);
    }
  }
  BeginRun(system, state);
  return absl::OkStatus();
}

}  // namespace slinky::rod
