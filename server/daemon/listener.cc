#include "server/daemon/listener.h"

#include <arpa/inet.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "proto/convert/fields.h"
#include "server/daemon/values.h"

namespace slinky::server {
namespace {

constexpr size_t kMaxFileBytes = 1 << 20;

std::optional<std::string> SocketPath(const std::string& address) {
  for (const std::string scheme : {"unix://", "unix:"}) {
    if (address.starts_with(scheme)) return address.substr(scheme.size());
  }
  return std::nullopt;
}

// Names are not looked up, since what they resolve to can change.
bool IsLoopback(const std::string& host) {
  if (in_addr v4{}; inet_pton(AF_INET, host.c_str(), &v4) == 1) {
    return ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET;
  }
  if (host.starts_with('[') && host.ends_with(']')) {
    in6_addr v6{};
    return inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &v6) == 1 &&
           IN6_IS_ADDR_LOOPBACK(&v6);
  }
  return absl::AsciiStrToLower(host) == "localhost";
}

absl::Status CheckHostAndPort(const Settings& settings, const std::string& flag,
                              const std::string& address) {
  const size_t colon = address.rfind(':');
  const std::string host = address.substr(0, colon);
  if (colon == std::string::npos || host.empty() ||
      (host.find(':') != std::string::npos && !host.ends_with(']')) ||
      !ParseCount(address.substr(colon + 1), 0, 65535).ok()) {
    return absl::InvalidArgumentError(absl::StrCat(
        flag, ": ", text::Quote(address), " is no address; give one such as 127.0.0.1:7450, ",
        flag == "--listen" ? "[::1]:7450 or unix:PATH" : "or off"));
  }
  const bool guarded =
      !settings.tls_key.empty() && (!settings.tokens.empty() || !settings.tls_client_ca.empty());
  if (guarded || settings.insecure || IsLoopback(host)) return absl::OkStatus();
  return absl::FailedPreconditionError(
      absl::StrCat(flag, ": ", text::Quote(address),
                   " can be reached from other machines; give --tls-cert and --tls-key with "
                   "--tokens or --tls-client-ca, or else --insecure"));
}

absl::StatusOr<std::string> ReadPem(const std::string& flag, const std::string& path,
                                    const std::string& holding) {
  absl::StatusOr<std::string> pem = text::ReadFile(path, kMaxFileBytes);
  if (pem.ok()) pem = text::Decode(*pem);
  SLINKY_RETURN_IF_ERROR(convert::Prefixed(flag + ": ", pem.status()));
  if (pem->find(holding + "-----") != std::string::npos) return pem;
  return absl::InvalidArgumentError(
      absl::StrCat(flag, ": ", path, " holds no ", absl::AsciiStrToLower(holding), " in PEM form"));
}

}  // namespace

absl::Status CheckAddresses(const Settings& settings) {
  const std::optional<std::string> path = SocketPath(settings.listen);
  if (!path) SLINKY_RETURN_IF_ERROR(CheckHostAndPort(settings, "--listen", settings.listen));
  if (path && (path->empty() || path->size() >= sizeof sockaddr_un{}.sun_path)) {
    return absl::InvalidArgumentError(absl::StrCat("--listen: a socket's path has 1 to ",
                                                   sizeof sockaddr_un{}.sun_path - 1,
                                                   " bytes, and this one ", path->size()));
  }
  return settings.http.empty() ? absl::OkStatus()
                               : CheckHostAndPort(settings, "--http", settings.http);
}

absl::Status CheckSocketFree(const std::string& address) {
  const std::optional<std::string> path = SocketPath(address);
  if (!path) return absl::OkStatus();
  sockaddr_un peer{.sun_family = AF_UNIX};
  path->copy(peer.sun_path, sizeof peer.sun_path - 1);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const bool taken =
      connect(probe, reinterpret_cast<const sockaddr*>(&peer), sizeof peer) == 0 || errno == EAGAIN;
  close(probe);
  if (!taken) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat("--listen: another program listens on ", address,
                                             "; stop it, or give another address"));
}

std::string WithPort(const std::string& address, int port) {
  return SocketPath(address) ? address
                             : absl::StrCat(address.substr(0, address.rfind(':') + 1), port);
}

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> LoadCredentials(const Settings& settings) {
  if (settings.tls_key.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(
      settings.tls_client_ca.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                                     : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  auto& pair = options.pem_key_cert_pairs.emplace_back();
  SLINKY_ASSIGN_OR_RETURN(pair.private_key, ReadPem("--tls-key", settings.tls_key, "PRIVATE KEY"));
  SLINKY_ASSIGN_OR_RETURN(pair.cert_chain,
                          ReadPem("--tls-cert", settings.tls_certificate, "CERTIFICATE"));
  if (!settings.tls_client_ca.empty()) {
    SLINKY_ASSIGN_OR_RETURN(options.pem_root_certs,
                            ReadPem("--tls-client-ca", settings.tls_client_ca, "CERTIFICATE"));
  }
  return grpc::SslServerCredentials(options);
}

absl::StatusOr<Tokens> LoadTokens(const Settings& settings) {
  if (settings.tokens.empty()) return Tokens();
  const absl::StatusOr<std::string> file = text::ReadFile(settings.tokens, kMaxFileBytes);
  SLINKY_RETURN_IF_ERROR(convert::Prefixed("--tokens: ", file.status()));
  absl::StatusOr<Tokens> tokens = Tokens::Parse(*file);
  SLINKY_RETURN_IF_ERROR(
      convert::Prefixed(absl::StrCat("--tokens: ", settings.tokens, ": "), tokens.status()));
  return tokens;
}

}  // namespace slinky::server
