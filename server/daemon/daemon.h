// A whole server: store, models, workers and services.
#ifndef SLINKY_SERVER_DAEMON_DAEMON_H_
#define SLINKY_SERVER_DAEMON_DAEMON_H_

#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>

#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/daemon/settings.h"
#include "server/http/http_server.h"
#include "server/jobs/backend.h"
#include "server/jobs/workers.h"
#include "server/rpc/gate.h"

namespace slinky::server {

// Idle threads that are kept; gRPC's default of 2 would start a new one for most calls.
inline constexpr int kIdleThreads = 8;

class Daemon {
 public:
  // Returns once it serves. No job is taken unless all else has started.
  static absl::StatusOr<std::unique_ptr<Daemon>> Start(const Settings& settings);

  // Drains: ends streams with UNAVAILABLE, and puts running jobs back in the queue.
  ~Daemon();

  // With the ports that were bound. The second is empty if HTTP is off.
  const std::string& address() const { return address_; }
  std::string http_address() const;

  // How long it has had no call, and no job that it runs or could take.
  double IdleSeconds();

  // Brings gRPC's health service up to date with the store. An error means that this server can
  // never work again, and should end.
  absl::Status CheckHealth();

  // For the case that draining takes so long that it ends the process.
  void set_exit_code(int code) { exit_code_ = code; }

 private:
  Daemon(const Settings& settings, std::unique_ptr<store::Store> store, Tokens tokens);

  absl::Status Listen(const std::shared_ptr<grpc::ServerCredentials>& credentials);
  absl::Status ListenForHttp();
  std::string MetricsText() const;

  const Settings settings_;
  const std::unique_ptr<store::Store> store_;
  ModelRegistry models_;
  Metrics metrics_;
  Activity activity_;
  MemoryBudget memory_;
  std::stop_source draining_;
  const Backend backend_;
  Gate gate_;
  std::vector<std::unique_ptr<grpc::Service>> services_;
  std::unique_ptr<grpc::Server> grpc_;
  std::string address_;
  std::unique_ptr<http::HttpServer> http_;
  std::optional<Workers> workers_;
  bool healthy_ = true;
  int exit_code_ = 0;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_DAEMON_DAEMON_H_
