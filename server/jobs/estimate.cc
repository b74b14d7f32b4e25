#include "server/jobs/estimate.h"

#include <algorithm>
#include <cmath>

#include "core/esnn/esnn_engine.h"
#include "core/scenario/properties.h"

namespace slinky::server {
namespace {

// Rough costs on one core of a current x86-64 processor.
constexpr double kDerSecondsPerNodeStep = 0.22e-6;
constexpr double kEsnnSecondsPerBarWeightStep = 0.2e-9;
constexpr double kSecondsPerStoredByte = 2e-9;
constexpr double kContactFactor = 2;
constexpr double kCollapseFactor = 10;
constexpr double kStepsForStaticStart = 100;
constexpr int kFrameOverheadBytes = 220;

double DerSeconds(const Scenario& scenario) {
  const double step = std::min(DerTimeStep(scenario), scenario.frame_interval);
  const bool solves = scenario.start.span || scenario.start.equilibrium;
  const double steps = scenario.duration / step + (solves ? kStepsForStaticStart : 0);
  return steps * static_cast<double>(NodeCount(scenario)) * kDerSecondsPerNodeStep;
}

double EsnnSeconds(const Scenario& scenario, const Network& network) {
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  const double stiffest = std::max(std::max(turn.axial_stiffness, turn.shear_stiffness) / turn.mass,
                                   turn.bending_stiffness / turn.inertia);
  const double step = std::min(scenario.esnn.time_step.value_or(0.5 / std::sqrt(stiffest)),
                               scenario.frame_interval);
  const bool solves = scenario.start.span || scenario.start.equilibrium;
  const int stages = scenario.esnn.integrator == EsnnIntegrator::kDormandPrince ? 6 : 1;
  const double steps = stages * scenario.duration / step + (solves ? kStepsForStaticStart : 0);
  return steps * scenario.helix()->cycles * static_cast<double>(network.weights.size()) *
         kEsnnSecondsPerBarWeightStep;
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
  // With contact, a node's row of the matrix reaches back a whole turn, in blocks of 4 by 4.
  const int64_t band = helix && plan.scenario.contact ? plan.scenario.der.nodes_per_cycle : 0;
  return nodes * (4096 + band * 16 * int64_t{sizeof(double)});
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
  const double stepping = plan.is_esnn() ? EsnnSeconds(scenario, plan.model->model->data().network)
                                         : DerSeconds(scenario);
  estimate.set_estimated_seconds(stepping * (scenario.contact ? kContactFactor : 1) +
                                 static_cast<double>(estimate.stored_bytes()) *
                                     kSecondsPerStoredByte);
  const bool touches = scenario.contact || !scenario.obstacles.empty();
  estimate.set_estimated_seconds_high(estimate.estimated_seconds() *
                                      (touches ? kCollapseFactor : 1));
  return estimate;
}

}  // namespace slinky::server
