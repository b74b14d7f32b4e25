// Refusals for the parts that are not in the build.
#include "core/rod/der_engine.h"
#include "server/http/http_server.h"
#include "server/training/runner.h"

namespace slinky {

#ifdef WITHOUT_rod
absl::StatusOr<std::unique_ptr<Engine>> CreateDerEngine(const Scenario&) {
  return absl::UnimplementedError("this build has no DER engine");
}
#endif

#ifdef WITHOUT_http
absl::StatusOr<std::unique_ptr<http::HttpServer>> http::HttpServer::Start(Options) {
  return absl::UnimplementedError("this build has no HTTP server");
}
#endif

#ifdef WITHOUT_training_runner
absl::StatusOr<server::PreparedTraining> server::PrepareTraining(const v1::Training&,
                                                                 const TrainingContext&) {
  return absl::UnimplementedError("this build has no trainer");
}
server::TrainingResult server::RunTraining(const v1::Training&, const TrainingContext&,
                                           const TrainingHooks&) {
  return {absl::UnimplementedError("this build has no trainer")};
}
#endif

}  // namespace slinky
