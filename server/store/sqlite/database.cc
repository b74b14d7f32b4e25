#include "server/store/sqlite/database.h"

#include <sqlite3.h>

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/common.h"
#include "server/store/sqlite/schema.h"

namespace slinky::store::sqlite {
namespace {

// Pages of write-ahead log at which the background thread folds it, and at which a writer that has
// outrun that thread does.
constexpr int kLongLog = 1024;
constexpr int kLongestLog = 8192;

// When the log begins anew, its file is cut to one of these sizes. Writing over old bytes costs
// half as much as adding new ones, so a busy log keeps room for kLongestLog pages and one more
// commit.
constexpr int64_t kQuietLogBytes = 16 << 20;
constexpr int64_t kBusyLogBytes = 72 << 20;
// The log counts as busy for this long after it was last long. A writer that outruns the folds
// makes it long again many times sooner.
constexpr std::chrono::seconds kBusyTime{1};

// Pages that the writer keeps in memory: one flush of frames, and the tables' pages that it
// changes. Frames pass through only once, so a larger cache would only make each of them touch cold
// memory.
constexpr int kWriterCachePages = 64;

// A frozen file makes the log grow with each write, so a reader may not pause for longer.
constexpr std::chrono::seconds kLongestStall{60};
// The store counts as having room if it can take this much, which is a few flushes of frames.
constexpr int64_t kTrialBytes = 1 << 20;
// With this much free on the disk, that needs no trial: the file and its log both grow by it, in
// steps of 1 MiB.
constexpr uintmax_t kAmpleBytes = 8 * kTrialBytes;

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> Database::Open(const Options& options) {
  SLINKY_ASSIGN_OR_RETURN(std::unique_ptr<Folder> folder, Folder::Lock(options.folder));
  SLINKY_RETURN_IF_ERROR(folder->Prepare());
  std::unique_ptr<Database> database(new Database(options, std::move(folder)));
  absl::Status status = database->Connect();
  if (IsNoRoom(status)) {
    database->Disconnect();
    SLINKY_RETURN_IF_ERROR(database->folder_->Prepare());
    database->exclusive_ = true;
    status = database->Connect();
  }
  SLINKY_RETURN_IF_ERROR(status);
  database->fold_thread_ =
      std::jthread([self = database.get()](const std::stop_token& stop) { self->FoldLog(stop); });
  return database;
}

Database::Database(const Options& options, std::unique_ptr<Folder> folder)
    : options_(options), folder_(std::move(folder)) {}

Database::~Database() {
  fold_thread_ = {};
  Disconnect();
}

void Database::Disconnect() {
  folder_->KeepLogAsReserve();
  background_.reset();
  reader_.reset();
  writer_.reset();
}

absl::Status Database::Connect() {
  const std::filesystem::path file = folder_->database();
  SLINKY_ASSIGN_OR_RETURN(writer_, Connection::Open(file, exclusive_));
  SLINKY_RETURN_IF_ERROR(Migrate(Migrations(), file, *writer_));
  SLINKY_RETURN_IF_ERROR(writer_->RunScript(absl::StrCat(
      "PRAGMA journal_mode = WAL; PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY;"
      "PRAGMA cache_size = ",
      kWriterCachePages, "; PRAGMA synchronous = ", options_.sync ? "FULL" : "NORMAL")));
  SLINKY_ASSIGN_OR_RETURN(page_bytes_, writer_->Integer("PRAGMA page_size"));
  sqlite3_wal_hook(
      writer_->handle(),
      [](void* self, sqlite3*, const char*, int pages) {
        static_cast<Database*>(self)->OnCommit(pages);
        return SQLITE_OK;
      },
      this);
  SLINKY_ASSIGN_OR_RETURN(reader_, Connection::Open(file, exclusive_));
  SLINKY_ASSIGN_OR_RETURN(background_, Connection::Open(file, exclusive_));
  // A connection finds the log at its first read.
  SLINKY_RETURN_IF_ERROR(background_->Run("SELECT * FROM tally"));
  SLINKY_RETURN_IF_ERROR(reader_->Run("SELECT * FROM tally"));
  log_allocated_ = folder_->AllocateLog().ok();
  refused_ = !log_allocated_;
  return absl::OkStatus();
}

// If a fold fails the log keeps the data, and the next write meets the same fault and reports it.
void Database::OnCommit(int log_pages) {
  if (log_pages >= kLongLog) {
    busy_until_ = std::chrono::steady_clock::now() + kBusyTime;
    RequestFold();
  }
  if (log_pages >= kLongestLog) Fold(*writer_, SQLITE_CHECKPOINT_PASSIVE).IgnoreError();
}

absl::Status Database::Fold(Connection& db, int mode) {
  const std::lock_guard lock(folding_mutex_);
  return db.Checkpoint(mode);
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
    ThawIfStalled();
    Fold(*background_, SQLITE_CHECKPOINT_PASSIVE).IgnoreError();
  } while (Pause(std::chrono::milliseconds(50), stop));
}

absl::Status Database::Read(Body body) {
  const std::lock_guard lock(read_mutex_);
  return reader_->Transact([&] { return body(*reader_); });
}

absl::Status Database::LimitLog() {
  const bool is_busy = !refused_ && std::chrono::steady_clock::now() < busy_until_;
  const int64_t bytes = is_busy ? kBusyLogBytes : kQuietLogBytes;
  if (bytes == log_limit_) return absl::OkStatus();
  SLINKY_RETURN_IF_ERROR(writer_->RunScript(absl::StrCat("PRAGMA journal_size_limit = ", bytes)));
  log_limit_ = bytes;
  return absl::OkStatus();
}

absl::Status Database::Write(Body body) {
  SLINKY_RETURN_IF_ERROR(LimitLog());
  const auto attempt = [&] { return writer_->Transact([&] { return body(*writer_); }); };
  absl::Status status = attempt();
  if (!IsNoRoom(status)) return status;
  Fold(*writer_, SQLITE_CHECKPOINT_RESTART).IgnoreError();
  status = attempt();
  if (IsNoRoom(status)) refused_ = true;
  return status;
}

absl::Status Database::Grow(int64_t bytes, Body body) {
  const std::lock_guard lock(write_mutex_);
  if (!log_allocated_) SLINKY_RETURN_IF_ERROR(folder_->AllocateLog());
  log_allocated_ = true;
  return Write([&](Connection& db) -> absl::Status {
    if (options_.quota_bytes > 0) {
      SLINKY_ASSIGN_OR_RETURN(const int64_t stored, StoredBytes(db));
      if (stored + bytes > options_.quota_bytes) return OverQuota(options_.quota_bytes);
    }
    SLINKY_RETURN_IF_ERROR(body(db));
    // Otherwise the log could hold more than the disk has room to fold, and never be emptied.
    return Allocate(db);
  });
}

absl::Status Database::Allocate(Connection& db) {
  SLINKY_ASSIGN_OR_RETURN(const int64_t pages, db.Integer("PRAGMA page_count"));
  const int64_t steps = (pages * page_bytes_ + kFileStepBytes - 1) / kFileStepBytes;
  return folder_->AllocateDatabase(steps * kFileStepBytes);
}

absl::Status Database::Change(Body body) {
  const std::lock_guard lock(write_mutex_);
  return Write(body);
}

// Only a trial tells, since quotas and limits on a file's size do not show as free space.
absl::Status Database::CheckRoom() {
  if (!refused_ && folder_->FreeBytes() >= kAmpleBytes) return absl::OkStatus();
  const absl::Status trial = Grow(0, [this](Connection& db) {
    SLINKY_RETURN_IF_ERROR(
        db.Run("INSERT INTO checkpoints VALUES (0, zeroblob(?))", {kTrialBytes}));
    SLINKY_RETURN_IF_ERROR(Allocate(db));
    return absl::CancelledError("rolls the trial back");
  });
  refused_ = IsNoRoom(trial);
  return refused_ ? trial : absl::OkStatus();
}

absl::Status Database::damage() const {
  if (!reader_->met_damage() && !writer_->met_damage()) return absl::OkStatus();
  return absl::DataLossError(folder_->database().string() +
                             " is malformed; put a backup in its place with slinkyd --restore");
}

absl::StatusOr<int64_t> Database::Freeze() {
  const std::lock_guard lock(frozen_mutex_);
  if (frozen_) return absl::FailedPreconditionError("another backup is under way; wait for it");
  SLINKY_ASSIGN_OR_RETURN(auto freezer, Connection::Open(folder_->database(), exclusive_));
  const std::lock_guard no_writes(write_mutex_);
  SLINKY_RETURN_IF_ERROR(Fold(*writer_, SQLITE_CHECKPOINT_FULL));
  SLINKY_RETURN_IF_ERROR(freezer->Run("BEGIN"));
  SLINKY_RETURN_IF_ERROR(freezer->Run("SELECT * FROM tally"));
  SLINKY_ASSIGN_OR_RETURN(
      const int64_t bytes,
      freezer->Integer("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"));
  frozen_ = true;
  freezer_ = std::move(freezer);
  last_frozen_read_ = std::chrono::steady_clock::now();
  return bytes;
}

absl::StatusOr<std::string> Database::ReadFrozen(int64_t offset, int64_t size) {
  const std::lock_guard lock(frozen_mutex_);
  if (freezer_ == nullptr) {
    return absl::AbortedError(absl::StrCat("the backup was not read for ", kLongestStall.count(),
                                           " s while jobs wrote; begin it again"));
  }
  last_frozen_read_ = std::chrono::steady_clock::now();
  return freezer_->ReadFile(offset, size);
}

void Database::Thaw() {
  const std::lock_guard lock(frozen_mutex_);
  freezer_.reset();
  frozen_ = false;
  RequestFold();
}

void Database::ThawIfStalled() {
  const std::lock_guard lock(frozen_mutex_);
  if (std::chrono::steady_clock::now() - last_frozen_read_ > kLongestStall) freezer_.reset();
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
  return absl::OkStatus();
}

absl::StatusOr<int64_t> Database::StoredBytes(Connection& db) {
  return db.Integer(
      "SELECT (page_count - freelist_count) * page_size "
      "FROM pragma_page_count, pragma_freelist_count, pragma_page_size");
}

}  // namespace slinky::store::sqlite
