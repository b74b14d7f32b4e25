#include "tests/support/server.h"

#include <fcntl.h>
#include <grpcpp/grpcpp.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>
#include <fstream>
#include <sstream>

#include "absl/strings/str_cat.h"

namespace slinky::testing {
namespace {

constexpr int kReadyDescriptor = 3;

std::string ReadAndClose(int descriptor) {
  std::string text;
  char buffer[256];
  while (const ssize_t size = read(descriptor, buffer, sizeof buffer)) {
    if (size > 0) text.append(buffer, size);
    if (size < 0 && errno != EINTR) break;
  }
  close(descriptor);
  return text;
}

// Gives 0 or an errno.
int Spawn(std::vector<std::string> words, const std::string& log, int ready, pid_t* pid) {
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, log.c_str(),
                                   O_WRONLY | O_CREAT | O_APPEND, 0600);
  posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, ready, kReadyDescriptor);
  const int error = posix_spawn(pid, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

}  // namespace

absl::Status TestServer::Start(const std::vector<std::string>& flags) {
  if (pid_ != 0) return absl::FailedPreconditionError("slinkyd is running already");
  // --idle-exit ends a server whose test has crashed.
  std::vector<std::string> words = {ProgramPath("slinkyd"),
                                    "--listen=unix:" + (folder_ / "socket").string(),
                                    "--data=" + data().string(), "--idle-exit=600",
                                    absl::StrCat("--ready-fd=", kReadyDescriptor)};
  words.insert(words.end(), flags.begin(), flags.end());
  int ready[2];
  if (pipe2(ready, O_CLOEXEC) != 0) return absl::InternalError(std::strerror(errno));
  const int error = Spawn(words, folder_ / "log", ready[1], &pid_);
  close(ready[1]);
  std::istringstream addresses(ReadAndClose(ready[0]));
  if (error != 0) return absl::InternalError(absl::StrCat("slinkyd: ", std::strerror(error)));
  if (addresses.str().empty()) {
    const int code = Wait();
    return absl::UnavailableError(absl::StrCat("slinkyd exited with ", code, ": ", Log()));
  }
  std::getline(addresses, address_);
  std::getline(addresses, http_address_);
  return absl::OkStatus();
}

void TestServer::Kill() {
  if (pid_ != 0) kill(pid_, SIGKILL);
  Wait();
}

int TestServer::Stop() {
  if (pid_ != 0) kill(pid_, SIGTERM);
  return Wait();
}

int TestServer::Wait() {
  if (pid_ == 0) return -1;
  int status = 0;
  while (waitpid(pid_, &status, 0) < 0 && errno == EINTR) {
  }
  pid_ = 0;
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

std::shared_ptr<grpc::Channel> TestServer::Channel() const {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 100);
  arguments.SetMaxReceiveMessageSize(-1);
  return grpc::CreateCustomChannel(address_, grpc::InsecureChannelCredentials(), arguments);
}

std::string TestServer::Log() const {
  std::ostringstream text;
  text << std::ifstream(folder_ / "log").rdbuf();
  return text.str();
}

double TestServer::PeakMegabytes() const {
  std::ifstream status(absl::StrCat("/proc/", pid_, "/status"));
  double kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kibibytes;
  }
  return kibibytes * 1024 / 1e6;
}

}  // namespace slinky::testing
