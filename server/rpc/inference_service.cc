#include <memory>

#include "core/status_macros.h"
#include "server/live/batch.h"
#include "server/live/rollout.h"
#include "server/live/session.h"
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
    return Serve<server::Session>("Session", *context, *stream);
  }

  grpc::Status Batch(
      grpc::ServerContext* context,
      grpc::ServerReaderWriter<v1::BatchResponse, v1::BatchRequest>* stream) override {
    return Serve<server::Batch>("Batch", *context, *stream);
  }

  grpc::Status Rollout(
      grpc::ServerContext* context,
      grpc::ServerReaderWriter<v1::RolloutResponse, v1::RolloutRequest>* stream) override {
    return Serve<server::Rollout>("Rollout", *context, *stream);
  }

 private:
  // Answers each request in turn. All three kinds of stream count as sessions.
  template <typename Handler, typename Response, typename Request>
  grpc::Status Serve(const char* name, grpc::ServerContext& context,
                     grpc::ServerReaderWriter<Response, Request>& stream) {
    return gate_.Pass(context, {name, Access::kFull, Hold::kSession}, [&] {
      Handler handler(backend_, CallerGone(context));
      for (Request request; stream.Read(&request);) {
        SLINKY_ASSIGN_OR_RETURN(const Response* response, handler.Handle(request));
        if (!stream.Write(*response)) return absl::CancelledError("the caller has gone");
      }
      return absl::OkStatus();
    });
  }

  const Backend& backend_;
  Gate& gate_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeInferenceService(const Backend& backend, Gate& gate) {
  return std::make_unique<InferenceService>(backend, gate);
}

}  // namespace slinky::server
