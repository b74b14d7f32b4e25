#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "server/rpc/paging.h"
#include "server/rpc/services.h"
#include "slinky/v1/model_service.grpc.pb.h"

namespace slinky::server {
namespace {

constexpr size_t kChunkBytes = 256 << 10;

// A page token is NAME@VERSION of the last model given.
absl::Status FillPage(std::vector<v1::Model> models, const v1::ListModelsRequest& request,
                      v1::ListModelsResponse* response) {
  SLINKY_ASSIGN_OR_RETURN(const int size, PageSize(request.page_size()));
  const std::pair<std::string, std::string> after = absl::StrSplit(request.page_token(), '@');
  int version = 0;
  if (!request.page_token().empty() && !absl::SimpleAtoi(after.second, &version)) {
    return absl::InvalidArgumentError(
        absl::StrCat("page_token: ", convert::Quoted(request.page_token()),
                     " is not from this list; give the last page's next_page_token"));
  }
  for (v1::Model& model : models) {
    if (std::pair(model.name(), model.version()) <= std::pair(after.first, version)) continue;
    if (response->models_size() == size) {
      const v1::Model& last = response->models(size - 1);
      response->set_next_page_token(absl::StrCat(last.name(), "@", last.version()));
      break;
    }
    *response->add_models() = std::move(model);
  }
  return absl::OkStatus();
}

struct Upload {
  std::string name;
  std::string file;
};

absl::StatusOr<Upload> Receive(grpc::ServerReader<v1::UploadModelRequest>& reader) {
  Upload upload;
  for (v1::UploadModelRequest request; reader.Read(&request);) {
    SLINKY_RETURN_IF_ERROR(convert::RefuseUnknown(request));
    if (upload.name.empty()) {
      SLINKY_RETURN_IF_ERROR(CheckModelName(request.name(), "name"));
      upload.name = request.name();
    } else if (!request.name().empty() && request.name() != upload.name) {
      return absl::InvalidArgumentError("name: changes within the upload; give it once");
    }
    if (upload.file.size() + request.chunk().size() > kMaxModelBytes) {
      return absl::ResourceExhaustedError(
          absl::StrCat("chunk: the file is too large for a model, which has at most ",
                       kMaxModelBytes, " bytes"));
    }
    upload.file += request.chunk();
  }
  return upload;
}

class ModelService final : public v1::ModelService::Service {
 public:
  ModelService(ModelRegistry& models, Gate& gate) : models_(models), gate_(gate) {}

  grpc::Status ListModels(grpc::ServerContext* context, const v1::ListModelsRequest* request,
                          v1::ListModelsResponse* response) override {
    return gate_.Pass(*context, {"ListModels", Access::kRead}, *request, [&] {
      SLINKY_ASSIGN_OR_RETURN(std::vector<v1::Model> all, models_.List(request->name()));
      return FillPage(std::move(all), *request, response);
    });
  }

  grpc::Status GetModel(grpc::ServerContext* context, const v1::GetModelRequest* request,
                        v1::GetModelResponse* response) override {
    return gate_.Pass(*context, {"GetModel", Access::kRead}, *request, [&] {
      SLINKY_ASSIGN_OR_RETURN(*response->mutable_model(), models_.Describe(request->model()));
      return absl::OkStatus();
    });
  }

  grpc::Status UploadModel(grpc::ServerContext* context,
                           grpc::ServerReader<v1::UploadModelRequest>* reader,
                           v1::UploadModelResponse* response) override {
    return gate_.Pass(*context, {"UploadModel", Access::kFull, Hold::kStream}, [&] {
      SLINKY_ASSIGN_OR_RETURN(const Upload upload, Receive(*reader));
      if (context->IsCancelled()) return absl::CancelledError("the upload broke off");
      SLINKY_ASSIGN_OR_RETURN(*response->mutable_model(), models_.Add(upload.name, upload.file));
      return absl::OkStatus();
    });
  }

  grpc::Status DownloadModel(grpc::ServerContext* context, const v1::DownloadModelRequest* request,
                             grpc::ServerWriter<v1::DownloadModelResponse>* writer) override {
    return gate_.Pass(*context, {"DownloadModel", Access::kRead, Hold::kStream}, *request, [&] {
      SLINKY_ASSIGN_OR_RETURN(const std::string file, models_.ReadFile(request->model()));
      v1::DownloadModelResponse response;
      for (size_t at = 0; at < file.size(); at += kChunkBytes) {
        response.set_chunk(file.substr(at, kChunkBytes));
        if (!writer->Write(response)) return absl::CancelledError("the caller has gone");
      }
      return absl::OkStatus();
    });
  }

  grpc::Status DeleteModel(grpc::ServerContext* context, const v1::DeleteModelRequest* request,
                           v1::DeleteModelResponse* /*response*/) override {
    return gate_.Pass(*context, {"DeleteModel", Access::kFull}, *request,
                      [&] { return models_.Delete(request->model()); });
  }

 private:
  ModelRegistry& models_;
  Gate& gate_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeModelService(const Backend& backend, Gate& gate) {
  return std::make_unique<ModelService>(backend.models, gate);
}

}  // namespace slinky::server
