// What every call passes through: the token check, the limits on open streams, and the metrics.
#ifndef SLINKY_SERVER_RPC_GATE_H_
#define SLINKY_SERVER_RPC_GATE_H_

#include <google/protobuf/message.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/status.h>

#include <atomic>
#include <utility>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "core/engine/engine.h"
#include "server/jobs/backend.h"
#include "server/rpc/tokens.h"

namespace slinky::server {

// Which limit a call counts against while it is open.
enum class Hold {
  kNothing,
  // Streams, waits, uploads and downloads.
  kStream,
  kSession,
};

struct Method {
  const char* name;
  Access access;
  Hold hold = Hold::kNothing;
};

// Thread-safe.
class Gate {
 public:
  using Handler = absl::FunctionRef<absl::Status()>;

  Gate(const Backend& backend, Tokens tokens, int max_streams, int max_sessions)
      : backend_(backend),
        tokens_(std::move(tokens)),
        streams_{.limit = max_streams},
        sessions_{.limit = max_sessions} {}

  // Runs `handler` if the caller may.
  grpc::Status Pass(grpc::ServerContext& context, const Method& method, Handler handler);
  // Also refuses a request with unknown fields.
  grpc::Status Pass(grpc::ServerContext& context, const Method& method,
                    const google::protobuf::Message& request, Handler handler);

  int open_streams() const { return streams_.open; }
  int open_sessions() const { return sessions_.open; }

 private:
  struct Slots {
    const int limit;
    std::atomic<int> open = 0;
  };

  absl::Status Authorize(const grpc::ServerContext& context, const Method& method) const;
  absl::Status RunWithinLimits(const Method& method, Handler handler);

  const Backend& backend_;
  const Tokens tokens_;
  Slots streams_;
  Slots sessions_;
};

// Holds once the caller has gone. It is cheap enough for an engine to poll.
StopCheck CallerGone(const grpc::ServerContext& context);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_RPC_GATE_H_
