#include "server/jobs/estimate.h"

#include <algorithm>
#include <cmath>

#include "core/esnn/esnn_engine.h"
#include "core/scenario/properties.h"

namespace slinky::server {
namespace {

// Seconds on one core of a current x86-64 processor, as `./run bench` measures them. Nothing tells
// beforehand how much will touch, so a cost is a range.
struct Cost {
  // With a few contacts at most.
  double low = 0;
  // With the whole body colliding, as in a collapse.
  double high = 0;
};

// For a node and step of DER.
constexpr double kNodeStep = 0.15e-6;
constexpr Cost kNodeContact = {0.1e-6, 7e-6};
// Error control may take this many times as many steps as DerTimeStep suggests.
constexpr double kMoreControlledSteps = 3;
// For a turn and step of ESNN. Rings' networks are small beside the rest of their step.
constexpr double kBarStep = 10e-9;
constexpr double kBarWeight = 0.1e-9;
constexpr Cost kBarContact = {10e-9, 1e-6};
constexpr double kRingStep = 50e-9;
constexpr Cost kRingContact = {80e-9, 4e-6};
constexpr double kStoredByte = 1e-9;
// What solving for the start takes, in steps.
constexpr double kStepsForStaticStart = 20;
constexpr int kFrameOverheadBytes = 220;

// Steps end at each frame.
double StepCount(const Scenario& scenario, double longest_step) {
  const double interval = std::min(scenario.frame_interval, scenario.duration);
  const double moving =
      interval > 0 ? std::ceil(interval / longest_step) * scenario.duration / interval : 0;
  return moving + (scenario.start.span || scenario.start.equilibrium ? kStepsForStaticStart : 0);
}

// Of `count` steps of a node or a turn.
Cost Stepping(const Scenario& scenario, double count, double step, Cost contact) {
  if (!scenario.contact && scenario.obstacles.empty()) contact = {};
  return {count * (step + contact.low), count * (step + contact.high)};
}

Cost DerCost(const Scenario& scenario) {
  const double steps = StepCount(scenario, DerTimeStep(scenario));
  Cost cost =
      Stepping(scenario, steps * static_cast<double>(NodeCount(scenario)), kNodeStep, kNodeContact);
  if (!scenario.der.time_step) cost.high = std::max(cost.high, kMoreControlledSteps * cost.low);
  return cost;
}

Cost EsnnCost(const Plan& plan) {
  const Scenario& scenario = plan.scenario;
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const double stiffest = std::max(std::max(turn.axial_stiffness, turn.shear_stiffness) / turn.mass,
                                   turn.bending_stiffness / turn.inertia);
  // Verlet's limit of stability on a chain of such springs.
  const double step = scenario.esnn.time_step.value_or(1 / std::sqrt(stiffest));
  const int stages = scenario.esnn.integrator == EsnnIntegrator::kDormandPrince ? 6 : 1;
  const double count = stages * StepCount(scenario, step) * scenario.helix()->cycles;
  if (!plan.is_planar()) return Stepping(scenario, count, kRingStep, kRingContact);
  const auto weights = static_cast<double>(plan.model->model->data().network.weights.size());
  return Stepping(scenario, count, kBarStep + weights * kBarWeight, kBarContact);
}

// As it is stored.
int64_t FrameBytes(const Plan& plan) {
  const Scenario& scenario = plan.scenario;
  size_t per_node = plan.frames.stress ? 2 * sizeof(Vec3) + sizeof(double) : 0;
  // Nodes come with the direction of the wire's width, and a rod's with their velocities too.
  if (scenario.polyline()) {
    per_node += 3 * sizeof(Vec3);
  } else if (plan.frames.nodes && !plan.is_esnn()) {
    per_node += 2 * sizeof(Vec3);
  }
  const size_t per_turn = sizeof(Bar) + (plan.is_planar() ? 0 : sizeof(Ring));
  return static_cast<int64_t>(kFrameOverheadBytes + per_node * NodeCount(scenario) +
                              per_turn * (scenario.helix() ? scenario.helix()->cycles : 0));
}

}  // namespace

int64_t EngineMemory(const Plan& plan) {
  const int64_t nodes = NodeCount(plan.scenario);
  const Helix* helix = plan.scenario.helix();
  if (plan.is_esnn()) return EsnnMemoryBytes(plan.scenario, *plan.model->model);
  constexpr int64_t kNodeBytes = 4096;
  // A contact stands in two lists, its history and the matrix.
  constexpr int64_t kContactBytes = 4096;
  constexpr int64_t kBlockBytes = 4 * 4 * sizeof(double);
  const Scenario& scenario = plan.scenario;
  // A node may touch the wire once, and an obstacle with each edge of its section.
  const int contacts = (scenario.contact ? 1 : 0) + (scenario.obstacles.empty() ? 0 : 2);
  // With contact, its part of the factor reaches over a turn's nodes. That is five rows of normal
  // forces, or seven of three times as many with friction; and a row of blocks where those fail.
  const int turn = helix && scenario.contact ? scenario.der.nodes_per_cycle : 0;
  const int64_t rows = (scenario.friction > 0 ? 7 * 3 : 5) * int64_t{sizeof(double)};
  return nodes * (kNodeBytes + contacts * kContactBytes + turn * (rows + kBlockBytes));
}

int64_t MemoryOf(const Plan& plan) {
  // For batches of small frames. A large one exists as a struct, a message, its bytes and the
  // store's copy of those.
  constexpr int64_t kBufferBytes = 1 << 20;
  constexpr int kFrameCopies = 4;
  return EngineMemory(plan) + kBufferBytes + kFrameCopies * FrameBytes(plan);
}

const char* SizeField(const Scenario& scenario) {
  if (!scenario.helix()) return "rod.points";
  return scenario.der.nodes_per_cycle > scenario.helix()->cycles ? "der.nodes_per_cycle"
                                                                 : "slinky.cycles";
}

v1::CheckSimulationResponse Estimate(const Plan& plan) {
  const Scenario& scenario = plan.scenario;
  v1::CheckSimulationResponse estimate;
  estimate.set_frames(FrameCount(scenario));
  estimate.set_bars(scenario.helix() ? scenario.helix()->cycles : 0);
  estimate.set_nodes(NodeCount(scenario));
  estimate.set_stored_bytes(estimate.frames() * FrameBytes(plan));
  estimate.set_memory_bytes(MemoryOf(plan));
  const Cost stepping = plan.is_esnn() ? EsnnCost(plan) : DerCost(scenario);
  const double storing = static_cast<double>(estimate.stored_bytes()) * kStoredByte;
  estimate.set_estimated_seconds(stepping.low + storing);
  estimate.set_estimated_seconds_high(stepping.high + storing);
  return estimate;
}

}  // namespace slinky::server
