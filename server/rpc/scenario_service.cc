#include <memory>

#include "core/status_macros.h"
#include "proto/files/yaml_tree.h"
#include "server/rpc/services.h"
#include "server/scenarios/scenarios.h"
#include "slinky/v1/scenario_service.grpc.pb.h"

namespace slinky::server {
namespace {

class ScenarioService final : public v1::ScenarioService::Service {
 public:
  ScenarioService(MemoryBudget& memory, Gate& gate) : memory_(memory), gate_(gate) {}

  grpc::Status ParseScenario(grpc::ServerContext* context, const v1::ParseScenarioRequest* request,
                             v1::ParseScenarioResponse* response) override {
    return gate_.Pass(*context, {"ParseScenario", Access::kRead}, *request, [&] {
      const int64_t needed = files::MemoryToRead(request->ByteSizeLong());
      SLINKY_ASSIGN_OR_RETURN(const MemoryLease lease, memory_.Take(needed, "content"));
      return server::ParseScenario(*request, response);
    });
  }

  grpc::Status ListExamples(grpc::ServerContext* context, const v1::ListExamplesRequest* request,
                            v1::ListExamplesResponse* response) override {
    return gate_.Pass(*context, {"ListExamples", Access::kRead}, *request,
                      [&] { return server::ListExamples(response); });
  }

 private:
  MemoryBudget& memory_;
  Gate& gate_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeScenarioService(const Backend& backend, Gate& gate) {
  return std::make_unique<ScenarioService>(backend.memory, gate);
}

}  // namespace slinky::server
