#include "server/live/batch_request.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "core/scenario/declarations.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "server/live/arrays.h"

namespace slinky::server {
namespace {

// A number in which copies may differ.
struct Parameter {
  const char* name;
  const Numbers& (v1::CopyValues::*values)() const;
  void (*set)(Scenario&, double);
};

constexpr Parameter kParameters[] = {
    {"youngs_modulus", &v1::CopyValues::youngs_modulus,
     [](Scenario& s, double value) { s.material.youngs_modulus = value; }},
    {"density", &v1::CopyValues::density,
     [](Scenario& s, double value) { s.material.density = value; }},
    {"damping", &v1::CopyValues::damping, [](Scenario& s, double value) { s.damping = value; }},
    {"friction", &v1::CopyValues::friction, [](Scenario& s, double value) { s.friction = value; }},
    {"obstacle_friction", &v1::CopyValues::obstacle_friction,
     [](Scenario& s, double value) {
       for (Obstacle& obstacle : s.obstacles) obstacle.friction = value;
     }},
    {"first_end_mass", &v1::CopyValues::first_end_mass,
     [](Scenario& s, double value) { s.ends[kFirstEnd].mass = value; }},
    {"last_end_mass", &v1::CopyValues::last_end_mass,
     [](Scenario& s, double value) { s.ends[kLastEnd].mass = value; }},
};

absl::Status ReadClamp(const v1::BatchClamp& clamp, int end, std::vector<Orders>& orders) {
  const int size = static_cast<int>(orders.size());
  const std::string path = ClampPath(end);
  SLINKY_RETURN_IF_ERROR(CheckShape(clamp.poses(), {size, kWidth<Pose>}, path + ".poses"));
  SLINKY_RETURN_IF_ERROR(CheckCopies(clamp.release(), size, path + ".release"));
  SLINKY_RETURN_IF_ERROR(CheckCopies(clamp.grip(), size, path + ".grip"));
  for (int copy = 0; copy < size; ++copy) {
    orders[copy].clamps[end] = {};
    if (!clamp.poses().empty()) orders[copy].clamps[end].pose = RowAt<Pose>(clamp.poses(), copy);
  }
  for (const int copy : clamp.release()) orders[copy].clamps[end].release = true;
  for (const int copy : clamp.grip()) orders[copy].clamps[end].grip = true;
  return absl::OkStatus();
}

absl::Status ReadLoads(const v1::BatchLoads& loads, std::vector<Orders>& orders) {
  const int64_t count = loads.at_size();
  SLINKY_RETURN_IF_ERROR(ScenarioDeclaration()["loads"].CheckEntries(count, {"step.loads.at"}));
  SLINKY_RETURN_IF_ERROR(CheckShape(loads.wrenches(), {std::ssize(orders), count, kWidth<Wrench>},
                                    "step.loads.wrenches"));
  if (count > 0 && loads.wrenches().empty()) {
    return absl::InvalidArgumentError("step.loads.wrenches: is missing; give one for each load");
  }
  for (int64_t copy = 0; copy < std::ssize(orders); ++copy) {
    std::vector<Load>& own = orders[copy].loads.emplace();
    for (int k = 0; k < count; ++k) {
      const auto [force, torque] = RowAt<Wrench>(loads.wrenches(), copy * count + k);
      own.push_back({.at = loads.at(k), .force = force, .torque = torque});
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckCopies(const google::protobuf::RepeatedField<int>& copies, int size,
                         const std::string& path) {
  std::vector<bool> is_named(copies.empty() ? 0 : size);
  for (const int copy : copies) {
    if (copy < 0 || copy >= size) {
      return absl::InvalidArgumentError(
          absl::StrFormat("%s: %d is no copy; give a value from 0 to %d", path, copy, size - 1));
    }
    if (is_named[copy]) {
      return absl::InvalidArgumentError(
          absl::StrFormat("%s: %d is given twice; keep one", path, copy));
    }
    is_named[copy] = true;
  }
  return absl::OkStatus();
}

absl::Status CheckShapes(const v1::CopyValues& values, int count, const Scenario& scenario,
                         const std::string& path) {
  for (const Parameter& parameter : kParameters) {
    SLINKY_RETURN_IF_ERROR(
        CheckShape((values.*parameter.values)(), {count}, path + "." + parameter.name));
  }
  if (!values.obstacle_friction().empty() && scenario.obstacles.empty()) {
    return absl::InvalidArgumentError(
        path + ".obstacle_friction: the scenario has no obstacles; leave it out");
  }
  if (!values.rings().empty() && scenario.helix() == nullptr) {
    return absl::InvalidArgumentError(path + ".rings: a rod has none; give nodes");
  }
  const int turns = scenario.helix() ? scenario.helix()->cycles : 0;
  SLINKY_RETURN_IF_ERROR(CheckShape(values.rings(), {count, turns, kWidth<Ring>}, path + ".rings"));
  SLINKY_RETURN_IF_ERROR(
      CheckShape(values.nodes(), {count, NodeCount(scenario), 3}, path + ".nodes"));
  return CheckShape(values.node_velocities(), {count, NodeCount(scenario), 3},
                    path + ".node_velocities");
}

bool HasState(const v1::CopyValues& values) {
  return !values.rings().empty() || !values.nodes().empty() || !values.node_velocities().empty();
}

bool HasParameters(const v1::CopyValues& values) {
  return std::ranges::any_of(kParameters,
                             [&](const Parameter& one) { return !(values.*one.values)().empty(); });
}

void SetParameters(const v1::CopyValues& values, int row, Scenario& scenario) {
  for (const Parameter& parameter : kParameters) {
    if (const Numbers& given = (values.*parameter.values)(); !given.empty()) {
      parameter.set(scenario, given[row]);
    }
  }
}

void SetState(const v1::CopyValues& values, int row, Scenario& scenario) {
  const int64_t turns = scenario.helix() ? scenario.helix()->cycles : 0;
  const int64_t nodes = NodeCount(scenario);
  scenario.start = {.rings = RowsAt<Ring>(values.rings(), row * turns, turns),
                    .nodes = RowsAt<Vec3>(values.nodes(), row * nodes, nodes),
                    .node_velocities = RowsAt<Vec3>(values.node_velocities(), row * nodes, nodes)};
}

absl::Status ReadOrders(const v1::BatchStep& step, const Scenario& scenario,
                        std::vector<Orders>& orders) {
  const int64_t obstacles = std::ssize(scenario.obstacles);
  SLINKY_RETURN_IF_ERROR(CheckDuration(step.duration()));
  SLINKY_RETURN_IF_ERROR(CheckShape(step.obstacles(), {std::ssize(orders), obstacles, kWidth<Pose>},
                                    "step.obstacles"));
  for (int64_t copy = 0; copy < std::ssize(orders); ++copy) {
    Orders& own = orders[copy];
    own.duration = step.duration();
    own.loads.reset();
    own.obstacles.clear();
    for (int k = 0; k < obstacles && !step.obstacles().empty(); ++k) {
      own.obstacles.push_back({k, RowAt<Pose>(step.obstacles(), copy * obstacles + k)});
    }
  }
  SLINKY_RETURN_IF_ERROR(ReadClamp(step.first_clamp(), kFirstEnd, orders));
  SLINKY_RETURN_IF_ERROR(ReadClamp(step.last_clamp(), kLastEnd, orders));
  return step.has_loads() ? ReadLoads(step.loads(), orders) : absl::OkStatus();
}

}  // namespace slinky::server
