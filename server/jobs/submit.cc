#include "server/jobs/submit.h"

#include <spdlog/spdlog.h>

#include <cmath>
#include <string>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/esnn/ring_fit.h"
#include "core/scenario/warnings.h"
#include "core/status_macros.h"
#include "proto/convert/scenario.h"
#include "server/jobs/estimate.h"
#include "server/jobs/plan.h"
#include "server/telemetry/log.h"

namespace slinky::server {
namespace {

constexpr int kMaxPriority = 100;
constexpr size_t kMaxLabelBytes = 256;
// ESNN jobs that should take no longer have workers of their own. DER never goes there, since a
// hard contact can make it take many times its estimate.
constexpr double kShortJobSeconds = 2;

absl::Status CheckLabel(const char* path, const std::string& text) {
  if (text.size() <= kMaxLabelBytes) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrFormat("%s: %d bytes are too many; give at most %d",
                                                      path, text.size(), kMaxLabelBytes));
}

absl::Status CheckOptions(const Backend& backend, const v1::JobOptions& options) {
  SLINKY_RETURN_IF_ERROR(CheckLabel("options.request_id", options.request_id()));
  SLINKY_RETURN_IF_ERROR(CheckLabel("options.group", options.group()));
  SLINKY_RETURN_IF_ERROR(CheckLabel("options.name", options.name()));
  if (options.priority() < -kMaxPriority || options.priority() > kMaxPriority) {
    return absl::InvalidArgumentError(
        absl::StrFormat("options.priority: %d is out of range; give a value from %d to %d",
                        options.priority(), -kMaxPriority, kMaxPriority));
  }
  const double limit = options.time_limit_seconds();
  if (!std::isfinite(limit) || limit < 0) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "options.time_limit_seconds: %g is no time; give a positive number, or 0", limit));
  }
  if (backend.max_job_seconds > 0 && limit > backend.max_job_seconds) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "options.time_limit_seconds: %g is more than this server allows; give at most %g", limit,
        backend.max_job_seconds));
  }
  return absl::OkStatus();
}

struct Admitted {
  Plan plan;
  v1::CheckSimulationResponse estimate;
  std::string checkpoint;
};

absl::StatusOr<Admitted> Admit(const Backend& backend, const v1::Simulation& simulation) {
  Admitted admitted;
  SLINKY_ASSIGN_OR_RETURN(admitted.plan, MakePlan(simulation, backend.models));
  SLINKY_RETURN_IF_ERROR(
      backend.CheckJobFits(MemoryOf(admitted.plan), SizeField(admitted.plan.scenario)));
  admitted.estimate = Estimate(admitted.plan);
  if (backend.max_job_bytes > 0 && admitted.estimate.stored_bytes() > backend.max_job_bytes) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "frame_interval: %g s gives %d bytes of frames, and the server's quota is %d; lengthen it, "
        "or shorten the duration",
        admitted.plan.scenario.frame_interval, admitted.estimate.stored_bytes(),
        backend.max_job_bytes));
  }
  SLINKY_ASSIGN_OR_RETURN(admitted.checkpoint,
                          FirstCheckpoint(simulation, admitted.plan, backend.store.jobs()));
  return admitted;
}

absl::StatusOr<v1::Job> Queue(const Backend& backend, v1::Job job, store::Lane lane,
                              const std::string& checkpoint) {
  SLINKY_ASSIGN_OR_RETURN(store::Submitted submitted,
                          backend.store.jobs().Submit(std::move(job), lane, checkpoint));
  const LogField id("job", submitted.job.id());
  spdlog::info(submitted.created ? "Queued" : "Submitted again");
  return std::move(submitted.job);
}

}  // namespace

absl::StatusOr<v1::CheckSimulationResponse> CheckSimulation(const Backend& backend,
                                                            const v1::Simulation& simulation) {
  SLINKY_ASSIGN_OR_RETURN(Admitted admitted, Admit(backend, simulation));
  const Plan& plan = admitted.plan;
  v1::CheckSimulationResponse& response = admitted.estimate;
  for (const std::string& warning : WarningsOf(plan.scenario)) response.add_warnings(warning);
  if (plan.is_esnn() && !plan.is_planar()) {
    for (const std::string& warning :
         esnn::RingWireWarnings(plan.model->model->data(), plan.scenario)) {
      response.add_warnings(warning);
    }
  }
  if (plan.model) response.set_model(plan.model->reference());
  if (convert::HasShortForms(simulation.scenario())) {
    *response.mutable_scenario() = convert::ToProto(plan.scenario);
  }
  return std::move(response);
}

absl::StatusOr<v1::Job> Submit(const Backend& backend, const v1::Simulation& simulation,
                               const v1::JobOptions& options) {
  SLINKY_RETURN_IF_ERROR(CheckOptions(backend, options));
  SLINKY_ASSIGN_OR_RETURN(const Admitted admitted, Admit(backend, simulation));
  const auto& [plan, estimate, checkpoint] = admitted;
  v1::Job job;
  *job.mutable_options() = options;
  *job.mutable_simulation() = simulation;
  job.mutable_simulation()->set_engine(plan.engine());
  job.mutable_simulation()->set_projection(convert::ToProto(plan.frames.projection));
  job.set_total_frames(estimate.frames());
  if (plan.model) {
    job.set_model(plan.model->name);
    job.set_model_version(plan.model->version);
  }
  const bool is_short = plan.is_esnn() && estimate.estimated_seconds_high() <= kShortJobSeconds;
  return Queue(backend, std::move(job), is_short ? store::Lane::kShort : store::Lane::kLong,
               checkpoint);
}

absl::StatusOr<v1::Job> Submit(const Backend& backend, const v1::Training& training,
                               const v1::JobOptions& options) {
  SLINKY_RETURN_IF_ERROR(CheckOptions(backend, options));
  SLINKY_ASSIGN_OR_RETURN(PreparedTraining prepared, PrepareTraining(training, backend.training()));
  SLINKY_RETURN_IF_ERROR(CheckModelName(prepared.training.name(), "name"));
  SLINKY_RETURN_IF_ERROR(backend.CheckJobFits(kTrainingBytes, "training"));
  v1::Job job;
  *job.mutable_options() = options;
  job.set_model(prepared.training.name());
  *job.mutable_training() = std::move(prepared.training);
  return Queue(backend, std::move(job), store::Lane::kTraining, prepared.checkpoint);
}

}  // namespace slinky::server
