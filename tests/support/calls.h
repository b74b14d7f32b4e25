// Calls to a server through the bare gRPC stubs, with no retries. Link slinky_test_calls.
#ifndef SLINKY_TESTS_SUPPORT_CALLS_H_
#define SLINKY_TESTS_SUPPORT_CALLS_H_

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/scenario/scenario.h"
#include "proto/convert/status.h"
#include "slinky/v1/inference_service.grpc.pb.h"
#include "slinky/v1/job_service.grpc.pb.h"
#include "slinky/v1/model_service.grpc.pb.h"

namespace slinky::testing {

// With a deadline that only a hang reaches.
std::unique_ptr<grpc::ClientContext> NewContext();

// Call(*stub, &Stub::GetJob, request).
template <typename Stub, typename Request, typename Response>
absl::StatusOr<Response> Call(Stub& stub,
                              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                           Response*),
                              const Request& request) {
  Response response;
  const grpc::Status status = (stub.*method)(NewContext().get(), request, &response);
  if (!status.ok()) return convert::FromGrpc(status);
  return response;
}

// Whether `condition` comes to hold within a generous time.
bool Eventually(const std::function<bool()>& condition);

// The name under which Calls::UploadSprings adds a model that needs no training.
inline constexpr char kSprings[] = "springs";

v1::Simulation OnDer(const Scenario& scenario);
v1::Simulation OnSprings(const Scenario& scenario);

struct Streamed {
  // Each serialized, so that they compare bit for bit.
  std::vector<std::string> frames;
  v1::Job job;

  v1::Frame frame(size_t index) const;
};

struct Calls {
  explicit Calls(const std::shared_ptr<grpc::Channel>& channel);

  absl::StatusOr<v1::Job> Submit(const v1::Simulation& simulation,
                                 const v1::JobOptions& options = {}) const;
  absl::StatusOr<v1::Job> Get(const std::string& id) const;
  absl::StatusOr<v1::Job> Wait(const std::string& id, double timeout_seconds = 0) const;
  absl::StatusOr<v1::Job> Cancel(const std::string& id) const;
  absl::Status Delete(const std::string& id) const;
  absl::StatusOr<Streamed> Stream(const std::string& id, int64_t from = 0,
                                  bool nodes = false) const;
  // Submits and streams.
  absl::StatusOr<Streamed> Run(const v1::Simulation& simulation) const;
  bool WaitForFrames(const std::string& id, int64_t count) const;

  absl::StatusOr<v1::Model> Upload(const std::string& name, const std::string& file) const;
  // Three linear springs for PaperSlinky's geometry, `stiffening` times as stiff as its wire.
  absl::StatusOr<v1::Model> UploadSprings(double stiffening = 1) const;

  std::unique_ptr<v1::JobService::Stub> jobs;
  std::unique_ptr<v1::ModelService::Stub> models;
  std::unique_ptr<v1::InferenceService::Stub> inference;
};

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_SUPPORT_CALLS_H_
