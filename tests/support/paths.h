#ifndef SLINKY_TESTS_SUPPORT_PATHS_H_
#define SLINKY_TESTS_SUPPORT_PATHS_H_

#include <filesystem>
#include <string>

namespace slinky::testing {

// A file of the checkout, such as "examples/train76.yaml".
std::filesystem::path SourcePath(const std::string& relative);

// A built program, such as "slinkyd".
std::filesystem::path ProgramPath(const std::string& name);

// An empty folder that goes with the object. Its path is short enough for a Unix socket.
class ScratchFolder {
 public:
  ScratchFolder();
  ~ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_SUPPORT_PATHS_H_
