#include "proto/files/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <random>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace slinky::files {
namespace {

namespace fs = std::filesystem;

constexpr size_t kBufferBytes = 1 << 16;

absl::Status CannotWrite(const fs::path& path) {
  return absl::ErrnoToStatus(
      errno, absl::StrCat("cannot write ", path == "-" ? "to standard output" : path.string()));
}

fs::path FolderOf(const fs::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

fs::path TemporaryBeside(const fs::path& path) {
  std::random_device random;
  return FolderOf(path) / absl::StrCat(".slinky-", absl::Hex(random()), absl::Hex(random()));
}

bool IsStream(const fs::path& path) {
  std::error_code error;
  return path == "-" || fs::is_other(path, error);
}

}  // namespace

OutputFile::OutputFile(fs::path path, int descriptor)
    : path_(std::move(path)), descriptor_(descriptor) {}

OutputFile::OutputFile(OutputFile&& other) noexcept
    : path_(std::move(other.path_)),
      temporary_(std::exchange(other.temporary_, {})),
      descriptor_(std::exchange(other.descriptor_, -1)),
      direct_(other.direct_),
      buffer_(std::move(other.buffer_)),
      flushed_(other.flushed_),
      status_(std::move(other.status_)) {}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) close(descriptor_);
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

absl::StatusOr<OutputFile> OutputFile::Create(const fs::path& path) {
  if (IsStream(path)) {
    OutputFile file(path, path == "-" ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3)
                                      : open(path.c_str(), O_WRONLY | O_CLOEXEC));
    if (file.descriptor_ < 0) return CannotWrite(path);
    file.direct_ = true;
    return file;
  }
  std::error_code error;
  if (path.filename().empty() || fs::is_directory(path, error)) {
    return absl::InvalidArgumentError(
        absl::StrCat("\"", path.string(), "\" is no name for a file"));
  }
  if (access(path.c_str(), W_OK) != 0 && errno != ENOENT) return CannotWrite(path);
  // A link keeps pointing to the file that it did.
  const fs::path target = fs::is_symlink(path, error) ? fs::canonical(path, error) : path;
  return CreateUnnamed(target.empty() ? path : target);
}

absl::StatusOr<OutputFile> OutputFile::Scratch(const fs::path& path) {
  std::error_code error;
  return CreateUnnamed(IsStream(path) ? fs::temp_directory_path(error) / "scratch" : path);
}

// O_TMPFILE leaves nothing behind even if the program is killed. Not all file systems have it.
absl::StatusOr<OutputFile> OutputFile::CreateUnnamed(const fs::path& path) {
  OutputFile file(path, open(FolderOf(path).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666));
  if (file.descriptor_ >= 0) return file;
  const fs::path temporary = TemporaryBeside(path);
  file.descriptor_ = open(temporary.c_str(), O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
  if (file.descriptor_ < 0) return CannotWrite(path);
  file.temporary_ = temporary;
  return file;
}

void OutputFile::Write(std::string_view bytes) {
  buffer_.append(bytes);
  if (buffer_.size() >= kBufferBytes) Flush();
}

void OutputFile::Append(OutputFile& scratch) {
  for (uint64_t at = 0; at < scratch.size() && status_.ok(); at += kBufferBytes) {
    Flush();
    buffer_.resize(std::min<uint64_t>(kBufferBytes, scratch.size() - at));
    scratch.Read(at, buffer_);
    status_.Update(scratch.status_);
  }
}

void OutputFile::Read(uint64_t offset, std::span<char> bytes) {
  Flush();
  for (size_t done = 0; done < bytes.size() && status_.ok();) {
    const ssize_t count = TEMP_FAILURE_RETRY(pread(
        descriptor_, bytes.data() + done, bytes.size() - done, static_cast<off_t>(offset + done)));
    if (count == 0) errno = ENODATA;
    if (count <= 0) return Fail();
    done += count;
  }
}

absl::Status OutputFile::Commit() {
  Flush();
  if (!status_.ok() || direct_) return status_;
  if (struct stat old{}; stat(path_.c_str(), &old) == 0) fchmod(descriptor_, old.st_mode & 0777);
  if (temporary_.empty()) {
    const fs::path temporary = TemporaryBeside(path_);
    const std::string self = absl::StrCat("/proc/self/fd/", descriptor_);
    if (linkat(AT_FDCWD, self.c_str(), AT_FDCWD, temporary.c_str(), AT_SYMLINK_FOLLOW) != 0) {
      return CannotWrite(path_);
    }
    temporary_ = temporary;
  }
  // A network file system may report a full disk only at the close.
  if (close(std::exchange(descriptor_, -1)) != 0 ||
      rename(temporary_.c_str(), path_.c_str()) != 0) {
    return CannotWrite(path_);
  }
  temporary_.clear();
  return absl::OkStatus();
}

void OutputFile::Flush() {
  for (size_t done = 0; done < buffer_.size() && status_.ok();) {
    const ssize_t count =
        TEMP_FAILURE_RETRY(write(descriptor_, buffer_.data() + done, buffer_.size() - done));
    if (count < 0) {
      Fail();
    } else {
      done += count;
    }
  }
  flushed_ += buffer_.size();
  buffer_.clear();
}

void OutputFile::Fail() { status_.Update(CannotWrite(path_)); }

absl::Status WriteFile(const fs::path& path, std::string_view bytes) {
  SLINKY_ASSIGN_OR_RETURN(OutputFile file, OutputFile::Create(path));
  file.Write(bytes);
  return file.Commit();
}

}  // namespace slinky::files
