#include "server/daemon/machine.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>
#include <vector>

#include "absl/strings/str_split.h"

namespace slinky::server {
namespace {

namespace fs = std::filesystem;

constexpr int64_t kNoLimit = std::numeric_limits<int64_t>::max();

// The least number in the files called `name`, from `mount` down to `group`. "max" means none. In a
// container the mount is often the group itself, and the folders below it are missing.
int64_t LeastLimit(fs::path mount, const fs::path& group, const char* name) {
  const auto read = [&] {
    int64_t limit = 0;
    return std::ifstream(mount / name) >> limit ? limit : kNoLimit;
  };
  int64_t least = read();
  for (const fs::path& part : group.relative_path()) {
    mount /= part;
    least = std::min(least, read());
  }
  return least;
}

int64_t CgroupLimit(const fs::path& root) {
  const fs::path mount = root / "sys/fs/cgroup";
  std::ifstream groups(root / "proc/self/cgroup");
  int64_t least = kNoLimit;
  for (std::string line; std::getline(groups, line);) {
    // "ID:CONTROLLERS:PATH", with no controllers in version 2.
    const std::vector<std::string> parts = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (parts.size() != 3) continue;
    if (parts[1].empty()) least = std::min(least, LeastLimit(mount, parts[2], "memory.max"));
    if (parts[1] == "memory") {
      least = std::min(least, LeastLimit(mount / "memory", parts[2], "memory.limit_in_bytes"));
    }
  }
  return least;
}

}  // namespace

int UsableCores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

int64_t UsableMemory(const fs::path& root) {
  int64_t least = std::min(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE), CgroupLimit(root));
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(resource, &limit) == 0) {
      least = static_cast<int64_t>(std::min<rlim_t>(least, limit.rlim_cur));
    }
  }
  return least;
}

}  // namespace slinky::server
