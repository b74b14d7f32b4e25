// The routes under /v1 and /v2. docs/http.md lists them.
#ifndef SLINKY_SERVER_HTTP_API_H_
#define SLINKY_SERVER_HTTP_API_H_

#include <grpcpp/channel.h>

#include <atomic>
#include <memory>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "server/http/exchange.h"
#include "server/http/http_server.h"
#include "server/http/sessions.h"

namespace slinky::http {

// Thread-safe. It must outlive its replies.
class Api {
 public:
  explicit Api(const Options& options);

  Reply Answer(const Request& request);

  // The services check the token, but a large body should not be read for a caller without one.
  absl::Status CheckToken(const std::string& authorization) const;

  // Ends every call, present and future.
  void Stop() { stop_.request_stop(); }

 private:
  // One of the places for requests that may stay open for long, held while the pointer lives.
  absl::StatusOr<std::shared_ptr<void>> TakeStreamPlace();

  const std::shared_ptr<grpc::Channel> channel_;
  const int max_streams_;
  std::atomic<int> streams_ = 0;
  std::stop_source stop_;
  Sessions sessions_;
};

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_API_H_
