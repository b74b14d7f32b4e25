#include "tests/support/calls.h"

#include <chrono>
#include <thread>

#include "core/esnn/model.h"
#include "core/status_macros.h"
#include "proto/convert/scenario.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

using Jobs = v1::JobService::Stub;

constexpr std::chrono::seconds kPatience(300);

template <typename Request>
Request About(const std::string& id) {
  Request request;
  request.set_id(id);
  return request;
}

template <typename Response>
absl::StatusOr<v1::Job> JobOf(const absl::StatusOr<Response>& response) {
  if (!response.ok()) return response.status();
  return response->job();
}

}  // namespace

std::unique_ptr<grpc::ClientContext> NewContext() {
  auto context = std::make_unique<grpc::ClientContext>();
  context->set_deadline(std::chrono::system_clock::now() + kPatience);
  return context;
}

bool Eventually(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return true;
}

v1::Simulation OnDer(const Scenario& scenario) {
  v1::Simulation simulation;
  *simulation.mutable_scenario() = convert::ToProto(scenario);
  return simulation;
}

v1::Simulation OnSprings(const Scenario& scenario) {
  v1::Simulation simulation = OnDer(scenario);
  simulation.set_model(kSprings);
  return simulation;
}

v1::Frame Streamed::frame(size_t index) const {
  v1::Frame frame;
  frame.ParseFromString(frames.at(index));
  return frame;
}

Calls::Calls(const std::shared_ptr<grpc::Channel>& channel)
    : jobs(v1::JobService::NewStub(channel)),
      models(v1::ModelService::NewStub(channel)),
      inference(v1::InferenceService::NewStub(channel)) {}

absl::StatusOr<v1::Job> Calls::Submit(const v1::Simulation& simulation,
                                      const v1::JobOptions& options) const {
  v1::SubmitSimulationRequest request;
  *request.mutable_simulation() = simulation;
  *request.mutable_options() = options;
  return JobOf(Call(*jobs, &Jobs::SubmitSimulation, request));
}

absl::StatusOr<v1::Job> Calls::Get(const std::string& id) const {
  return JobOf(Call(*jobs, &Jobs::GetJob, About<v1::GetJobRequest>(id)));
}

absl::StatusOr<v1::Job> Calls::Wait(const std::string& id, double timeout_seconds) const {
  auto request = About<v1::WaitJobRequest>(id);
  request.set_timeout_seconds(timeout_seconds);
  return JobOf(Call(*jobs, &Jobs::WaitJob, request));
}

absl::StatusOr<v1::Job> Calls::Cancel(const std::string& id) const {
  return JobOf(Call(*jobs, &Jobs::CancelJob, About<v1::CancelJobRequest>(id)));
}

absl::Status Calls::Delete(const std::string& id) const {
  return Call(*jobs, &Jobs::DeleteJob, About<v1::DeleteJobRequest>(id)).status();
}

absl::StatusOr<Streamed> Calls::Stream(const std::string& id, int64_t from, bool nodes) const {
  auto request = About<v1::StreamFramesRequest>(id);
  request.set_from_frame(from);
  request.set_nodes(nodes);
  const auto context = NewContext();
  const auto reader = jobs->StreamFrames(context.get(), request);
  Streamed streamed;
  for (v1::StreamFramesResponse response; reader->Read(&response);) {
    for (const v1::Frame& frame : response.frames()) {
      streamed.frames.push_back(frame.SerializeAsString());
    }
    streamed.job = response.job();
  }
  SLINKY_RETURN_IF_ERROR(convert::FromGrpc(reader->Finish()));
  return streamed;
}

absl::StatusOr<Streamed> Calls::Run(const v1::Simulation& simulation) const {
  SLINKY_ASSIGN_OR_RETURN(const v1::Job job, Submit(simulation));
  return Stream(job.id());
}

bool Calls::WaitForFrames(const std::string& id, int64_t count) const {
  absl::StatusOr<v1::Job> job;
  Eventually([&] {
    job = Get(id);
    return !job.ok() || job->frames() >= count || job->has_end_time();
  });
  return job.ok() && job->frames() >= count;
}

absl::StatusOr<v1::Model> Calls::Upload(const std::string& name, const std::string& file) const {
  constexpr size_t kChunkBytes = 1000;
  const auto context = NewContext();
  v1::UploadModelResponse response;
  const auto writer = models->UploadModel(context.get(), &response);
  v1::UploadModelRequest request;
  request.set_name(name);
  for (size_t at = 0; writer->Write(request) && at < file.size(); at += kChunkBytes) {
    request.clear_name();
    request.set_chunk(file.substr(at, kChunkBytes));
  }
  writer->WritesDone();
  SLINKY_RETURN_IF_ERROR(convert::FromGrpc(writer->Finish()));
  return response.model();
}

absl::StatusOr<v1::Model> Calls::UploadSprings(double stiffening) const {
  ModelData data = LinearSpringModel(PaperSlinky(2))->data();
  data.network.energy_scale *= stiffening;
  SLINKY_ASSIGN_OR_RETURN(const auto model, EsnnModel::Create(data));
  return Upload(kSprings, model->Serialize());
}

}  // namespace slinky::testing
