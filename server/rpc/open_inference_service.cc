#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "inference/grpc_service.grpc.pb.h"
#include "server/models/forces.h"
#include "server/rpc/services.h"
#include "server/rpc/tensors.h"

namespace slinky::server {
namespace {

std::string Reference(const std::string& name, const std::string& version) {
  return version.empty() ? name : absl::StrCat(name, "@", version);
}

// The protocol grows by new fields that servers are free to pass over, so none is refused here.
class OpenInferenceService final : public inference::GRPCInferenceService::Service {
 public:
  OpenInferenceService(const Backend& backend, Gate& gate, std::string release)
      : backend_(backend), gate_(gate), release_(std::move(release)) {}

  grpc::Status ServerLive(grpc::ServerContext* context,
                          const inference::ServerLiveRequest* /*request*/,
                          inference::ServerLiveResponse* response) override {
    return gate_.Pass(*context, {"ServerLive", Access::kNone}, [&] {
      response->set_live(true);
      return absl::OkStatus();
    });
  }

  grpc::Status ServerReady(grpc::ServerContext* context,
                           const inference::ServerReadyRequest* /*request*/,
                           inference::ServerReadyResponse* response) override {
    return gate_.Pass(*context, {"ServerReady", Access::kNone}, [&] {
      response->set_ready(backend_.Availability().ok());
      return absl::OkStatus();
    });
  }

  grpc::Status ModelReady(grpc::ServerContext* context, const inference::ModelReadyRequest* request,
                          inference::ModelReadyResponse* response) override {
    return gate_.Pass(*context, {"ModelReady", Access::kRead}, [&] {
      response->set_ready(
          backend_.models.FindQuickly(Reference(request->name(), request->version())).ok());
      return absl::OkStatus();
    });
  }

  grpc::Status ServerMetadata(grpc::ServerContext* context,
                              const inference::ServerMetadataRequest* /*request*/,
                              inference::ServerMetadataResponse* response) override {
    return gate_.Pass(*context, {"ServerMetadata", Access::kRead}, [&] {
      response->set_name("slinkyd");
      response->set_version(release_);
      response->add_extensions("binary_tensor_data");
      return absl::OkStatus();
    });
  }

  grpc::Status ModelMetadata(grpc::ServerContext* context,
                             const inference::ModelMetadataRequest* request,
                             inference::ModelMetadataResponse* response) override {
    return gate_.Pass(*context, {"ModelMetadata", Access::kRead}, [&] {
      SLINKY_ASSIGN_OR_RETURN(const ModelHandle handle,
                              backend_.models.Find(Reference(request->name(), request->version())));
      SLINKY_ASSIGN_OR_RETURN(const std::vector<v1::Model> all, backend_.models.List(handle.name));
      response->set_name(handle.name);
      for (const v1::Model& model : all) response->add_versions(absl::StrCat(model.version()));
      response->set_platform("slinky_esnn");
      DescribeTensors(handle.model->data().has_rings(), response);
      return absl::OkStatus();
    });
  }

  grpc::Status ModelInfer(grpc::ServerContext* context, const inference::ModelInferRequest* request,
                          inference::ModelInferResponse* response) override {
    return gate_.Pass(*context, {"ModelInfer", Access::kRead}, [&] {
      SLINKY_RETURN_IF_ERROR(CheckModelName(request->model_name(), "model_name"));
      SLINKY_ASSIGN_OR_RETURN(v1::ComputeForcesRequest forces, ReadTensors(*request));
      forces.set_model(Reference(request->model_name(), request->model_version()));
      v1::ComputeForcesResponse result;
      SLINKY_RETURN_IF_ERROR(ComputeForces(backend_.models, forces, &result));
      response->set_model_name(request->model_name());
      response->set_model_version(absl::StrCat(result.model_version()));
      response->set_id(request->id());
      WriteTensors(*request, result, response);
      return absl::OkStatus();
    });
  }

 private:
  const Backend& backend_;
  Gate& gate_;
  const std::string release_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeOpenInferenceService(const Backend& backend, Gate& gate,
                                                        std::string release) {
  return std::make_unique<OpenInferenceService>(backend, gate, std::move(release));
}

}  // namespace slinky::server
