// How a Client connects: addresses, credentials, TLS and reconnection.
#include <spdlog/spdlog.h>

#include <tuple>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "server/store/nats/client.h"

namespace slinky::store::nats {
namespace {

std::vector<std::string> SplitUrls(const std::string& urls) {
  return absl::StrSplit(urls, absl::ByAnyChar(", "), absl::SkipEmpty());
}

// For messages: a URL may hold a password.
std::string Hosts(const std::string& urls) {
  return absl::StrJoin(SplitUrls(urls), ", ", [](std::string* out, const std::string& url) {
    const size_t at = url.rfind('@');
    out->append(at == std::string::npos ? url : url.substr(at + 1));
  });
}

absl::Status Refusal(const std::string& what, natsStatus status) {
  if (status == NATS_OK) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(what, ": ", ToStatus(status).message()));
}

absl::Status SetServers(const std::string& urls, natsOptions* settings) {
  const std::vector<std::string> list = SplitUrls(urls);
  if (list.empty()) return absl::InvalidArgumentError("nats: give a URL, as in nats://HOST:4222");
  std::vector<const char*> servers;
  servers.reserve(list.size());
  for (const std::string& url : list) servers.push_back(url.c_str());
  return Refusal("nats",
                 natsOptions_SetServers(settings, servers.data(), static_cast<int>(list.size())));
}

absl::Status SetCredentials(const std::filesystem::path& path, natsOptions* settings) {
  if (path.empty()) return absl::OkStatus();
  const std::string what = "nats-credentials: " + path.string();
  absl::StatusOr<std::string> file = text::ReadFile(path, 1 << 16);
  if (file.ok()) file = text::Decode(*file);
  if (!file.ok()) {
    return absl::InvalidArgumentError(absl::StrCat("nats-credentials: ", file.status().message()));
  }
  if (absl::StrContains(*file, "-BEGIN NATS USER JWT-")) {
    return Refusal(what, natsOptions_SetUserCredentialsFromFiles(settings, path.c_str(), nullptr));
  }
  const std::string line(text::Trim(*file));
  if (line.empty() || absl::StrContains(line, '\n')) {
    return absl::InvalidArgumentError(
        what + " must be a .creds file, or one line: TOKEN or USER:PASSWORD");
  }
  const size_t colon = line.find(':');
  if (colon == std::string::npos)
    return Refusal(what, natsOptions_SetToken(settings, line.c_str()));
  return Refusal(
      what, natsOptions_SetUserInfo(settings, line.substr(0, colon).c_str(), &line[colon + 1]));
}

absl::Status SetTls(const NatsOptions& options, natsOptions* settings) {
  if (options.tls_certificate.empty() != options.tls_key.empty()) {
    return absl::InvalidArgumentError("nats-tls-cert and nats-tls-key must be given together");
  }
  const bool wanted = !options.tls_ca.empty() || !options.tls_key.empty() ||
                      absl::StrContains(absl::AsciiStrToLower(options.urls), "tls://");
  if (!wanted) return absl::OkStatus();
  natsOptions_SetSecure(settings, true);
  const std::string ca =
      options.tls_ca.empty() ? "/etc/ssl/certs/ca-certificates.crt" : options.tls_ca.string();
  SLINKY_RETURN_IF_ERROR(
      Refusal("nats-tls-ca: " + ca, natsOptions_LoadCATrustedCertificates(settings, ca.c_str())));
  if (options.tls_key.empty()) return absl::OkStatus();
  return Refusal("nats-tls-cert, nats-tls-key",
                 natsOptions_LoadCertificatesChain(settings, options.tls_certificate.c_str(),
                                                   options.tls_key.c_str()));
}

void SetRecovery(std::chrono::milliseconds timeout, natsOptions* settings) {
  natsOptions_SetTimeout(settings, timeout.count());
  natsOptions_SetWriteDeadline(settings, timeout.count());
  natsOptions_SetPingInterval(settings, timeout.count());
  natsOptions_SetMaxPingsOut(settings, 3);
  natsOptions_SetMaxReconnect(settings, -1);
  natsOptions_SetReconnectWait(settings, 250);
  natsOptions_SetFailRequestsOnDisconnect(settings, true);
}

// The callbacks run later, on a thread of libnats. The last of them frees `state`.
void TrackConnection(SharedState* state, natsOptions* settings) {
  const natsConnectionHandler lost = [](natsConnection* connection, void* closure) {
    **static_cast<SharedState*>(closure) = NATS_CONN_STATUS_RECONNECTING;
    if (!natsConnection_IsClosed(connection)) spdlog::warn("Lost NATS; reconnecting");
  };
  const natsConnectionHandler regained = [](natsConnection*, void* closure) {
    **static_cast<SharedState*>(closure) = NATS_CONN_STATUS_CONNECTED;
    spdlog::info("Reconnected to NATS");
  };
  const natsConnectionHandler closed = [](natsConnection*, void* closure) {
    **static_cast<SharedState*>(closure) = NATS_CONN_STATUS_CLOSED;
    delete static_cast<SharedState*>(closure);
  };
  natsOptions_SetDisconnectedCB(settings, lost, state);
  natsOptions_SetReconnectedCB(settings, regained, state);
  natsOptions_SetClosedCB(settings, closed, state);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Client>> Client::Connect(const NatsOptions& options) {
  natsOptions* settings = nullptr;
  SLINKY_RETURN_IF_ERROR(ToStatus(natsOptions_Create(&settings)));
  const Owned<natsOptions, natsOptions_Destroy> owned_settings(settings);
  natsOptions_SetName(settings, "slinkyd");
  natsOptions_SetSendAsap(settings, true);
  SetRecovery(options.timeout, settings);
  SLINKY_RETURN_IF_ERROR(SetServers(options.urls, settings));
  SLINKY_RETURN_IF_ERROR(SetCredentials(options.credentials, settings));
  SLINKY_RETURN_IF_ERROR(SetTls(options, settings));

  std::unique_ptr<Client> client(new Client(options));
  auto state = std::make_unique<SharedState>(client->state_);
  TrackConnection(state.get(), settings);
  natsConnection* connection = nullptr;
  const natsStatus connected = natsConnection_Connect(&connection, settings);
  if (connected != NATS_OK) {
    const absl::Status cause = ToStatus(connected);
    // libnats quotes a URL that it cannot parse.
    const bool quotes_password = absl::StrContains(cause.message(), "@");
    return absl::Status(
        cause.code(),
        absl::StrCat("cannot connect to ", Hosts(options.urls), ": ",
                     quotes_password ? natsStatus_GetText(connected) : cause.message(),
                     "; check that nats-server runs there, and the credentials and TLS settings"));
  }
  std::ignore = state.release();
  client->connection_.reset(connection);
  client->max_payload_ = natsConnection_GetMaxPayload(connection);

  jsOptions jetstream_settings;
  jsOptions_Init(&jetstream_settings);
  jetstream_settings.Wait = options.timeout.count();
  jsCtx* jetstream = nullptr;
  SLINKY_RETURN_IF_ERROR(
      ToStatus(natsConnection_JetStream(&jetstream, connection, &jetstream_settings)));
  client->jetstream_.reset(jetstream);
  return client;
}

Client::~Client() {
  // Lets the last acknowledgements arrive.
  if (CheckConnected().ok()) natsConnection_FlushTimeout(connection_.get(), 200);
}

}  // namespace slinky::store::nats
