#include "tests/support/nats.h"

#include <arpa/inet.h>
#include <nats/nats.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <ctime>
#include <fstream>
#include <sstream>
#include <thread>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"

namespace slinky::testing {
namespace {

// Where Debian puts it, which is not on most users' PATH.
constexpr char kProgram[] = "/usr/sbin/nats-server";

}  // namespace

NatsServers::NatsServers(int count, const std::string& settings) : servers_(count) {
  std::vector<std::string> routes;
  for (Server& server : servers_) {
    server = {ReservePort(), ReservePort()};
    routes.push_back(absl::StrCat("nats://127.0.0.1:", server.route.number));
  }
  for (int i = 0; i < count; ++i) {
    std::ofstream file(File(i, ".conf"));
    file << "server_name: n" << i << "\nlisten: 127.0.0.1:" << port(i) << "\nlog_file: \""
         << File(i, ".log") << "\"\njetstream { store_dir: \"" << File(i, "") << "\" }\n"
         << settings << "\n";
    if (count == 1) continue;
    file << "cluster { name: test, listen: 127.0.0.1:" << servers_[i].route.number << ", routes: ["
         << absl::StrJoin(routes, ", ") << "] }\n";
  }
}

NatsServers::~NatsServers() {
  KillAll();
  for (const Server& server : servers_) {
    close(server.client.socket);
    close(server.route.socket);
  }
}

NatsServers::Port NatsServers::ReservePort() {
  const int descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const int on = 1;
  setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof(address);
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  if (bind(descriptor, generic, size) != 0 || getsockname(descriptor, generic, &size) != 0) {
    std::perror("cannot reserve a port");
    std::abort();
  }
  return {descriptor, ntohs(address.sin_port)};
}

std::string NatsServers::File(int index, const std::string& suffix) const {
  return folder_ / absl::StrCat("n", index, suffix);
}

absl::Status NatsServers::Start() {
  for (int i = 0; i < std::ssize(servers_); ++i) {
    if (servers_[i].pid != 0) continue;
    std::filesystem::remove(File(i, ".log"));
    const std::string settings = File(i, ".conf");
    const pid_t pid = fork();
    if (pid < 0) return absl::InternalError("cannot fork");
    if (pid == 0) {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      execl(kProgram, "nats-server", "--config", settings.c_str(), nullptr);
      _exit(127);
    }
    servers_[i].pid = pid;
  }
  for (int i = 0; i < std::ssize(servers_); ++i) SLINKY_RETURN_IF_ERROR(AwaitReady(i));
  return absl::OkStatus();
}

absl::Status NatsServers::AwaitReady(int index) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(2);
  while (true) {
    const std::string log =
        (std::ostringstream() << std::ifstream(File(index, ".log")).rdbuf()).str();
    if (absl::StrContains(log, "Server is ready")) return absl::OkStatus();
    if (waitpid(servers_[index].pid, nullptr, WNOHANG) != 0) servers_[index].pid = 0;
    if (servers_[index].pid == 0 || std::chrono::steady_clock::now() > deadline) {
      return absl::InternalError(
          absl::StrCat(kProgram, " did not start; ./run test installs it\n", log));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

void NatsServers::Kill(int index) {
  pid_t& pid = servers_[index].pid;
  if (pid == 0) return;
  kill(pid, SIGKILL);
  waitpid(pid, nullptr, 0);
  pid = 0;
}

void NatsServers::KillAll() {
  for (int i = 0; i < std::ssize(servers_); ++i) Kill(i);
}

void NatsServers::SetPaused(bool paused) {
  for (const Server& server : servers_) {
    if (server.pid != 0) kill(server.pid, paused ? SIGSTOP : SIGCONT);
  }
}

std::string NatsServers::urls() const {
  return absl::StrJoin(servers_, ",", [](std::string* out, const Server& server) {
    absl::StrAppend(out, "nats://127.0.0.1:", server.client.number);
  });
}

absl::StatusOr<int> NatsServers::LeaderOf(const std::string& stream) const {
  natsConnection* connection = nullptr;
  jsCtx* jetstream = nullptr;
  jsStreamInfo* info = nullptr;
  absl::StatusOr<int> leader = absl::UnavailableError(stream + " has no leader");
  if (natsConnection_ConnectTo(&connection, urls().c_str()) == NATS_OK &&
      natsConnection_JetStream(&jetstream, connection, nullptr) == NATS_OK &&
      js_GetStreamInfo(&info, jetstream, stream.c_str(), nullptr, nullptr) == NATS_OK &&
      info->Cluster != nullptr && info->Cluster->Leader != nullptr) {
    leader = info->Cluster->Leader[1] - '0';
  }
  jsStreamInfo_Destroy(info);
  jsCtx_Destroy(jetstream);
  natsConnection_Destroy(connection);
  return leader;
}

double NatsServers::CpuSeconds() const {
  double seconds = 0;
  for (const Server& server : servers_) {
    clockid_t clock = 0;
    timespec time{};
    if (server.pid == 0 || clock_getcpuclockid(server.pid, &clock) != 0) continue;
    clock_gettime(clock, &time);
    seconds += static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  }
  return seconds;
}

}  // namespace slinky::testing
