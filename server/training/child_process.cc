#include "server/training/child_process.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <ctime>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/base/archive.h"
#include "core/status_macros.h"

namespace slinky::server {
namespace {

constexpr int kPollMilliseconds = 20;
// Apart from standard output, which a library might write to.
constexpr int kMessageDescriptor = 3;

absl::Status SystemFault(const std::string& what, int error = errno) {
  return absl::InternalError(absl::StrCat(what, ": ", std::strerror(error)));
}

bool WriteAll(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(written);
  }
  return true;
}

// Appends what one read gives; false at the end.
bool ReadSome(int descriptor, std::string& bytes) {
  std::array<char, 1 << 16> buffer;
  const ssize_t count = read(descriptor, buffer.data(), buffer.size());
  if (count > 0) bytes.append(buffer.data(), count);
  return count > 0 || (count < 0 && errno == EINTR);
}

// Ours, after settings that keep LibTorch's libraries from starting a thread for each core.
std::vector<char*> ChildEnvironment() {
  static char blas[] = "OPENBLAS_NUM_THREADS=1";
  static char openmp[] = "OMP_NUM_THREADS=1";
  std::vector<char*> variables = {blas, openmp};
  for (char** variable = environ; *variable; ++variable) variables.push_back(*variable);
  variables.push_back(nullptr);
  return variables;
}

// Gives an errno. The child gets its own process group, so that a terminal's Ctrl-C reaches the
// server alone, which then drains.
int Spawn(std::string program, int input, int output, pid_t* pid) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, output, kMessageDescriptor);
  posix_spawn_file_actions_addclosefrom_np(&files, kMessageDescriptor + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  // It leaves SIGTERM to the server too: a service manager may send that to both.
  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGTERM);
  posix_spawnattr_setsigmask(&attributes, &blocked);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
  std::string parent = absl::StrCat(getpid());
  char* arguments[] = {program.data(), parent.data(), nullptr};
  const int error =
      posix_spawn(pid, program.c_str(), &files, &attributes, arguments, ChildEnvironment().data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  return error;
}

double Seconds(const timeval& time) {
  return static_cast<double>(time.tv_sec) + 1e-6 * static_cast<double>(time.tv_usec);
}

}  // namespace

ChildProcess::~ChildProcess() {
  End();
  if (output_ >= 0) close(output_);
}

// The input is a file in memory, so that the parent never waits for the child to read it.
absl::Status ChildProcess::Start(const std::filesystem::path& program, std::string_view input) {
  const int file = memfd_create("slinky-train", MFD_CLOEXEC);
  if (file < 0) return SystemFault("cannot make the trainer's input");
  const absl::Cleanup close_file = [&] { close(file); };
  std::array<int, 2> ends;
  if (!WriteAll(file, input) || lseek(file, 0, SEEK_SET) != 0 ||
      pipe2(ends.data(), O_CLOEXEC) != 0) {
    return SystemFault("cannot make the trainer's input");
  }
  output_ = ends[0];
  const int error = Spawn(program, file, ends[1], &pid_);
  close(ends[1]);
  if (error == 0) return absl::OkStatus();
  pid_ = 0;
  return absl::FailedPreconditionError(absl::StrCat("cannot start ", program.string(), ": ",
                                                    std::strerror(error),
                                                    "; install it beside slinkyd"));
}

absl::StatusOr<std::string> ChildProcess::Receive(const StopCheck& stop) {
  SLINKY_RETURN_IF_ERROR(Fill(sizeof(uint64_t), stop));
  const size_t size = sizeof(uint64_t) + ArchiveReader(received_).Get<uint64_t>();
  SLINKY_RETURN_IF_ERROR(Fill(size, stop));
  std::string message(ArchiveReader(received_).GetString());
  received_.erase(0, size);
  return message;
}

absl::Status ChildProcess::Fill(size_t size, const StopCheck& stop) {
  while (!stop()) {
    if (received_.size() >= size) return absl::OkStatus();
    pollfd readable = {.fd = output_, .events = POLLIN};
    if (poll(&readable, 1, kPollMilliseconds) <= 0 || ReadSome(output_, received_)) continue;
    const int status = Reap();
    return absl::InternalError(absl::StrCat(
        "the trainer ended early, ",
        WIFSIGNALED(status) ? absl::StrCat("by signal ", WTERMSIG(status))
                            : absl::StrCat("with exit code ", WEXITSTATUS(status)),
        "; see the server's log, and resume the job to go on from its last checkpoint"));
  }
  return absl::CancelledError("the training was stopped");
}

int ChildProcess::Reap() {
  int status = 0;
  rusage usage{};
  while (wait4(pid_, &status, 0, &usage) < 0 && errno == EINTR) {
  }
  pid_ = 0;
  cpu_seconds_ = Seconds(usage.ru_utime) + Seconds(usage.ru_stime);
  return status;
}

double ChildProcess::CpuSeconds() const {
  clockid_t clock{};
  timespec time{};
  if (pid_ == 0 || clock_getcpuclockid(pid_, &clock) != 0 || clock_gettime(clock, &time) != 0) {
    return cpu_seconds_;
  }
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

double ChildProcess::End() {
  if (pid_ > 0) {
    kill(pid_, SIGKILL);
    Reap();
  }
  return cpu_seconds_;
}

absl::StatusOr<std::string> MeetParent(const std::string& parent) {
  // The parent may have died while LibTorch was loading.
  if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || absl::StrCat(getppid()) != parent) {
    return absl::FailedPreconditionError("this program is for slinkyd to run; use `slinky train`");
  }
  std::string input;
  while (ReadSome(STDIN_FILENO, input)) {
  }
  return input;
}

void SendToParent(std::string_view message) {
  ArchiveWriter framed;
  framed.PutString(message);
  if (!WriteAll(kMessageDescriptor, std::move(framed).Finish())) _exit(1);
}

}  // namespace slinky::server
