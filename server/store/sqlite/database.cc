#include "server/store/sqlite/database.h"

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/common.h"
#include "server/store/sqlite/schema.h"

namespace slinky::store::sqlite {
namespace {

constexpr char kDatabaseFile[] = "slinky.db";
constexpr char kLockFile[] = "slinky.lock";
constexpr char kReserveFile[] = "slinky.reserve";
constexpr off_t kReserveBytes = 4 << 20;

// Pages of write-ahead log at which the background thread folds it, and at which a writer that has
// outrun that thread does.
constexpr int kLongLog = 1024;
constexpr int kLongestLog = 8192;

absl::Status FolderError(const std::filesystem::path& folder, int error) {
  if (error == ENOSPC || error == EDQUOT || error == EFBIG) {
    return absl::ResourceExhaustedError(absl::StrCat("the disk that holds ", folder.string(),
                                                     " is full; delete jobs or free some space"));
  }
  return absl::FailedPreconditionError(absl::StrCat("cannot use the data folder ", folder.string(),
                                                    ": ", std::generic_category().message(error)));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> Database::Open(const Options& options) {
  std::unique_ptr<Database> database(new Database(options));
  SLINKY_RETURN_IF_ERROR(database->LockFolder());
  absl::Status status = database->Connect();
  std::error_code ignored;
  if (absl::IsResourceExhausted(status) &&
      std::filesystem::remove(options.folder / kReserveFile, ignored)) {
    status = database->Connect();
  }
  SLINKY_RETURN_IF_ERROR(status);
  database->fold_thread_ =
      std::jthread([self = database.get()](const std::stop_token& stop) { self->FoldLog(stop); });
  return database;
}

Database::Database(const Options& options) : options_(options) {}

Database::~Database() {
  fold_thread_ = {};
  background_.reset();
  reader_.reset();
  writer_.reset();
  if (lock_file_ >= 0) close(lock_file_);
}

absl::Status Database::LockFolder() {
  const std::filesystem::path& folder = options_.folder;
  std::error_code error;
  if (std::filesystem::create_directories(folder, error)) chmod(folder.c_str(), S_IRWXU);
  if (error) return FolderError(folder, error.value());
  lock_file_ = open((folder / kLockFile).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (lock_file_ < 0) return FolderError(folder, errno);
  if (flock(lock_file_, LOCK_EX | LOCK_NB) == 0) return absl::OkStatus();
  if (errno != EWOULDBLOCK) return FolderError(folder, errno);
  return absl::FailedPreconditionError(
      absl::StrCat("the data folder ", folder.string(),
                   " is in use by another server; stop that one, or use another folder"));
}

absl::Status Database::Connect() {
  // An absolute path cannot be taken for a URI.
  const std::filesystem::path file = std::filesystem::absolute(options_.folder / kDatabaseFile);
  SLINKY_ASSIGN_OR_RETURN(writer_, Connection::Open(file));
  SLINKY_RETURN_IF_ERROR(Migrate(Migrations(), file, *writer_));
  SLINKY_RETURN_IF_ERROR(writer_->RunScript(absl::StrCat(
      "PRAGMA journal_mode = WAL; PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY;"
      "PRAGMA journal_size_limit = 16777216; PRAGMA synchronous = ",
      options_.sync ? "FULL" : "NORMAL")));
  sqlite3_wal_hook(
      writer_->handle(),
      [](void* self, sqlite3*, const char*, int pages) {
        static_cast<Database*>(self)->OnCommit(pages);
        return SQLITE_OK;
      },
      this);
  SLINKY_ASSIGN_OR_RETURN(reader_, Connection::Open(file));
  SLINKY_ASSIGN_OR_RETURN(background_, Connection::Open(file));
  // A connection finds the log at its first read.
  SLINKY_RETURN_IF_ERROR(background_->Run("SELECT * FROM tally"));
  return reader_->Run("SELECT * FROM tally");
}

absl::Status Database::MakeReserve() {
  if (has_reserve_) return absl::OkStatus();
  const std::filesystem::path path = options_.folder / kReserveFile;
  const int file = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
  if (file < 0) return FolderError(options_.folder, errno);
  const int error = posix_fallocate(file, 0, kReserveBytes);
  close(file);
  has_reserve_ = error == 0;
  if (has_reserve_) return absl::OkStatus();
  unlink(path.c_str());
  return FolderError(options_.folder, error);
}

void Database::OnCommit(int log_pages) {
  if (log_pages >= kLongestLog) {
    Fold(*writer_, SQLITE_CHECKPOINT_PASSIVE);
  } else if (log_pages >= kLongLog) {
    RequestFold();
  }
}

// If this fails the log keeps the data, and the next write meets the same fault and reports it.
void Database::Fold(Connection& db, int mode) {
  const std::lock_guard lock(folding_mutex_);
  sqlite3_wal_checkpoint_v2(db.handle(), nullptr, mode, nullptr, nullptr);
}

void Database::RequestFold() {
  const std::lock_guard lock(request_mutex_);
  fold_requested_ = true;
  fold_wanted_.notify_one();
}

void Database::FoldLog(const std::stop_token& stop) {
  // The pause keeps a busy writer from causing a flush of the disk at each commit.
  do {
    std::unique_lock lock(request_mutex_);
    if (!fold_wanted_.wait(lock, stop, [this] { return fold_requested_; })) return;
    fold_requested_ = false;
    lock.unlock();
    Fold(*background_, SQLITE_CHECKPOINT_PASSIVE);
  } while (Pause(std::chrono::milliseconds(50), stop));
}

absl::Status Database::Read(Body body) {
  const std::lock_guard lock(read_mutex_);
  return reader_->Transact([&] { return body(*reader_); });
}

absl::Status Database::Grow(int64_t bytes, Body body) {
  const std::lock_guard lock(write_mutex_);
  SLINKY_RETURN_IF_ERROR(MakeReserve());
  return writer_->Transact([&]() -> absl::Status {
    if (options_.quota_bytes > 0) {
      SLINKY_ASSIGN_OR_RETURN(const int64_t stored, StoredBytes(*writer_));
      if (stored + bytes > options_.quota_bytes) return OverQuota(options_.quota_bytes);
    }
    SLINKY_RETURN_IF_ERROR(body(*writer_));
    // Otherwise the log could hold more than the disk has room to fold, and never be emptied.
    return writer_->Allocate();
  });
}

absl::Status Database::Change(Body body) {
  const std::lock_guard lock(write_mutex_);
  const auto attempt = [&] { return writer_->Transact([&] { return body(*writer_); }); };
  absl::Status status = attempt();
  if (!absl::IsResourceExhausted(status)) return status;
  Fold(*writer_, SQLITE_CHECKPOINT_RESTART);
  status = attempt();
  if (!absl::IsResourceExhausted(status)) return status;
  unlink((options_.folder / kReserveFile).c_str());
  has_reserve_ = false;
  return attempt();
}

absl::Status Database::DeleteInSteps(const char* sql, int64_t owner) {
  for (bool more = true; more; std::this_thread::yield()) {
    SLINKY_RETURN_IF_ERROR(Change([&](Connection& db) {
      SLINKY_RETURN_IF_ERROR(db.Run(sql, {owner}));
      more = db.changes() > 0;
      return absl::OkStatus();
    }));
  }
  // Shrinking the file moves pages, which takes room in the log. Without it they stay for reuse.
  for (int64_t free_pages = 1; free_pages > 0; std::this_thread::yield()) {
    const absl::Status shrunk = Change([&](Connection& db) -> absl::Status {
      SLINKY_RETURN_IF_ERROR(db.Run("PRAGMA incremental_vacuum(128)"));
      SLINKY_ASSIGN_OR_RETURN(free_pages, db.Integer("PRAGMA freelist_count"));
      return absl::OkStatus();
    });
    if (!shrunk.ok()) break;
  }
  // The file shrinks when the log is folded.
  RequestFold();
  const std::lock_guard lock(write_mutex_);
  if (!has_reserve_) Fold(*writer_, SQLITE_CHECKPOINT_TRUNCATE);
  return absl::OkStatus();
}

absl::StatusOr<int64_t> Database::StoredBytes(Connection& db) {
  return db.Integer(
      "SELECT (page_count - freelist_count) * page_size "
      "FROM pragma_page_count, pragma_freelist_count, pragma_page_size");
}

}  // namespace slinky::store::sqlite
