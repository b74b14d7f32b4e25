// Where the server may listen, and with what credentials.
#ifndef SLINKY_SERVER_DAEMON_LISTENER_H_
#define SLINKY_SERVER_DAEMON_LISTENER_H_

#include <grpcpp/security/server_credentials.h>

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/daemon/settings.h"
#include "server/rpc/tokens.h"

namespace slinky::server {

// Refuses malformed addresses, and those beyond loopback unless they are guarded or `insecure` is
// set. It touches no network.
absl::Status CheckAddresses(const Settings& settings);

// gRPC would take a Unix socket away from the server that has it.
absl::Status CheckSocketFree(const std::string& address);

// `address` with the port that was bound.
std::string WithPort(const std::string& address, int port);

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> LoadCredentials(const Settings& settings);
absl::StatusOr<Tokens> LoadTokens(const Settings& settings);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_DAEMON_LISTENER_H_
