#include "client/cpp/private_server.h"

#include <fcntl.h>
#include <pwd.h>
#include <spawn.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <thread>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/decode.h"

namespace slinky::client {
namespace {

namespace fs = std::filesystem;
using std::chrono_literals::operator""ms;
using std::chrono_literals::operator""s;

constexpr int kReadyDescriptor = 3;
// slinkyd's exit code while another one, perhaps on its way out, has the data folder.
constexpr int kFolderInUse = 75;
constexpr auto kPatience = 20s;
constexpr uintmax_t kMaxLogBytes = 4 << 20;

class Descriptor {
 public:
  explicit Descriptor(int descriptor) : descriptor_(descriptor) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (descriptor_ >= 0) close(descriptor_);
  }

  int get() const { return descriptor_; }

 private:
  int descriptor_;
};

std::optional<fs::path> PathFromEnvironment(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr || *value == '\0') return std::nullopt;
  return fs::absolute(value).lexically_normal();
}

absl::StatusOr<fs::path> UserFolder() {
  if (const auto home = PathFromEnvironment("SLINKY_HOME")) return *home;
  if (const auto data = PathFromEnvironment("XDG_DATA_HOME")) return *data / "slinky";
  if (const auto home = PathFromEnvironment("HOME")) return *home / ".local/share/slinky";
  if (const passwd* user = getpwuid(getuid()))
    return fs::path(user->pw_dir) / ".local/share/slinky";
  return absl::FailedPreconditionError("there is no home folder for the data; set SLINKY_HOME");
}

// The socket has no other guard than the folder that it lies in.
absl::Status MakePrivateFolder(const fs::path& folder) {
  struct stat info {};
  if ((mkdir(folder.c_str(), 0700) != 0 && errno != EEXIST) || lstat(folder.c_str(), &info) != 0) {
    return absl::ErrnoToStatus(errno, "cannot make the folder " + folder.string());
  }
  if (S_ISDIR(info.st_mode) && info.st_uid == geteuid() && (info.st_mode & 077) == 0) {
    return absl::OkStatus();
  }
  return absl::PermissionDeniedError(
      absl::StrCat(folder.string(), " is not a folder that only you can open; remove it"));
}

// A socket's path is limited to about 100 bytes, so that of a deep folder lies in /tmp.
fs::path SocketFor(const fs::path& folder) {
  fs::path socket = folder / "run/socket";
  const std::string& name = socket.native();
  if (name.size() < sizeof(sockaddr_un::sun_path) - 1 && name.find_first_of("%?#,") == name.npos) {
    return socket;
  }
  uint64_t hash = 0xcbf29ce484222325;  // FNV-1a, which is the same in every build.
  for (const char c : name) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return absl::StrCat("/tmp/slinky-", geteuid(), "/", absl::Hex(hash));
}

// The process that listens on the socket, if one does.
std::optional<pid_t> Listener(const fs::path& path) {
  const Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  sockaddr_un address{.sun_family = AF_UNIX};
  path.native().copy(address.sun_path, sizeof(address.sun_path) - 1);
  ucred peer{};
  socklen_t size = sizeof(peer);
  if (connect(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof(address)) != 0 ||
      getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
    return std::nullopt;
  }
  return peer.pid;
}

std::string ServerProgram() {
  if (const auto named = PathFromEnvironment("SLINKYD")) return *named;
  std::error_code error;
  const fs::path beside = fs::read_symlink("/proc/self/exe", error).parent_path() / "slinkyd";
  return !error && fs::exists(beside, error) ? beside.string() : "slinkyd";
}

// In a session of its own and with none of our descriptors, so that it neither gets our Ctrl-C nor
// holds our pipes open.
absl::StatusOr<pid_t> Spawn(std::vector<std::string> words, const fs::path& log, int ready) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, ready, kReadyDescriptor);
  posix_spawn_file_actions_addclosefrom_np(&files, kReadyDescriptor + 1);
  posix_spawn_file_actions_addopen(&files, 0, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, 1, log.c_str(), O_WRONLY | O_CREAT | O_APPEND, 0600);
  posix_spawn_file_actions_adddup2(&files, 1, 2);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t none;
  sigemptyset(&none);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK);

  std::vector<char*> argv;
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  pid_t pid = 0;
  const int error = posix_spawnp(&pid, argv[0], &files, &attributes, argv.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  posix_spawnattr_destroy(&attributes);
  if (error == 0) return pid;
  return absl::ErrnoToStatus(
      error, absl::StrCat("cannot start ", words[0], " (set SLINKYD to it, or use --server)"));
}

// slinkyd writes its addresses once it serves, and then closes the pipe.
bool AwaitReady(int pipe) {
  std::array<char, 512> buffer;
  bool written = false;
  for (ssize_t count = 0; (count = read(pipe, buffer.data(), buffer.size())) != 0;) {
    if (count < 0 && errno != EINTR) break;
    written |= count > 0;
  }
  return written;
}

std::string LastLine(const fs::path& log) {
  const std::string all = text::ReadFile(log, 4 * kMaxLogBytes).value_or("");
  const std::string_view trimmed = text::Trim(all);
  return std::string(trimmed.substr(trimmed.rfind('\n') + 1));
}

}  // namespace

absl::StatusOr<PrivateServer> PrivateServer::Locate() {
  PrivateServer server;
  SLINKY_ASSIGN_OR_RETURN(server.folder_, UserFolder());
  std::error_code error;
  if (fs::create_directories(server.folder_, error)) {
    fs::permissions(server.folder_, fs::perms::owner_all, error);
  }
  if (!error) server.folder_ = fs::canonical(server.folder_, error);
  if (error) return absl::ErrnoToStatus(error.value(), "cannot make the folder for slinky's data");
  server.socket_ = SocketFor(server.folder_);
  SLINKY_RETURN_IF_ERROR(MakePrivateFolder(server.socket_.parent_path()));
  return server;
}

absl::Status PrivateServer::EnsureRunning() const {
  if (Listener(socket_)) return absl::OkStatus();
  // Of several programs that find no server, one starts it and the others wait here.
  const fs::path lock_path = folder_ / "start.lock";
  const Descriptor lock(open(lock_path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (lock.get() < 0 || TEMP_FAILURE_RETRY(flock(lock.get(), LOCK_EX)) != 0) {
    return absl::ErrnoToStatus(errno, "cannot lock " + lock_path.string());
  }
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  while (!Listener(socket_)) {
    absl::Status started = Start();
    if (!absl::IsUnavailable(started) || std::chrono::steady_clock::now() > deadline)
      return started;
    std::this_thread::sleep_for(100ms);
  }
  return absl::OkStatus();
}

absl::Status PrivateServer::Start() const {
  const fs::path log = folder_ / "server.log";
  std::error_code error;
  if (fs::file_size(log, error) > kMaxLogBytes && !error) {
    fs::rename(log, folder_ / "server.old.log", error);
  }
  std::vector<std::string> words = {ServerProgram(), "--listen=" + address(), "--http=off",
                                    "--data=" + (folder_ / "data").string(),
                                    absl::StrCat("--ready-fd=", kReadyDescriptor)};
  if (std::getenv("SLINKYD_IDLE_EXIT") == nullptr) words.emplace_back("--idle-exit=120");

  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return absl::ErrnoToStatus(errno, "cannot make a pipe");
  const Descriptor ready(ends[0]);
  SLINKY_ASSIGN_OR_RETURN(const pid_t pid, Spawn(words, log, Descriptor(ends[1]).get()));
  if (AwaitReady(ready.get())) {
    // A program that outlives the server must not keep it as a zombie.
    std::thread([pid] { TEMP_FAILURE_RETRY(waitpid(pid, nullptr, 0)); }).detach();
    return absl::OkStatus();
  }
  int status = 0;
  TEMP_FAILURE_RETRY(waitpid(pid, &status, 0));
  const bool in_use = WIFEXITED(status) && WEXITSTATUS(status) == kFolderInUse;
  return {in_use ? absl::StatusCode::kUnavailable : absl::StatusCode::kFailedPrecondition,
          absl::StrCat("the private server did not start: ", LastLine(log), " (see ", log.string(),
                       ")")};
}

absl::StatusOr<bool> PrivateServer::Stop() const {
  const std::optional<pid_t> pid = Listener(socket_);
  if (!pid) return false;
  // A process of another PID namespace shows as 0.
  if (*pid <= 0)
    return absl::FailedPreconditionError("the private server runs in another container");
  if (kill(*pid, SIGTERM) != 0) return absl::ErrnoToStatus(errno, "cannot stop the private server");
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  // Unlike kill(pid, 0), this takes a zombie as ended.
  for (std::error_code error; fs::exists(absl::StrCat("/proc/", *pid, "/exe"), error);) {
    if (std::chrono::steady_clock::now() > deadline) {
      return absl::DeadlineExceededError(
          absl::StrCat("the private server, process ", *pid, ", has not stopped yet"));
    }
    std::this_thread::sleep_for(5ms);
  }
  return true;
}

}  // namespace slinky::client
