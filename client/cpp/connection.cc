#include "client/cpp/connection.h"

#include <arpa/inet.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstdlib>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "grpc/grpc.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/security/credentials.h"
#include "proto/convert/status.h"

namespace slinky::client {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr int kMaxMessageBytes = 64 << 20;
constexpr size_t kMaxPemBytes = 16 << 20;
constexpr Seconds kFirstPause(0.02), kLongestPause(0.5);

std::string Environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

bool IsOnThisMachine(const std::string& address) {
  if (address.starts_with("unix:")) return true;
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr ip{};
  return host == "localhost" || host == "[::1]" ||
         (inet_pton(AF_INET, host.c_str(), &ip) == 1 && ntohl(ip.s_addr) >> 24 == 127);
}

absl::Status CheckAddress(const std::string& address) {
  if (address.starts_with("unix:") && address.size() > 5) return absl::OkStatus();
  const size_t colon = address.rfind(':');
  int port = 0;
  if (colon != std::string::npos && colon > 0 && address.find("//") == std::string::npos &&
      absl::SimpleAtoi(address.substr(colon + 1), &port) && port > 0 && port < 65536) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      text::Quote(address), " is not a server's address; give HOST:PORT or unix:PATH"));
}

bool UsesTls(const ConnectionOptions& options) {
  return options.tls || !options.ca_file.empty() || !options.certificate_file.empty() ||
         !options.key_file.empty();
}

absl::Status CheckOptions(const ConnectionOptions& options) {
  if (!std::ranges::all_of(options.token, [](char c) { return c > ' ' && c <= '~'; })) {
    return absl::InvalidArgumentError("the token must be one word of printable ASCII");
  }
  for (const std::string& address : options.addresses) {
    SLINKY_RETURN_IF_ERROR(CheckAddress(address));
    if (options.token.empty() || UsesTls(options) || options.insecure) continue;
    if (IsOnThisMachine(address)) continue;
    return absl::FailedPreconditionError(absl::StrCat(
        "the token would travel to ", address, " in the clear; use --tls, or else --insecure"));
  }
  if (options.certificate_file.empty() != options.key_file.empty()) {
    return absl::InvalidArgumentError("a client certificate and its key go together; give both");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> ReadPem(const std::string& path) {
  if (path.empty()) return "";
  SLINKY_ASSIGN_OR_RETURN(std::string pem, text::ReadFile(path, kMaxPemBytes));
  if (pem.find("-----BEGIN ") != std::string::npos) return pem;
  return absl::InvalidArgumentError(path + " is not a PEM file");
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> CredentialsOf(
    const ConnectionOptions& options) {
  if (!UsesTls(options)) return grpc::InsecureChannelCredentials();
  grpc::SslCredentialsOptions ssl;
  SLINKY_ASSIGN_OR_RETURN(ssl.pem_root_certs, ReadPem(options.ca_file));
  SLINKY_ASSIGN_OR_RETURN(ssl.pem_cert_chain, ReadPem(options.certificate_file));
  SLINKY_ASSIGN_OR_RETURN(ssl.pem_private_key, ReadPem(options.key_file));
  return grpc::SslCredentials(ssl);
}

grpc::ChannelArguments ArgumentsFor(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // A new channel must try at once, not inherit the back-off of the one that it replaces.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // Despite its name, this is the time allowed for connecting.
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5'000);
  // Pings find a server that has gone silent while a call waits on it.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 10'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  if (IsOnThisMachine(address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return arguments;
}

// A server that shuts down cancels the calls that it still has.
bool IsLost(const grpc::Status& status) {
  return status.error_code() == grpc::StatusCode::UNAVAILABLE ||
         status.error_code() == grpc::StatusCode::CANCELLED;
}

// Whether a slinkyd sent this UNAVAILABLE, as it does while NATS elects a leader. The address is
// then right, and worth waiting for.
bool CameFromServer(const grpc::ClientContext& context) {
  return context.GetServerTrailingMetadata().contains("slinky-answered");
}

void Pause(Seconds time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
}

}  // namespace

ConnectionOptions OptionsFromEnvironment() {
  ConnectionOptions options;
  const std::vector<std::string> addresses =
      absl::StrSplit(Environment("SLINKY_SERVER"), ',', absl::SkipWhitespace());
  for (const std::string& address : addresses) options.addresses.emplace_back(text::Trim(address));
  options.token = text::Trim(Environment("SLINKY_TOKEN"));
  const std::string tls = Environment("SLINKY_TLS");
  options.tls = !tls.empty() && tls != "0" && tls != "false";
  options.ca_file = Environment("SLINKY_TLS_CA");
  options.certificate_file = Environment("SLINKY_TLS_CERT");
  options.key_file = Environment("SLINKY_TLS_KEY");
  return options;
}

absl::StatusOr<std::shared_ptr<Connection>> Connection::Create(const ConnectionOptions& options) {
  // Never undone: gRPC's shutdown can wait ten seconds for a poller, when the last channel goes.
  static std::once_flag initialized;
  std::call_once(initialized, grpc_init);
  std::shared_ptr<Connection> connection(new Connection);
  connection->options_ = options;
  if (options.addresses.empty()) {
    SLINKY_ASSIGN_OR_RETURN(connection->private_server_, PrivateServer::Locate());
    connection->options_ = {.addresses = {connection->private_server_->address()},
                            .retry_seconds = options.retry_seconds,
                            .connect_seconds = options.retry_seconds,
                            .on_retry = options.on_retry};
    SLINKY_RETURN_IF_ERROR(connection->private_server_->EnsureRunning());
  }
  SLINKY_RETURN_IF_ERROR(CheckOptions(connection->options_));
  SLINKY_ASSIGN_OR_RETURN(connection->credentials_, CredentialsOf(connection->options_));
  connection->channels_.resize(connection->options_.addresses.size());
  return connection;
}

absl::Status Connection::Call(const std::function<grpc::Status(Attempt&)>& call,
                              std::stop_token stop) {
  Clock::time_point lost_since;
  Seconds pause = kFirstPause;
  for (size_t failures = 0; !stop.stop_requested();) {
    const size_t server = current_;
    Attempt attempt = Begin(server);
    const std::stop_callback cancel(stop, [&] { attempt.context->TryCancel(); });
    const grpc::Status status = call(attempt);
    if (!IsLost(status)) {
      answered_ = true;
      return FromGrpc(status);
    }
    if (stop.stop_requested()) break;
    Abandon(server, attempt.channel);
    if (!attempt.repeatable) return Unreachable(status);
    if (attempt.progressed || (attempt.context && CameFromServer(*attempt.context)))
      answered_ = true;
    if (attempt.progressed || failures == 0) {
      failures = 0;
      lost_since = Clock::now();
      pause = kFirstPause;
      if (answered_ && options_.on_retry) {
        options_.on_retry(absl::StrCat("lost ", options_.addresses[server], "; trying again"));
      }
    }
    if (++failures % channels_.size() != 0) continue;
    const Seconds patience(answered_ ? options_.retry_seconds : options_.connect_seconds);
    if (Clock::now() - lost_since >= patience) return Unreachable(status);
    Pause(pause, stop);
    pause = std::min(2 * pause, kLongestPause);
    if (private_server_) SLINKY_RETURN_IF_ERROR(private_server_->EnsureRunning());
  }
  return absl::CancelledError("interrupted");
}

std::string Connection::address() const { return options_.addresses[current_]; }

Attempt Connection::Begin(size_t server) {
  Attempt attempt{.context = std::make_unique<grpc::ClientContext>()};
  if (!options_.token.empty()) {
    attempt.context->AddMetadata("authorization", "Bearer " + options_.token);
  }
  const std::lock_guard lock(mutex_);
  if (channels_[server] == nullptr) {
    const std::string& address = options_.addresses[server];
    channels_[server] = grpc::CreateCustomChannel(address, credentials_, ArgumentsFor(address));
  }
  attempt.channel = channels_[server];
  return attempt;
}

// Calls that fail together move on by one server, not by one each.
void Connection::Abandon(size_t server, const std::shared_ptr<grpc::Channel>& channel) {
  const std::lock_guard lock(mutex_);
  if (channels_[server] == channel) channels_[server] = nullptr;
  if (current_ == server) current_ = (server + 1) % channels_.size();
}

absl::Status Connection::Unreachable(const grpc::Status& last) const {
  std::string cause = last.error_message();
  const bool never_connected = cause.starts_with("failed to connect");
  if (never_connected) cause.erase(0, cause.rfind(": ") + 2);
  return absl::UnavailableError(absl::StrCat(
      "no service at ", absl::StrJoin(options_.addresses, ", "), ": ", cause,
      never_connected ? "; check that slinkyd runs there, and that both sides agree on TLS" : ""));
}

absl::Status FromGrpc(const grpc::Status& status) { return convert::FromGrpc(status); }

}  // namespace slinky::client
