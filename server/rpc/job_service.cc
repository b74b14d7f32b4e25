#include <spdlog/spdlog.h>

#include <memory>
#include <utility>

#include "core/status_macros.h"
#include "server/jobs/export.h"
#include "server/jobs/follow.h"
#include "server/jobs/submit.h"
#include "server/rpc/paging.h"
#include "server/rpc/services.h"
#include "server/telemetry/log.h"
#include "slinky/v1/job_service.grpc.pb.h"

namespace slinky::server {
namespace {

template <typename Message>
absl::Status Into(Message* field, absl::StatusOr<Message> result) {
  if (!result.ok()) return result.status();
  *field = *std::move(result);
  return absl::OkStatus();
}

class JobService final : public v1::JobService::Service {
 public:
  JobService(const Backend& backend, Gate& gate)
      : backend_(backend), jobs_(backend.store.jobs()), gate_(gate) {}

  grpc::Status SubmitSimulation(grpc::ServerContext* context,
                                const v1::SubmitSimulationRequest* request,
                                v1::SubmitSimulationResponse* response) override {
    return gate_.Pass(*context, {"SubmitSimulation", Access::kFull}, *request, [&] {
      return Into(response->mutable_job(),
                  Submit(backend_, request->simulation(), request->options()));
    });
  }

  grpc::Status CheckSimulation(grpc::ServerContext* context,
                               const v1::CheckSimulationRequest* request,
                               v1::CheckSimulationResponse* response) override {
    return gate_.Pass(*context, {"CheckSimulation", Access::kRead}, *request, [&] {
      return Into(response, server::CheckSimulation(backend_, request->simulation()));
    });
  }

  grpc::Status SubmitTraining(grpc::ServerContext* context,
                              const v1::SubmitTrainingRequest* request,
                              v1::SubmitTrainingResponse* response) override {
    return gate_.Pass(*context, {"SubmitTraining", Access::kFull}, *request, [&] {
      return Into(response->mutable_job(),
                  Submit(backend_, request->training(), request->options()));
    });
  }

  grpc::Status GetJob(grpc::ServerContext* context, const v1::GetJobRequest* request,
                      v1::GetJobResponse* response) override {
    return gate_.Pass(*context, {"GetJob", Access::kRead}, *request,
                      [&] { return Into(response->mutable_job(), jobs_.Get(request->id())); });
  }

  grpc::Status ListJobs(grpc::ServerContext* context, const v1::ListJobsRequest* request,
                        v1::ListJobsResponse* response) override {
    return gate_.Pass(*context, {"ListJobs", Access::kRead}, *request, [&] {
      store::JobFilter filter{.group = request->group(), .page_token = request->page_token()};
      SLINKY_ASSIGN_OR_RETURN(filter.page_size, PageSize(request->page_size()));
      for (const int state : request->states()) {
        filter.states.push_back(static_cast<v1::JobState>(state));
      }
      SLINKY_ASSIGN_OR_RETURN(store::JobPage page, jobs_.List(filter));
      for (v1::Job& job : page.jobs) *response->add_jobs() = std::move(job);
      response->set_next_page_token(page.next_page_token);
      return absl::OkStatus();
    });
  }

  grpc::Status WaitJob(grpc::ServerContext* context, const v1::WaitJobRequest* request,
                       v1::WaitJobResponse* response) override {
    return gate_.Pass(*context, {"WaitJob", Access::kRead, Hold::kStream}, *request, [&] {
      return Into(response->mutable_job(),
                  server::WaitJob(backend_, *request, CallerGone(*context)));
    });
  }

  grpc::Status CancelJob(grpc::ServerContext* context, const v1::CancelJobRequest* request,
                         v1::CancelJobResponse* response) override {
    return gate_.Pass(*context, {"CancelJob", Access::kFull}, *request, [&] {
      SLINKY_ASSIGN_OR_RETURN(*response->mutable_job(), jobs_.Cancel(request->id()));
      const LogField id("job", request->id());
      if (response->job().state() == v1::JOB_STATE_CANCELLED) spdlog::info("Cancelled");
      return absl::OkStatus();
    });
  }

  grpc::Status DeleteJob(grpc::ServerContext* context, const v1::DeleteJobRequest* request,
                         v1::DeleteJobResponse* /*response*/) override {
    return gate_.Pass(*context, {"DeleteJob", Access::kFull}, *request, [&] {
      SLINKY_RETURN_IF_ERROR(jobs_.Delete(request->id()));
      const LogField id("job", request->id());
      spdlog::info("Deleted");
      return absl::OkStatus();
    });
  }

  grpc::Status StreamFrames(grpc::ServerContext* context, const v1::StreamFramesRequest* request,
                            grpc::ServerWriter<v1::StreamFramesResponse>* writer) override {
    return gate_.Pass(*context, {"StreamFrames", Access::kRead, Hold::kStream}, *request, [&] {
      const auto send = [&](const v1::StreamFramesResponse& next) { return writer->Write(next); };
      return server::StreamFrames(backend_, *request, send, CallerGone(*context));
    });
  }

  grpc::Status ExportJob(grpc::ServerContext* context, const v1::ExportJobRequest* request,
                         grpc::ServerWriter<v1::ExportJobResponse>* writer) override {
    return gate_.Pass(*context, {"ExportJob", Access::kRead, Hold::kStream}, *request, [&] {
      const auto send = [&](const v1::ExportJobResponse& next) { return writer->Write(next); };
      return server::ExportJob(backend_, *request, send, CallerGone(*context));
    });
  }

  grpc::Status WatchTraining(grpc::ServerContext* context, const v1::WatchTrainingRequest* request,
                             grpc::ServerWriter<v1::WatchTrainingResponse>* writer) override {
    return gate_.Pass(*context, {"WatchTraining", Access::kRead, Hold::kStream}, *request, [&] {
      const auto send = [&](const v1::WatchTrainingResponse& next) { return writer->Write(next); };
      return server::WatchTraining(backend_, *request, send, CallerGone(*context));
    });
  }

 private:
  const Backend& backend_;
  store::JobStore& jobs_;
  Gate& gate_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeJobService(const Backend& backend, Gate& gate) {
  return std::make_unique<JobService>(backend, gate);
}

}  // namespace slinky::server
