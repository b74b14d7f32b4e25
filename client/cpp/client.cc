#include "client/cpp/client.h"

#include <algorithm>
#include <chrono>
#include <random>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/status_macros.h"
#include "slinky/v1/inference_service.grpc.pb.h"
#include "slinky/v1/job_service.grpc.pb.h"
#include "slinky/v1/model_service.grpc.pb.h"

namespace slinky::client {
namespace {

using Inference = v1::InferenceService::Stub;
using Jobs = v1::JobService::Stub;
using Models = v1::ModelService::Stub;

constexpr size_t kChunkBytes = 1 << 20;
constexpr size_t kPageSize = 1000;
// A long wait is made of short ones, each of which shows that the server still answers.
constexpr double kWaitSliceSeconds = 10;

template <typename Stub, typename Request, typename Response>
absl::StatusOr<Response> Unary(Connection& connection,
                               grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                            Response*),
                               const Request& request, const std::stop_token& stop = {}) {
  Response response;
  SLINKY_RETURN_IF_ERROR(connection.Call(
      [&](Attempt& attempt) {
        return (Stub(attempt.channel).*method)(attempt.context.get(), request, &response);
      },
      stop));
  return response;
}

// Follows a job's stream to its end. `consume` moves `request` on past what it has been given, so
// that the next attempt continues from there.
template <typename Request, typename Response, typename Consume>
absl::StatusOr<v1::Job> Follow(Connection& connection,
                               std::unique_ptr<grpc::ClientReader<Response>> (Jobs::*method)(
                                   grpc::ClientContext*, const Request&),
                               const Request& request, const Consume& consume,
                               const std::stop_token& stop) {
  absl::StatusOr<v1::Job> result = absl::DataLossError("the stream ended before its job did");
  const auto read = [&](Attempt& attempt) {
    Jobs stub(attempt.channel);
    const auto reader = (stub.*method)(attempt.context.get(), request);
    for (Response response; reader->Read(&response);) {
      attempt.progressed = true;
      if (const absl::Status consumed = consume(response); !consumed.ok()) {
        result = consumed;
        attempt.context->TryCancel();
        reader->Finish();
        return grpc::Status::OK;
      }
      if (response.has_job()) result = std::move(*response.mutable_job());
    }
    return reader->Finish();
  };
  SLINKY_RETURN_IF_ERROR(connection.Call(read, stop));
  return result;
}

template <typename Response>
absl::StatusOr<v1::Job> JobOf(absl::StatusOr<Response> response) {
  if (!response.ok()) return response.status();
  return std::move(*response->mutable_job());
}

template <typename Request>
Request WithId(const std::string& id) {
  Request request;
  request.set_id(id);
  return request;
}

template <typename Request>
Request WithModel(const std::string& model) {
  Request request;
  request.set_model(model);
  return request;
}

// A request id is what makes a second attempt harmless.
v1::JobOptions WithRequestId(v1::JobOptions options) {
  if (options.request_id().empty()) {
    std::random_device random;
    options.set_request_id(
        absl::StrFormat("%08x%08x%08x%08x", random(), random(), random(), random()));
  }
  return options;
}

}  // namespace

absl::StatusOr<Client> Client::Connect(const ConnectionOptions& options) {
  SLINKY_ASSIGN_OR_RETURN(std::shared_ptr<Connection> connection, Connection::Create(options));
  return Client(std::move(connection));
}

absl::StatusOr<v1::Job> Client::Submit(const v1::Simulation& simulation,
                                       const v1::JobOptions& options) const {
  v1::SubmitSimulationRequest request;
  *request.mutable_simulation() = simulation;
  *request.mutable_options() = WithRequestId(options);
  return JobOf(Unary(*connection_, &Jobs::SubmitSimulation, request));
}

absl::StatusOr<v1::Job> Client::Submit(const v1::Training& training,
                                       const v1::JobOptions& options) const {
  v1::SubmitTrainingRequest request;
  *request.mutable_training() = training;
  *request.mutable_options() = WithRequestId(options);
  return JobOf(Unary(*connection_, &Jobs::SubmitTraining, request));
}

absl::StatusOr<v1::Job> Client::GetJob(const std::string& id) const {
  return JobOf(Unary(*connection_, &Jobs::GetJob, WithId<v1::GetJobRequest>(id)));
}

absl::StatusOr<v1::Job> Client::WaitJob(const std::string& id, double timeout_seconds,
                                        std::stop_token stop) const {
  if (!(timeout_seconds >= 0)) return absl::InvalidArgumentError("the timeout must be 0 or more");
  const auto begun = std::chrono::steady_clock::now();
  auto request = WithId<v1::WaitJobRequest>(id);
  // A quick answer first, which earns the server the longer time for retries.
  absl::StatusOr<v1::Job> job =
      JobOf(Unary(*connection_, &Jobs::GetJob, WithId<v1::GetJobRequest>(id), stop));
  while (job.ok() && !HasEnded(*job)) {
    const std::chrono::duration<double> waited = std::chrono::steady_clock::now() - begun;
    const double left = timeout_seconds > 0 ? timeout_seconds - waited.count() : kWaitSliceSeconds;
    if (left <= 0) break;
    request.set_timeout_seconds(std::min(left, kWaitSliceSeconds));
    job = JobOf(Unary(*connection_, &Jobs::WaitJob, request, stop));
  }
  return job;
}

absl::StatusOr<v1::Job> Client::CancelJob(const std::string& id) const {
  return JobOf(Unary(*connection_, &Jobs::CancelJob, WithId<v1::CancelJobRequest>(id)));
}

absl::Status Client::DeleteJob(const std::string& id) const {
  return Unary(*connection_, &Jobs::DeleteJob, WithId<v1::DeleteJobRequest>(id)).status();
}

absl::StatusOr<v1::CheckSimulationResponse> Client::Check(const v1::Simulation& simulation) const {
  v1::CheckSimulationRequest request;
  *request.mutable_simulation() = simulation;
  return Unary(*connection_, &Jobs::CheckSimulation, request);
}

absl::StatusOr<std::vector<v1::Job>> Client::ListJobs(v1::ListJobsRequest filter,
                                                      size_t limit) const {
  const size_t page_size = filter.page_size() > 0 ? filter.page_size() : kPageSize;
  std::vector<v1::Job> jobs;
  do {
    filter.set_page_size(
        static_cast<int>(limit == 0 ? page_size : std::min(page_size, limit - jobs.size())));
    SLINKY_ASSIGN_OR_RETURN(auto page, Unary(*connection_, &Jobs::ListJobs, filter));
    for (v1::Job& job : *page.mutable_jobs()) jobs.push_back(std::move(job));
    filter.set_page_token(page.next_page_token());
  } while (!filter.page_token().empty() && (limit == 0 || jobs.size() < limit));
  return jobs;
}

absl::StatusOr<v1::Job> Client::StreamFrames(const std::string& id, const FrameCallback& on_frame,
                                             const StreamOptions& options) const {
  auto request = WithId<v1::StreamFramesRequest>(id);
  request.set_from_frame(options.from_frame);
  request.set_nodes(options.nodes);
  request.set_rings(options.rings);
  const auto consume = [&](const v1::StreamFramesResponse& response) {
    for (const v1::Frame& frame : response.frames()) {
      if (frame.index() != request.from_frame()) {
        return absl::DataLossError(absl::StrFormat("the server sent frame %d in place of frame %d",
                                                   frame.index(), request.from_frame()));
      }
      SLINKY_RETURN_IF_ERROR(on_frame(frame));
      request.set_from_frame(frame.index() + 1);
    }
    return absl::OkStatus();
  };
  return Follow(*connection_, &Jobs::StreamFrames, request, consume, options.stop);
}

absl::StatusOr<v1::Job> Client::WatchTraining(const std::string& id,
                                              const ProgressCallback& on_progress,
                                              std::stop_token stop) const {
  auto request = WithId<v1::WatchTrainingRequest>(id);
  const auto consume = [&](const v1::WatchTrainingResponse& response) {
    for (const v1::TrainingProgress& progress : response.progress()) {
      SLINKY_RETURN_IF_ERROR(on_progress(progress));
      request.set_from_index(progress.index() + 1);
    }
    return absl::OkStatus();
  };
  return Follow(*connection_, &Jobs::WatchTraining, request, consume, stop);
}

absl::StatusOr<v1::Job> Client::Run(const v1::Simulation& simulation,
                                    const FrameCallback& on_frame) const {
  SLINKY_ASSIGN_OR_RETURN(const v1::Job submitted, Submit(simulation));
  absl::StatusOr<v1::Job> ended =
      StreamFrames(submitted.id(), on_frame, {.nodes = simulation.keep_nodes()});
  if (ended.ok()) {
    SLINKY_RETURN_IF_ERROR(Outcome(*ended));
  } else if (!absl::IsUnavailable(ended.status())) {
    CancelJob(submitted.id()).IgnoreError();
  }
  return ended;
}

absl::StatusOr<std::vector<v1::Model>> Client::ListModels(const std::string& name) const {
  v1::ListModelsRequest request;
  request.set_name(name);
  std::vector<v1::Model> models;
  do {
    SLINKY_ASSIGN_OR_RETURN(const auto page, Unary(*connection_, &Models::ListModels, request));
    models.insert(models.end(), page.models().begin(), page.models().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return models;
}

absl::StatusOr<v1::Model> Client::GetModel(const std::string& model) const {
  SLINKY_ASSIGN_OR_RETURN(const auto response, Unary(*connection_, &Models::GetModel,
                                                     WithModel<v1::GetModelRequest>(model)));
  return response.model();
}

absl::StatusOr<v1::Model> Client::UploadModel(const std::string& name,
                                              const std::string& file) const {
  v1::UploadModelResponse response;
  SLINKY_RETURN_IF_ERROR(connection_->Call([&](Attempt& attempt) {
    Models stub(attempt.channel);
    const auto writer = stub.UploadModel(attempt.context.get(), &response);
    v1::UploadModelRequest request;
    request.set_name(name);
    size_t sent = 0;
    do {
      request.set_chunk(file.substr(sent, kChunkBytes));
      if (!writer->Write(request)) return writer->Finish();
      request.clear_name();
      sent += kChunkBytes;
    } while (sent < file.size());
    // From here on the version may exist, and another attempt could add a second one.
    attempt.repeatable = false;
    writer->WritesDone();
    return writer->Finish();
  }));
  return response.model();
}

absl::StatusOr<std::string> Client::DownloadModel(const std::string& model) const {
  std::string file;
  SLINKY_RETURN_IF_ERROR(connection_->Call([&](Attempt& attempt) {
    Models stub(attempt.channel);
    const auto reader =
        stub.DownloadModel(attempt.context.get(), WithModel<v1::DownloadModelRequest>(model));
    file.clear();
    for (v1::DownloadModelResponse response; reader->Read(&response);) file += response.chunk();
    return reader->Finish();
  }));
  return file;
}

absl::Status Client::DeleteModel(const std::string& model) const {
  return Unary(*connection_, &Models::DeleteModel, WithModel<v1::DeleteModelRequest>(model))
      .status();
}

absl::StatusOr<v1::ComputeForcesResponse> Client::ComputeForces(
    const v1::ComputeForcesRequest& request) const {
  return Unary(*connection_, &Inference::ComputeForces, request);
}

absl::StatusOr<Session> Client::OpenSession(const v1::Simulation& simulation) const {
  return Session::Open(*connection_, simulation);
}

absl::StatusOr<Batch> Client::OpenBatch(const v1::BatchOpen& open) const {
  return Batch::Open(*connection_, open);
}

absl::StatusOr<Rollout> Client::RollOut(const v1::RolloutForward& forward) const {
  return Rollout::Run(*connection_, forward);
}

bool HasEnded(const v1::Job& job) {
  return job.state() == v1::JOB_STATE_SUCCEEDED || job.state() == v1::JOB_STATE_FAILED ||
         job.state() == v1::JOB_STATE_CANCELLED;
}

absl::Status Outcome(const v1::Job& job) {
  const auto code = static_cast<absl::StatusCode>(job.error().code());
  switch (job.state()) {
    case v1::JOB_STATE_SUCCEEDED:
      return absl::OkStatus();
    case v1::JOB_STATE_CANCELLED:
      return absl::CancelledError(absl::StrCat("job ", job.id(), " was cancelled"));
    case v1::JOB_STATE_FAILED:
      return {code == absl::StatusCode::kOk ? absl::StatusCode::kUnknown : code,
              absl::StrCat("job ", job.id(), " failed: ", job.error().message())};
    default:
      return absl::DeadlineExceededError(absl::StrCat("job ", job.id(), " has not ended yet"));
  }
}

}  // namespace slinky::client
