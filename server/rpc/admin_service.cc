#include <spdlog/spdlog.h>

#include <memory>

#include "core/status_macros.h"
#include "server/rpc/services.h"
#include "slinky/v1/admin_service.grpc.pb.h"

namespace slinky::server {
namespace {

class AdminService final : public v1::AdminService::Service {
 public:
  AdminService(store::Store& store, Gate& gate) : store_(store), gate_(gate) {}

  grpc::Status Backup(grpc::ServerContext* context, const v1::BackupRequest* request,
                      grpc::ServerWriter<v1::BackupResponse>* writer) override {
    return gate_.Pass(*context, {"Backup", Access::kFull, Hold::kStream}, *request, [&] {
      SLINKY_ASSIGN_OR_RETURN(const std::unique_ptr<store::Backup> backup, store_.BeginBackup());
      v1::BackupResponse response;
      response.set_total_bytes(backup->bytes());
      while (true) {
        SLINKY_ASSIGN_OR_RETURN(*response.mutable_chunk(), backup->Next());
        if (response.chunk().empty()) break;
        if (!writer->Write(response)) return absl::CancelledError("the caller has gone");
      }
      spdlog::info("Sent a backup of {} bytes", backup->bytes());
      return absl::OkStatus();
    });
  }

 private:
  store::Store& store_;
  Gate& gate_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeAdminService(const Backend& backend, Gate& gate) {
  return std::make_unique<AdminService>(backend.store, gate);
}

}  // namespace slinky::server
