// The way to one service: its addresses, credentials, retries and fail-over.
#ifndef SLINKY_CLIENT_CPP_CONNECTION_H_
#define SLINKY_CLIENT_CPP_CONNECTION_H_

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/private_server.h"
#include "grpcpp/channel.h"
#include "grpcpp/client_context.h"
#include "grpcpp/security/credentials.h"

namespace slinky::client {

struct ConnectionOptions {
  // HOST:PORT or unix:PATH of servers that form one service. None: the user's private server.
  std::vector<std::string> addresses;
  // A bearer token. Without TLS it is sent only to this machine, unless `insecure` is set.
  std::string token;
  bool insecure = false;
  // Use TLS, trusting the system's authorities. Any of the three PEM files below implies it.
  bool tls = false;
  std::string ca_file;
  std::string certificate_file;
  std::string key_file;
  // How long to keep trying once a server that has answered is lost.
  double retry_seconds = 30;
  // The same for a service that has not answered yet, which is more often a wrong address.
  double connect_seconds = 1;
  // Called with a line for the user when a call begins to be retried.
  std::function<void(const std::string&)> on_retry;
};

// From SLINKY_SERVER (comma-separated), SLINKY_TOKEN, SLINKY_TLS, SLINKY_TLS_CA, SLINKY_TLS_CERT
// and SLINKY_TLS_KEY.
ConnectionOptions OptionsFromEnvironment();

// One try of a call.
struct Attempt {
  std::shared_ptr<grpc::Channel> channel;
  // Carries the token.
  std::unique_ptr<grpc::ClientContext> context;
  // A stream sets this once it has received something, which renews the time for retries.
  bool progressed = false;
  // A call that must not happen twice clears this once the server may have acted on it.
  bool repeatable = true;
};

// Thread-safe.
class Connection {
 public:
  static absl::StatusOr<std::shared_ptr<Connection>> Create(const ConnectionOptions& options);

  // Runs `call` until it gives anything but UNAVAILABLE or the time for retries is over:
  //
  //   connection.Call([&](Attempt& attempt) {
  //     return v1::JobService::Stub(attempt.channel).GetJob(attempt.context.get(), in, &out);
  //   });
  absl::Status Call(const std::function<grpc::Status(Attempt&)>& call, std::stop_token stop = {});

  // The address that calls go to at present.
  std::string address() const;

 private:
  Connection() = default;

  Attempt Begin(size_t server);
  void Abandon(size_t server, const std::shared_ptr<grpc::Channel>& channel);
  absl::Status Unreachable(const grpc::Status& last) const;

  ConnectionOptions options_;
  std::shared_ptr<grpc::ChannelCredentials> credentials_;
  std::optional<PrivateServer> private_server_;
  std::atomic<size_t> current_ = 0;
  std::atomic<bool> answered_ = false;
  std::mutex mutex_;
  std::vector<std::shared_ptr<grpc::Channel>> channels_;  // One for each address, made on demand.
};

absl::Status FromGrpc(const grpc::Status& status);

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_CONNECTION_H_
