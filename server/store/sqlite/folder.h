// The files of a data folder, and one process's hold on them.
#ifndef SLINKY_SERVER_STORE_SQLITE_FOLDER_H_
#define SLINKY_SERVER_STORE_SQLITE_FOLDER_H_

#include <cstdint>
#include <filesystem>
#include <memory>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace slinky::store::sqlite {

// Bytes 18 and 19 of a SQLite file say whether it goes with a write-ahead log.
inline constexpr int kLogModeOffset = 18;
inline constexpr char kWithoutLog = 1;

// Even a deletion needs room in the write-ahead log. So the log's first megabytes are allocated
// once and never given back: between runs they lie in a reserve file, which becomes the next log.
// A disk can then fill any number of times.
class Folder {
 public:
  // Makes the folder if it is missing. FAILED_PRECONDITION if another process has it.
  static absl::StatusOr<std::unique_ptr<Folder>> Lock(const std::filesystem::path& path);
  ~Folder();

  // Absolute, so that SQLite cannot take it for a URI.
  std::filesystem::path database() const { return path_ / "slinky.db"; }
  // Where a backup is copied to and checked, before Replace.
  std::filesystem::path candidate() const { return path_ / "slinky.candidate"; }

  // Before the database is opened: refuses files that do not belong together, and turns the
  // reserve into the log.
  absl::Status Prepare() const;
  // While it is open. RESOURCE_EXHAUSTED if the disk has no room.
  absl::Status AllocateLog() const;
  // Lengthens the database's file to at least `bytes`, with the same error. For one thread at a
  // time. The folder must then outlive every connection to that file.
  absl::Status AllocateDatabase(int64_t bytes);
  // Before it is closed: keeps the log's room as the reserve, once SQLite has removed the log.
  void KeepLogAsReserve() const;

  // Puts the candidate in the database's place. Gives the new subfolder that holds what was there,
  // or an empty path if nothing was.
  absl::StatusOr<std::filesystem::path> Replace() const;

  // What the file system has left for this user.
  uintmax_t FreeBytes() const;
  // For the errno of an operation on the folder's files.
  absl::Status Fault(int error) const;

 private:
  explicit Folder(const std::filesystem::path& path) : path_(std::filesystem::absolute(path)) {}

  std::filesystem::path log() const { return path_ / "slinky.db-wal"; }
  std::filesystem::path reserve() const { return path_ / "slinky.reserve"; }
  // The candidate's name while Replace is under way.
  std::filesystem::path successor() const { return path_ / "slinky.restored"; }

  const std::filesystem::path path_;
  int lock_file_ = -1;
  // It stays open, since closing it would drop SQLite's locks on the file.
  int database_file_ = -1;
};

// Waits until a file, or a folder's list of names, is on the disk. Gives an errno.
int Sync(const std::filesystem::path& path);

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_FOLDER_H_
