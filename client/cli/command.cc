#include "client/cli/command.h"

#include "absl/strings/str_split.h"
#include "client/cli/terminal.h"
#include "core/status_macros.h"
#include "core/text/decode.h"

namespace slinky::cli {

void Context::Declare(Arguments& arguments) {
  arguments.Option("--server", "ADDRESS",
                   "HOST:PORT or unix:PATH; several, with commas, to fail over (SLINKY_SERVER). "
                   "Default: a private server, started on demand",
                   &servers_);
  arguments.Option("--token-file", "FILE", "Holds a bearer token (or set SLINKY_TOKEN to it)",
                   &token_file_);
  arguments.Flag("--tls", "Use TLS, trusting the system's authorities (SLINKY_TLS)", &options_.tls);
  arguments.Option("--tls-ca", "FILE", "Use TLS, trusting this authority (SLINKY_TLS_CA)",
                   &options_.ca_file);
  arguments.Option("--tls-cert", "FILE", "A client certificate (SLINKY_TLS_CERT)",
                   &options_.certificate_file);
  arguments.Option("--tls-key", "FILE", "Its private key (SLINKY_TLS_KEY)", &options_.key_file);
  arguments.Flag("--insecure", "Send the token to another machine without TLS", &options_.insecure);
  arguments.Option("--retry", "SECONDS", "How long to keep trying a server that is lost (30)",
                   &retry_seconds_);
}

absl::StatusOr<client::Client> Context::Connect() const {
  client::ConnectionOptions options = options_;
  if (!servers_.empty()) options.addresses.clear();
  for (const std::string& list : servers_) {
    const std::vector<std::string> addresses = absl::StrSplit(list, ',');
    for (const std::string& address : addresses)
      options.addresses.emplace_back(text::Trim(address));
  }
  if (!token_file_.empty()) {
    SLINKY_ASSIGN_OR_RETURN(const std::string bytes, text::ReadFile(token_file_, 1 << 16));
    SLINKY_ASSIGN_OR_RETURN(const std::string token, text::Decode(bytes));
    options.token = text::Trim(token);
    if (options.token.empty()) return absl::InvalidArgumentError(token_file_ + " holds no token");
  }
  if (retry_seconds_) options.retry_seconds = options.connect_seconds = *retry_seconds_;
  options.on_retry = Note;
  return client::Client::Connect(options);
}

std::vector<CommandEntry>& AllCommands() {
  static std::vector<CommandEntry> commands;
  return commands;
}

}  // namespace slinky::cli
