#include "server/jobs/plan.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/esnn/esnn_engine.h"
#include "core/rod/der_engine.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/convert/scenario.h"
#include "server/jobs/checkpoint.h"

namespace slinky::server {
namespace {

// Rough costs on one core of a current x86-64 processor.
constexpr double kDerSecondsPerNodeStep = 0.22e-6;
constexpr double kEsnnSecondsPerBarWeightStep = 0.2e-9;
constexpr double kSecondsPerStoredByte = 2e-9;
constexpr double kContactFactor = 2;
constexpr double kStepsForStaticStart = 100;
constexpr int kFrameOverheadBytes = 180;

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

// The first field that a continuation may not change and does, or null.
const char* FirstDifference(Scenario before, Scenario after) {
  for (Scenario* scenario : {&before, &after}) {
    Helix* helix = scenario->helix();
    if (helix && !helix->pitch) helix->pitch = scenario->section.thickness;
  }
  const v1::Scenario a = convert::ToProto(before);
  const v1::Scenario b = convert::ToProto(after);
  const auto differ = [](const auto& x, const auto& y) {
    return x.SerializeAsString() != y.SerializeAsString();
  };
  if (differ(a.slinky(), b.slinky())) return "slinky";
  if (differ(a.rod(), b.rod())) return "rod";
  if (differ(a.section(), b.section())) return "section";
  if (differ(a.material(), b.material())) return "material";
  return before.der.nodes_per_cycle != after.der.nodes_per_cycle ? "der.nodes_per_cycle" : nullptr;
}

absl::Status CheckContinues(const v1::Job& earlier, const Plan& plan) {
  const std::string job = convert::Quoted(earlier.id());
  if (!earlier.has_simulation()) {
    return absl::InvalidArgumentError(job + " is a training; give a simulation");
  }
  if (earlier.state() != v1::JOB_STATE_SUCCEEDED) {
    return absl::FailedPreconditionError(job + " has not succeeded; give a job that has");
  }
  SLINKY_ASSIGN_OR_RETURN(Scenario scenario, convert::FromProto(earlier.simulation().scenario()));
  const char* field = earlier.simulation().engine() != plan.engine()
                          ? "engine"
                          : FirstDifference(std::move(scenario), plan.scenario);
  if (field == nullptr && plan.model &&
      convert::FromProto(earlier.simulation().projection()) != plan.frames.projection) {
    field = "projection";
  }
  if (field == nullptr) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      job, " has another ", field, "; keep that, and change only loads, ends, gravity or damping"));
}

}  // namespace

absl::StatusOr<Plan> MakePlan(const v1::Simulation& simulation, ModelRegistry& models) {
  if (!simulation.has_scenario()) return absl::InvalidArgumentError("scenario: is missing");
  Plan plan{.frames = {.nodes = simulation.keep_nodes(),
                       .projection = convert::FromProto(simulation.projection())}};
  SLINKY_ASSIGN_OR_RETURN(plan.scenario, convert::FromProto(simulation.scenario()));
  const bool named = !simulation.model().empty();
  if (named && simulation.engine() == v1::ENGINE_DER) {
    return absl::InvalidArgumentError(
        absl::StrCat("model: ", convert::Quoted(simulation.model()),
                     " is of no use to DER; leave it out, or choose the engine esnn"));
  }
  if (!named && simulation.engine() != v1::ENGINE_ESNN) return plan;

  SLINKY_ASSIGN_OR_RETURN(plan.model, models.Find(named ? simulation.model() : kDefaultModel));
  SLINKY_RETURN_IF_ERROR(CheckFits(plan.scenario, *plan.model->model));
  const Projection own = plan.model->model->data().projection;
  if (simulation.projection() != v1::PROJECTION_UNSPECIFIED && plan.frames.projection != own) {
    return absl::InvalidArgumentError(absl::StrCat(
        "projection: the model ", plan.model->reference(), " has the other one; leave it out"));
  }
  plan.frames.projection = own;
  return plan;
}

absl::StatusOr<std::string> FirstCheckpoint(const v1::Simulation& simulation, const Plan& plan,
                                            store::JobStore& jobs) {
  const std::string& id = simulation.scenario().start().from_job();
  if (id.empty()) return "";
  const absl::StatusOr<v1::Job> earlier = jobs.Get(id);
  SLINKY_RETURN_IF_ERROR(convert::Prefixed(
      "start.from_job: ", earlier.ok() ? CheckContinues(*earlier, plan) : earlier.status()));
  SLINKY_ASSIGN_OR_RETURN(const std::string saved, jobs.GetCheckpoint(id));
  SLINKY_ASSIGN_OR_RETURN(const Checkpoint last, Checkpoint::Parse(saved));
  return Checkpoint{.next_frame = 0, .state = last.state}.Serialize();
}

v1::CheckSimulationResponse Estimate(const Plan& plan) {
  const Scenario& scenario = plan.scenario;
  v1::CheckSimulationResponse estimate;
  estimate.set_frames(FrameCount(scenario));
  estimate.set_bars(scenario.helix() ? scenario.helix()->cycles : 0);
  estimate.set_nodes(NodeCount(scenario));
  const bool stores_nodes = scenario.polyline() || (plan.frames.nodes && !plan.model);
  const auto frame_bytes =
      static_cast<int64_t>(kFrameOverheadBytes + estimate.bars() * sizeof(Bar) +
                           (stores_nodes ? estimate.nodes() * sizeof(Vec3) : 0));
  estimate.set_stored_bytes(estimate.frames() * frame_bytes);
  const double stepping =
      plan.model ? EsnnSeconds(scenario, plan.model->model->data().network) : DerSeconds(scenario);
  estimate.set_estimated_seconds(stepping * (scenario.contact ? kContactFactor : 1) +
                                 static_cast<double>(estimate.stored_bytes()) *
                                     kSecondsPerStoredByte);
  return estimate;
}

absl::StatusOr<StartedEngine> StartEngine(const Plan& plan, const std::string& checkpoint,
                                          const StopCheck& stop) {
  SLINKY_ASSIGN_OR_RETURN(std::unique_ptr<Engine> engine,
                          plan.model ? CreateEsnnEngine(plan.scenario, plan.model->model)
                                     : CreateDerEngine(plan.scenario));
  if (checkpoint.empty()) {
    SLINKY_RETURN_IF_ERROR(engine->Start(stop));
    return StartedEngine{std::move(engine)};
  }
  SLINKY_ASSIGN_OR_RETURN(const Checkpoint saved, Checkpoint::Parse(checkpoint));
  SLINKY_RETURN_IF_ERROR(saved.next_frame == 0 ? engine->Continue(saved.state)
                                               : engine->Restore(saved.state));
  return StartedEngine{std::move(engine), saved.next_frame};
}

}  // namespace slinky::server
