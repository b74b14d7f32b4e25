// slinkyd, the server.
#include <fcntl.h>
#include <grpc/grpc.h>
#include <malloc.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>
#include <sysexits.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "server/daemon/daemon.h"
#include "server/daemon/settings.h"

namespace slinky::server {
namespace {

constexpr int kExitUsage = 2;
// gRPC serializes a large reply into pieces of 1 MiB, each behind a small header of its own.
constexpr int kLargestReusedBytes = (1 << 20) + (64 << 10);
constexpr double kHealthCheckSeconds = 1;

std::map<std::string, std::string> Environment() {
  std::map<std::string, std::string> variables;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    variables.insert(absl::StrSplit(*entry, absl::MaxSplits('=', 1)));
  }
  return variables;
}

// Gives the signals that end the server. Threads that start later inherit the mask, so these are
// left for the main thread to wait for.
sigset_t PrepareProcess() {
  // Writing to a closed pipe or past a file size limit is an error to report, not a death.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  // Batches of frames and the pieces of replies are up to a megabyte. By default the C library
  // would get each from the kernel and give it back, at the cost of a page fault for every 4 KiB.
  mallopt(M_MMAP_THRESHOLD, kLargestReusedBytes);
  mallopt(M_TRIM_THRESHOLD, 4 * kLargestReusedBytes);
  sigset_t ending;
  sigemptyset(&ending);
  sigaddset(&ending, SIGINT);
  sigaddset(&ending, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &ending, nullptr);
  return ending;
}

void Announce(const Daemon& daemon, const Settings& settings) {
  spdlog::info("slinkyd {} listens on {}; workers: {}; store: {}", Release(), daemon.address(),
               settings.workers,
               settings.store.nats.urls.empty() ? settings.store.folder.string() : "NATS");
  if (settings.ready_descriptor == 0) return;
  dprintf(settings.ready_descriptor, "%s\n%s\n", daemon.address().c_str(),
          daemon.http_address().c_str());
  close(settings.ready_descriptor);
}

// Gives the reason to end, or the fault that a new start may mend.
absl::StatusOr<const char*> Serve(Daemon& daemon, const Settings& settings,
                                  const sigset_t& ending) {
  while (true) {
    double seconds = kHealthCheckSeconds;
    if (settings.idle_exit_seconds > 0) {
      seconds = std::min(seconds, settings.idle_exit_seconds - daemon.IdleSeconds());
      if (seconds <= 0) return "nothing to do";
    }
    const timespec timeout{.tv_sec = static_cast<time_t>(seconds),
                           .tv_nsec = static_cast<int64_t>(1e9 * std::fmod(seconds, 1))};
    const int signal = sigtimedwait(&ending, nullptr, &timeout);
    if (signal > 0) return signal == SIGINT ? "SIGINT" : "SIGTERM";
    SLINKY_RETURN_IF_ERROR(daemon.CheckHealth());
  }
}

int ExitCodeOf(const absl::Status& failure) {
  return store::IsFolderInUse(failure) ? EX_TEMPFAIL : EXIT_FAILURE;
}

int Restore(const Settings& settings) {
  const auto aside = store::Restore(settings.restore, settings.store.folder);
  if (!aside.ok()) {
    std::fprintf(stderr, "slinkyd: --restore: %s\n", std::string(aside.status().message()).c_str());
    return ExitCodeOf(aside.status());
  }
  std::printf("Restored %s into %s.\n", settings.restore.c_str(), settings.store.folder.c_str());
  if (!aside->empty()) std::printf("What was there is now in %s.\n", aside->c_str());
  return EXIT_SUCCESS;
}

int Main(const std::vector<std::string>& flags) {
  for (const std::string& flag : flags) {
    if (flag != "--help" && flag != "-h" && flag != "--version") continue;
    std::fputs((flag == "--version" ? "slinkyd " + Release() + "\n" : Usage()).c_str(), stdout);
    return EXIT_SUCCESS;
  }
  const absl::StatusOr<Settings> settings = ReadSettings(flags, Environment());
  if (!settings.ok()) {
    std::fprintf(stderr, "slinkyd: %s\n", std::string(settings.status().message()).c_str());
    return kExitUsage;
  }
  if (!settings->restore.empty()) return Restore(*settings);
  // A training's child program must not hold it open.
  if (settings->ready_descriptor > STDERR_FILENO &&
      fcntl(settings->ready_descriptor, F_SETFD, FD_CLOEXEC) != 0) {
    std::fprintf(stderr, "slinkyd: --ready-fd: %d is not open\n", settings->ready_descriptor);
    return kExitUsage;
  }
  const sigset_t ending = PrepareProcess();
  SetUpLogging(settings->log_format, settings->log_level);
  // Never undone: gRPC's own shutdown can wait 10 s for a poller, with the data folder still held.
  grpc_init();
  absl::StatusOr<std::unique_ptr<Daemon>> daemon = Daemon::Start(*settings);
  if (!daemon.ok()) {
    spdlog::set_level(spdlog::level::err);
    spdlog::error("{}", std::string(daemon.status().message()));
    return ExitCodeOf(daemon.status());
  }
  Announce(**daemon, *settings);
  const absl::StatusOr<const char*> reason = Serve(**daemon, *settings, ending);
  if (reason.ok()) {
    spdlog::info("Draining: {}", *reason);
  } else {
    spdlog::error("Exiting, to be started again: {}", std::string(reason.status().message()));
  }
  const int code = reason.ok() ? EXIT_SUCCESS : EX_UNAVAILABLE;
  (*daemon)->set_exit_code(code);
  daemon->reset();
  spdlog::info("Stopped");
  return code;
}

}  // namespace
}  // namespace slinky::server

int main(int argc, char** argv) { return slinky::server::Main({argv + 1, argv + argc}); }
