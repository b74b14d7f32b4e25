#include <memory>

#include "server/rpc/services.h"
#include "server/scenarios/scenarios.h"
#include "slinky/v1/scenario_service.grpc.pb.h"

namespace slinky::server {
namespace {

class ScenarioService final : public v1::ScenarioService::Service {
 public:
  explicit ScenarioService(Gate& gate) : gate_(gate) {}

  grpc::Status ParseScenario(grpc::ServerContext* context, const v1::ParseScenarioRequest* request,
                             v1::ParseScenarioResponse* response) override {
    return gate_.Pass(*context, {"ParseScenario", Access::kRead}, *request,
                      [&] { return server::ParseScenario(*request, response); });
  }

  grpc::Status ListExamples(grpc::ServerContext* context, const v1::ListExamplesRequest* request,
                            v1::ListExamplesResponse* response) override {
    return gate_.Pass(*context, {"ListExamples", Access::kRead}, *request,
                      [&] { return server::ListExamples(response); });
  }

 private:
  Gate& gate_;
};

}  // namespace

std::unique_ptr<grpc::Service> MakeScenarioService(Gate& gate) {
  return std::make_unique<ScenarioService>(gate);
}

}  // namespace slinky::server
