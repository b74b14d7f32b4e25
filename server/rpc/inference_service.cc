#include <memory>

#include "core/status_macros.h"
#include "server/jobs/session.h"
#include "server/models/forces.h"
#include "server/rpc/services.h"
#include "slinky/v1/inference_service.grpc.pb.h"

namespace slinky::server {
namespace {

class InferenceService final : public v1::InferenceService::Service {
 public:
  InferenceService(const Backend& backend, Gate& gate) : backend_(backend), gate_(gate) {}

  grpc::Status ComputeForces(grpc::ServerContext* context, const v1::ComputeForcesRequest* request,
                             v1::ComputeForcesResponse* response) override {
    return gate_.Pass(*context, {"ComputeForces", Access::kRead}, *request,
                      [&] { return server::ComputeForces(backend_.models, *request, response); });
  }

  grpc::Status Session(
      grpc::ServerContext* context,
      grpc::ServerReaderWriter<v1::SessionResponse, v1::SessionRequest>* stream) override {
    return gate_.Pass(*context, {"Session", Access::kFull, Hold::kSession}, [&] {
      server::Session session(backend_, CallerGone(*context));
      v1::SessionResponse response;
      for (v1::SessionRequest request; stream->Read(&request);) {
        SLINKY_RETURN_IF_ERROR(session.Handle(request, &response));
        if (!stream->Write(response)) return absl::CancelledError("the caller has gone");
      }
      return absl::OkStatus();
    });
  }

 private:
  const Backend& backend_;
  Gate& gate_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeInferenceService(const Backend& backend, Gate& gate) {
  return std::make_unique<InferenceService>(backend, gate);
}

}  // namespace slinky::server
