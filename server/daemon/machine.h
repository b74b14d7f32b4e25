// What the machine, and the container if there is one, let this process use.
#ifndef SLINKY_SERVER_DAEMON_MACHINE_H_
#define SLINKY_SERVER_DAEMON_MACHINE_H_

#include <cstdint>
#include <filesystem>

namespace slinky::server {

int UsableCores();

// The least of the machine's memory, the limits of the process's cgroup and those above it, and its
// resource limits. Tests give another `root` for /proc and /sys.
int64_t UsableMemory(const std::filesystem::path& root = "/");

}  // namespace slinky::server

#endif  // SLINKY_SERVER_DAEMON_MACHINE_H_
