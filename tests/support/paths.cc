#include "tests/support/paths.h"

#include <cerrno>
#include <cstdlib>
#include <system_error>

namespace slinky::testing {

std::filesystem::path SourcePath(const std::string& relative) {
  return std::filesystem::path(SLINKY_SOURCE_DIR) / relative;
}

std::filesystem::path ProgramPath(const std::string& name) {
  return std::filesystem::path(SLINKY_BUILD_DIR) / "bin" / name;
}

ScratchFolder::ScratchFolder() {
  std::string pattern = "/tmp/slinky-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::system_error(errno, std::generic_category());
  path_ = pattern;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace slinky::testing
