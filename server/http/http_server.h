// The dashboard and the HTTP API. It only translates: each request becomes a gRPC call that carries
// the caller's token, so both doors lead through the same checks to the same code.
#ifndef SLINKY_SERVER_HTTP_HTTP_SERVER_H_
#define SLINKY_SERVER_HTTP_HTTP_SERVER_H_

#include <grpcpp/channel.h>

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace slinky::http {

struct Options {
  // HOST:PORT, an IPv6 host in brackets. Port 0 takes any free one.
  std::string address;
  // To the services of this process. The caller's token goes along as `authorization` metadata.
  std::shared_ptr<grpc::Channel> channel;
  // The text of /metrics.
  std::function<std::string()> metrics;
  // OK while /readyz should say so.
  std::function<absl::Status()> readiness;
  // Sets memory aside for a large request while the pointer lives, or refuses.
  std::function<absl::StatusOr<std::shared_ptr<void>>(int64_t bytes)> hold_memory;

  // Pages that may call the API besides the dashboard, such as "https://lab.example:3000". Their
  // host names are also taken as names of this server.
  std::vector<std::string> allowed_origins;

  // Paths of PEM files. With the first two it speaks HTTPS; with the third it asks for client
  // certificates.
  std::string tls_certificate;
  std::string tls_key;
  std::string tls_client_ca;

  size_t max_body_bytes = 16 << 20;
  // Requests that may stay open for long: event streams, waits and downloads.
  int max_streams = 128;
  int max_sessions = 16;
  // A session that gets no request for this long is closed.
  std::chrono::milliseconds session_idle_time = std::chrono::seconds(60);
};

class HttpServer {
 public:
  // Listens and serves on threads of its own. Whether the address may lie beyond loopback is for
  // the caller to decide.
  static absl::StatusOr<std::unique_ptr<HttpServer>> Start(Options options);

  // Ends all streams and sessions. Destroy it before the gRPC server shuts down.
  virtual ~HttpServer() = default;

  // Where a browser finds it, such as "http://127.0.0.1:8080".
  virtual std::string url() const = 0;
};

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_HTTP_SERVER_H_
