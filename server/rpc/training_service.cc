#include <algorithm>
#include <chrono>
#include <memory>
#include <semaphore>
#include <string>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/training/import.h"
#include "core/training/state_dict.h"
#include "proto/convert/fields.h"
#include "proto/convert/scenario.h"
#include "server/rpc/paging.h"
#include "server/rpc/services.h"
#include "server/training/datasets.h"
#include "slinky/v1/training_service.grpc.pb.h"

namespace slinky::server {
namespace {

constexpr size_t kChunkBytes = 256 << 10;
// Each takes a process with LibTorch in it.
constexpr int kExportsAtOnce = 2;

// A page token is the id of the next data set.
absl::Status FillPage(const std::vector<store::Dataset>& all,
                      const v1::ListDatasetsRequest& request, v1::ListDatasetsResponse* response) {
  SLINKY_ASSIGN_OR_RETURN(const int size, PageSize(request.page_size()));
  auto next = all.begin();
  if (!request.page_token().empty()) {
    next = std::ranges::find(all, request.page_token(), &store::Dataset::id);
    if (next == all.end()) {
      return absl::InvalidArgumentError(
          absl::StrCat("page_token: ", convert::Quoted(request.page_token()),
                       " is not from this list, or the list has changed; begin again"));
    }
  }
  for (; next != all.end() && response->datasets_size() < size; ++next) {
    SLINKY_ASSIGN_OR_RETURN(*response->add_datasets(), Describe(*next));
  }
  if (next != all.end()) response->set_next_page_token(next->id);
  return absl::OkStatus();
}

// The first message, with all chunks in it.
absl::StatusOr<v1::ImportStateDictRequest> Receive(
    grpc::ServerReader<v1::ImportStateDictRequest>& reader) {
  v1::ImportStateDictRequest whole;
  reader.Read(&whole);
  SLINKY_RETURN_IF_ERROR(convert::RefuseUnknown(whole));
  SLINKY_RETURN_IF_ERROR(CheckModelName(whole.name(), "name"));
  for (v1::ImportStateDictRequest next; reader.Read(&next);) {
    if (whole.chunk().size() + next.chunk().size() > training::kMaxStateDictBytes) {
      return absl::ResourceExhaustedError(absl::StrCat("chunk: the file is past the limit of ",
                                                       training::kMaxStateDictBytes, " bytes"));
    }
    whole.mutable_chunk()->append(next.chunk());
    next.clear_chunk();
    if (next.ByteSizeLong() != 0) {
      return absl::InvalidArgumentError("chunk: only the first message may hold anything else");
    }
  }
  return whole;
}

absl::StatusOr<std::string> ModelFileOf(const v1::ImportStateDictRequest& request) {
  Scenario body = training::PaperBody();
  if (request.has_scenario()) {
    SLINKY_ASSIGN_OR_RETURN(body, convert::FromProto(request.scenario()));
  }
  if (!body.helix()) {
    return absl::InvalidArgumentError("rod: weights are for a Slinky; give `slinky` instead");
  }
  const bool ring = request.projection() == v1::PROJECTION_RING;
  SLINKY_ASSIGN_OR_RETURN(
      ModelData data, training::ImportStateDict(request.chunk(), body,
                                                ring ? Projection::kRing : Projection::kVertex));
  SLINKY_ASSIGN_OR_RETURN(const auto model, EsnnModel::Create(std::move(data)));
  return model->Serialize();
}

class TrainingService final : public v1::TrainingService::Service {
 public:
  TrainingService(const Backend& backend, Gate& gate) : backend_(backend), gate_(gate) {}

  grpc::Status UploadDataset(grpc::ServerContext* context,
                             grpc::ServerReader<v1::UploadDatasetRequest>* reader,
                             v1::UploadDatasetResponse* response) override {
    return gate_.Pass(*context, {"UploadDataset", Access::kFull, Hold::kStream}, [&] {
      DatasetUpload upload;
      for (v1::UploadDatasetRequest request; reader->Read(&request);) {
        SLINKY_RETURN_IF_ERROR(upload.Add(request));
      }
      if (context->IsCancelled()) return absl::CancelledError("the upload broke off");
      SLINKY_ASSIGN_OR_RETURN(*response->mutable_dataset(), upload.Commit(datasets()));
      return absl::OkStatus();
    });
  }

  grpc::Status ListDatasets(grpc::ServerContext* context, const v1::ListDatasetsRequest* request,
                            v1::ListDatasetsResponse* response) override {
    return gate_.Pass(*context, {"ListDatasets", Access::kRead}, *request, [&] {
      SLINKY_ASSIGN_OR_RETURN(const std::vector<store::Dataset> all, datasets().List());
      return FillPage(all, *request, response);
    });
  }

  grpc::Status DeleteDataset(grpc::ServerContext* context, const v1::DeleteDatasetRequest* request,
                             v1::DeleteDatasetResponse* /*response*/) override {
    return gate_.Pass(*context, {"DeleteDataset", Access::kFull}, *request,
                      [&] { return datasets().Delete(request->id()); });
  }

  grpc::Status ImportStateDict(grpc::ServerContext* context,
                               grpc::ServerReader<v1::ImportStateDictRequest>* reader,
                               v1::ImportStateDictResponse* response) override {
    return gate_.Pass(*context, {"ImportStateDict", Access::kFull, Hold::kStream}, [&] {
      SLINKY_ASSIGN_OR_RETURN(const v1::ImportStateDictRequest request, Receive(*reader));
      if (context->IsCancelled()) return absl::CancelledError("the upload broke off");
      SLINKY_ASSIGN_OR_RETURN(const std::string file, ModelFileOf(request));
      SLINKY_ASSIGN_OR_RETURN(*response->mutable_model(),
                              backend_.models.Add(request.name(), file));
      return absl::OkStatus();
    });
  }

  grpc::Status ExportTorchScript(
      grpc::ServerContext* context, const v1::ExportTorchScriptRequest* request,
      grpc::ServerWriter<v1::ExportTorchScriptResponse>* writer) override {
    return gate_.Pass(*context, {"ExportTorchScript", Access::kRead, Hold::kStream}, *request, [&] {
      SLINKY_ASSIGN_OR_RETURN(const std::string script, Export(request->model(), *context));
      v1::ExportTorchScriptResponse response;
      for (size_t at = 0; at < script.size(); at += kChunkBytes) {
        response.set_chunk(script.substr(at, kChunkBytes));
        if (!writer->Write(response)) return absl::CancelledError("the caller has gone");
      }
      return absl::OkStatus();
    });
  }

 private:
  store::DatasetStore& datasets() const { return backend_.store.datasets(); }

  absl::StatusOr<std::string> Export(const std::string& model, const grpc::ServerContext& context) {
    SLINKY_ASSIGN_OR_RETURN(const std::string file, backend_.models.ReadFile(model));
    const StopCheck gone = CallerGone(context);
    while (!exports_.try_acquire_for(std::chrono::milliseconds(50))) {
      if (gone()) return absl::CancelledError("the caller has gone");
    }
    const absl::Cleanup release = [this] { exports_.release(); };
    return server::ExportTorchScript(file, backend_.training(), gone);
  }

  const Backend& backend_;
  Gate& gate_;
  std::counting_semaphore<kExportsAtOnce> exports_{kExportsAtOnce};
};

}  // namespace

std::unique_ptr<grpc::Service> MakeTrainingService(const Backend& backend, Gate& gate) {
  return std::make_unique<TrainingService>(backend, gate);
}

}  // namespace slinky::server
