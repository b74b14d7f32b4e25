#include "server/jobs/plan.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "proto/convert/scenario.h"
#include "server/jobs/checkpoint.h"

namespace slinky::server {
namespace {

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
  if (field == nullptr && plan.is_esnn() &&
      convert::FromProto(earlier.simulation().projection()) != plan.frames.projection) {
    field = "projection";
  }
  if (field == nullptr) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      job, " has another ", field, "; keep that, and change only loads, ends, gravity or damping"));
}

// The default model where it serves, and else the universal one.
absl::StatusOr<ModelHandle> ChooseModel(const Scenario& scenario, ModelRegistry& models) {
  SLINKY_ASSIGN_OR_RETURN(ModelHandle usual, models.Find(kDefaultModel));
  if (CheckFits(scenario, *usual.model).ok()) return usual;
  absl::StatusOr<ModelHandle> universal = models.Find(kUniversalModel);
  if (absl::IsNotFound(universal.status())) return usual;
  return universal;
}

}  // namespace

bool Plan::is_planar() const {
  return is_esnn() && model->model->data().network.architecture != Architecture::kRing;
}

absl::StatusOr<Plan> MakePlan(const v1::Simulation& simulation, ModelRegistry& models) {
  if (!simulation.has_scenario()) return absl::InvalidArgumentError("scenario: is missing");
  Plan plan{.frames = {.nodes = simulation.keep_nodes(),
                       .projection = convert::FromProto(simulation.projection()),
                       .stress = simulation.keep_stress()}};
  SLINKY_ASSIGN_OR_RETURN(plan.scenario, convert::FromProto(simulation.scenario()));
  const bool named = !simulation.model().empty();
  if (named && simulation.engine() == v1::ENGINE_DER) {
    return absl::InvalidArgumentError(
        absl::StrCat("model: ", convert::Quoted(simulation.model()),
                     " is of no use to DER; leave it out, or choose the engine esnn"));
  }
  // A request that names a model and no engine means ESNN.
  if (named || simulation.engine() == v1::ENGINE_ESNN) plan.kind = EngineKind::kEsnn;
  if (!plan.is_esnn()) return plan;

  SLINKY_ASSIGN_OR_RETURN(
      plan.model, named ? models.Find(simulation.model()) : ChooseModel(plan.scenario, models));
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

absl::StatusOr<std::unique_ptr<Engine>> CreateEngine(const Plan& plan) {
  return slinky::CreateEngine(plan.scenario, {plan.kind, plan.model ? plan.model->model : nullptr});
}

absl::StatusOr<StartedEngine> StartEngine(const Plan& plan, const std::string& checkpoint,
                                          const StopCheck& stop) {
  SLINKY_ASSIGN_OR_RETURN(std::unique_ptr<Engine> engine, CreateEngine(plan));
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
