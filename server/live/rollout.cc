#include "server/live/rollout.h"

#include <span>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/scenario/warnings.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "server/live/arrays.h"
#include "server/live/orders.h"

namespace slinky::server {
namespace {

std::vector<double> Copied(const Numbers& numbers) { return {numbers.begin(), numbers.end()}; }

void Assign(std::span<const double> values, Numbers* numbers) {
  numbers->Assign(values.begin(), values.end());
}

}  // namespace

absl::StatusOr<const v1::RolloutResponse*> Rollout::Handle(const v1::RolloutRequest& request) {
  SLINKY_RETURN_IF_ERROR(convert::RefuseUnknown(request));
  response_.Clear();
  if (request.has_forward()) {
    SLINKY_RETURN_IF_ERROR(Forward(request.forward()));
  } else if (request.has_backward() && run_ != nullptr) {
    SLINKY_RETURN_IF_ERROR(Backward(request.backward()));
  } else {
    return absl::FailedPreconditionError("command: give forward, and after that backward");
  }
  return &response_;
}

absl::Status Rollout::Forward(const v1::RolloutForward& forward) {
  run_.reset();
  memory_ = {};
  v1::Simulation simulation = forward.simulation();
  if (simulation.engine() == v1::ENGINE_DER) {
    return absl::InvalidArgumentError("engine: der has no gradients; use a ring model");
  }
  if (simulation.keep_nodes() || simulation.keep_stress()) {
    return absl::InvalidArgumentError("keep_nodes, keep_stress: a rollout gives rings alone");
  }
  if (!simulation.scenario().start().from_job().empty()) {
    return absl::InvalidArgumentError(
        "start.from_job: a rollout does not take it; give that job's last rings as start.rings");
  }
  if (simulation.model().empty()) simulation.set_model(kUniversalModel);
  SLINKY_ASSIGN_OR_RETURN(const Plan plan, MakePlan(simulation, backend_.models));

  const int turns = plan.scenario.helix()->cycles;
  const int64_t most_steps = kMaxArrayBytes / (turns * int64_t{sizeof(Ring)});
  if (forward.steps() < 1 || forward.steps() > most_steps) {
    return {forward.steps() < 1 ? absl::StatusCode::kInvalidArgument
                                : absl::StatusCode::kResourceExhausted,
            absl::StrFormat("steps: %d will not do; give a value from 1 to %d", forward.steps(),
                            most_steps)};
  }
  // The states are also in the response, and in the bytes that are being sent.
  const int64_t bytes = static_cast<int64_t>(esnn::RingRollout::BytesFor(turns, forward.steps())) +
                        2 * int64_t{sizeof(Ring)} * turns * forward.steps();
  SLINKY_ASSIGN_OR_RETURN(memory_, backend_.memory.Take(bytes, "steps"));

  esnn::RolloutInputs inputs{
      .step = forward.step(),
      .steps = forward.steps(),
      .clamps = {Copied(forward.first_clamp()), Copied(forward.last_clamp())},
      .loads = Copied(forward.loads())};
  SLINKY_ASSIGN_OR_RETURN(
      run_, esnn::RingRollout::Run(plan.scenario, plan.model->model, std::move(inputs), stop_));
  Assign(run_->start(), response_.mutable_start());
  Assign(run_->rings(), response_.mutable_rings());
  for (const std::string& warning : WarningsOf(plan.scenario)) response_.add_warnings(warning);
  for (const std::string& warning : run_->summary().warnings) response_.add_warnings(warning);
  response_.set_model(plan.model->reference());
  return absl::OkStatus();
}

absl::Status Rollout::Backward(const v1::RolloutBackward& backward) {
  const Numbers& weights = backward.weights();
  SLINKY_ASSIGN_OR_RETURN(const esnn::RolloutGradient found,
                          run_->Backward(std::span(weights.data(), weights.size()), stop_));
  v1::RolloutGradient& gradient = *response_.mutable_gradient();
  Assign(found.clamps[kFirstEnd], gradient.mutable_first_clamp());
  Assign(found.clamps[kLastEnd], gradient.mutable_last_clamp());
  Assign(found.loads, gradient.mutable_loads());
  Assign(found.start, gradient.mutable_start());
  gradient.set_youngs_modulus(found.youngs_modulus);
  gradient.set_density(found.density);
  gradient.set_damping(found.damping);
  gradient.set_pretension(found.pretension);
  return absl::OkStatus();
}

}  // namespace slinky::server
