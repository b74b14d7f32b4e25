// The gRPC services. Their handlers only translate, and each passes through the gate.
#ifndef SLINKY_SERVER_RPC_SERVICES_H_
#define SLINKY_SERVER_RPC_SERVICES_H_

#include <grpcpp/impl/service_type.h>

#include <memory>
#include <string>

#include "server/jobs/backend.h"
#include "server/rpc/gate.h"

namespace slinky::server {

std::unique_ptr<grpc::Service> MakeAdminService(const Backend& backend, Gate& gate);
std::unique_ptr<grpc::Service> MakeJobService(const Backend& backend, Gate& gate);
std::unique_ptr<grpc::Service> MakeModelService(const Backend& backend, Gate& gate);
std::unique_ptr<grpc::Service> MakeInferenceService(const Backend& backend, Gate& gate);
std::unique_ptr<grpc::Service> MakeScenarioService(const Backend& backend, Gate& gate);
std::unique_ptr<grpc::Service> MakeTrainingService(const Backend& backend, Gate& gate);
// KServe v2. `release` is the program's version.
std::unique_ptr<grpc::Service> MakeOpenInferenceService(const Backend& backend, Gate& gate,
                                                        std::string release);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_RPC_SERVICES_H_
