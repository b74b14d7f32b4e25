// A data folder's database, and the room that is left for it.
#ifndef SLINKY_SERVER_STORE_SQLITE_DATABASE_H_
#define SLINKY_SERVER_STORE_SQLITE_DATABASE_H_

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/store/sqlite/connection.h"
#include "server/store/sqlite/folder.h"
#include "server/store/store.h"

namespace slinky::store::sqlite {

// Runs transactions for any thread. Reads have a connection of their own, so they never hold up a
// write, and a third folds the write-ahead log into the database in the background.
class Database {
 public:
  using Body = absl::FunctionRef<absl::Status(Connection&)>;

  static absl::StatusOr<std::unique_ptr<Database>> Open(const Options& options);
  ~Database();

  absl::Status Read(Body body);
  // For a change that adds about `bytes`. Refused past the quota and on a full disk. Here and in
  // Change, `body` may run twice: if the log has no room, it is emptied for a second try.
  absl::Status Grow(int64_t bytes, Body body);
  // For a change that adds next to nothing, such as ending or deleting a job.
  absl::Status Change(Body body);
  // Runs a DELETE of a few rows of `owner` until it finds none, letting other writes in between,
  // and gives the space back to the file system.
  absl::Status DeleteInSteps(const char* sql, int64_t owner);

  static absl::StatusOr<int64_t> StoredBytes(Connection& db);

  // As Store::CheckRoom.
  absl::Status CheckRoom();
  // DATA_LOSS once a transaction has found the file malformed.
  absl::Status damage() const;

  // Brings the database's file up to date, and keeps it so until Thaw: later changes stay in the
  // log. Gives its size. For one caller at a time.
  absl::StatusOr<int64_t> Freeze();
  // ABORTED if it has been thawed for a caller that stalled while the log grew.
  absl::StatusOr<std::string> ReadFrozen(int64_t offset, int64_t size);
  void Thaw();

 private:
  Database(const Options& options, std::unique_ptr<Folder> folder);

  absl::Status Connect();
  void Disconnect();
  // These three need `write_mutex_`.
  absl::Status Write(Body body);
  // Tells SQLite how much of the log's file to keep when the log next begins anew.
  absl::Status LimitLog();
  // Gives the file room for all that is in the log or in the open transaction.
  absl::Status Allocate(Connection& db);
  void OnCommit(int log_pages);
  // `mode` is one of SQLite's kinds of checkpoint.
  absl::Status Fold(Connection& db, int mode);
  void ThawIfStalled();
  void RequestFold();
  void FoldLog(const std::stop_token& stop);

  const Options options_;
  const std::unique_ptr<Folder> folder_;
  bool exclusive_ = false;
  int64_t page_bytes_ = 0;

  std::mutex write_mutex_;
  std::unique_ptr<Connection> writer_;
  bool log_allocated_ = false;
  int64_t log_limit_ = 0;
  std::chrono::steady_clock::time_point busy_until_;
  // Whether the disk has refused a write since CheckRoom last found room.
  std::atomic<bool> refused_ = false;

  // Taken before `write_mutex_`.
  std::mutex frozen_mutex_;
  bool frozen_ = false;
  // Its open transaction keeps SQLite from folding the log.
  std::unique_ptr<Connection> freezer_;
  std::chrono::steady_clock::time_point last_frozen_read_;

  std::mutex read_mutex_;
  std::unique_ptr<Connection> reader_;

  // SQLite would refuse a second fold instead of letting it wait.
  std::mutex folding_mutex_;
  std::mutex request_mutex_;
  std::condition_variable_any fold_wanted_;
  bool fold_requested_ = false;
  std::unique_ptr<Connection> background_;
  std::jthread fold_thread_;
};

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_DATABASE_H_
