#include "server/store/sqlite/folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <string>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "server/store/common.h"

namespace slinky::store::sqlite {
namespace {

namespace fs = std::filesystem;

// Several times what one step of a deletion writes to the log.
constexpr off_t kLogBytes = 4 << 20;
// Of a log. While they are zero, SQLite takes the log to be empty.
constexpr size_t kLogHeaderBytes = 32;

// Filled up with zeros if the file is shorter or missing.
std::string FirstBytes(const fs::path& file, size_t count) {
  std::string bytes(count, '\0');
  std::ifstream(file, std::ios::binary).read(bytes.data(), static_cast<std::streamsize>(count));
  return bytes;
}

bool Exists(const fs::path& path) { return access(path.c_str(), F_OK) == 0; }

}  // namespace

int Sync(const fs::path& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const int error = file < 0 || fsync(file) != 0 ? errno : 0;
  if (file >= 0) close(file);
  return error;
}

absl::StatusOr<std::unique_ptr<Folder>> Folder::Lock(const fs::path& path) {
  std::unique_ptr<Folder> folder(new Folder(path));
  std::error_code error;
  if (fs::create_directories(path, error)) chmod(path.c_str(), S_IRWXU);
  if (error) return folder->Fault(error.value());
  folder->lock_file_ = open((path / "slinky.lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (folder->lock_file_ < 0) return folder->Fault(errno);
  if (flock(folder->lock_file_, LOCK_EX | LOCK_NB) == 0) return folder;
  if (errno != EWOULDBLOCK) return folder->Fault(errno);
  return FolderInUse(path.string());
}

Folder::~Folder() {
  if (database_file_ >= 0) close(database_file_);
  if (lock_file_ >= 0) close(lock_file_);
}

absl::Status Folder::Prepare() const {
  if (Exists(successor())) {
    return absl::FailedPreconditionError(absl::StrCat(
        "a restore into ", path_.string(), " was cut short; run slinkyd --restore again"));
  }
  const std::string blank(kLogHeaderBytes, '\0');
  const bool log_in_use = FirstBytes(log(), kLogHeaderBytes) != blank;
  const char mode = FirstBytes(database(), kLogModeOffset + 1).back();
  if (log_in_use && mode == kWithoutLog) {
    return absl::DataLossError(absl::StrCat(
        database().string(), " is a copy that was put beside the log of another database, which ",
        "would damage it; use slinkyd --restore FILE"));
  }
  if (!log_in_use && mode > kWithoutLog && Exists(reserve())) {
    const bool blanked =
        (std::fstream(reserve(), std::ios::in | std::ios::out) << blank << std::flush).good();
    if (blanked && Sync(reserve()) == 0) rename(reserve().c_str(), log().c_str());
  }
  unlink(reserve().c_str());
  return absl::OkStatus();
}

// SQLite holds no lock on the log's file, which closing this descriptor would drop.
absl::Status Folder::AllocateLog() const {
  const int file = open(log().c_str(), O_RDWR | O_CLOEXEC);
  if (file < 0) return Fault(errno);
  const int error = posix_fallocate(file, 0, kLogBytes);
  close(file);
  return error == 0 ? absl::OkStatus() : Fault(error);
}

// SQLite could do this, but Debian's build of it writes a byte to each block of the new room.
absl::Status Folder::AllocateDatabase(int64_t bytes) {
  if (database_file_ < 0) database_file_ = open(database().c_str(), O_RDWR | O_CLOEXEC);
  struct stat status {};
  if (database_file_ < 0 || fstat(database_file_, &status) != 0) return Fault(errno);
  if (bytes <= status.st_size) return absl::OkStatus();
  int error = EINTR;
  while (error == EINTR) {
    error = posix_fallocate(database_file_, status.st_size, bytes - status.st_size);
  }
  return error == 0 ? absl::OkStatus() : Fault(error);
}

void Folder::KeepLogAsReserve() const {
  std::error_code ignored;
  fs::create_hard_link(log(), reserve(), ignored);
}

// The old files cannot all move at once. Until the last step, Prepare refuses the folder.
absl::StatusOr<fs::path> Folder::Replace() const {
  if (rename(candidate().c_str(), successor().c_str()) != 0) return Fault(errno);
  if (const int error = Sync(path_)) return Fault(error);
  std::string aside;
  for (const std::string name : {"slinky.db-wal", "slinky.db-shm", "slinky.db"}) {
    if (!Exists(path_ / name)) continue;
    if (aside.empty()) {
      aside = path_ /
              absl::FormatTime("replaced-%Y%m%dT%H%M%SZ-XXXXXX", absl::Now(), absl::UTCTimeZone());
      if (mkdtemp(aside.data()) == nullptr) return Fault(errno);
    }
    if (rename((path_ / name).c_str(), (fs::path(aside) / name).c_str()) != 0) return Fault(errno);
  }
  // It may be a second name of the log that has just been set aside.
  unlink(reserve().c_str());
  if (rename(successor().c_str(), database().c_str()) != 0) return Fault(errno);
  if (const int error = Sync(path_)) return Fault(error);
  return fs::path(aside);
}

uintmax_t Folder::FreeBytes() const {
  std::error_code ignored;
  return fs::space(path_, ignored).available;
}

absl::Status Folder::Fault(int error) const {
  if (error == ENOSPC || error == EDQUOT || error == EFBIG) return DiskFull(path_.string());
  return absl::FailedPreconditionError(absl::StrCat("cannot use the data folder ", path_.string(),
                                                    ": ", std::generic_category().message(error)));
}

}  // namespace slinky::store::sqlite
