// server start and server stop.
#include "client/cli/command.h"
#include "client/cli/terminal.h"
#include "client/cpp/private_server.h"
#include "core/status_macros.h"

namespace slinky::cli {
namespace {

class StartServer : public Command {
  void Declare(Arguments& /*arguments*/) override {}

  absl::Status Run(Context& /*context*/) override {
    SLINKY_ASSIGN_OR_RETURN(const client::PrivateServer server, client::PrivateServer::Locate());
    SLINKY_RETURN_IF_ERROR(server.EnsureRunning());
    Print(server.address());
    return absl::OkStatus();
  }
};

class StopServer : public Command {
  void Declare(Arguments& /*arguments*/) override {}

  absl::Status Run(Context& /*context*/) override {
    SLINKY_ASSIGN_OR_RETURN(const client::PrivateServer server, client::PrivateServer::Locate());
    SLINKY_ASSIGN_OR_RETURN(const bool was_running, server.Stop());
    if (!was_running) Note("The private server was not running.");
    return absl::OkStatus();
  }
};

const Registration<StartServer> kStart("server start", Topic::kOther,
                                       "See that your private server runs, and print its address");
const Registration<StopServer> kStop("server stop", Topic::kOther,
                                     "Stop your private server; its jobs go on at the next start");

}  // namespace
}  // namespace slinky::cli
