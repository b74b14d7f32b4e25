// The data folder: its lock, its database, and the room that is left in it.
#ifndef SLINKY_SERVER_STORE_SQLITE_DATABASE_H_
#define SLINKY_SERVER_STORE_SQLITE_DATABASE_H_

#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <thread>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/store/sqlite/connection.h"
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
  // For a change that adds about `bytes`. Refused past the quota and on a full disk.
  absl::Status Grow(int64_t bytes, Body body);
  // For a change that adds next to nothing, such as ending or deleting a job. On a full disk it
  // empties the log, or gives up a file that is kept in reserve, and runs `body` again.
  absl::Status Change(Body body);
  // Runs a DELETE of a few rows of `owner` until it finds none, letting other writes in between,
  // and gives the space back to the file system.
  absl::Status DeleteInSteps(const char* sql, int64_t owner);

  static absl::StatusOr<int64_t> StoredBytes(Connection& db);

 private:
  explicit Database(const Options& options);

  absl::Status LockFolder();
  absl::Status Connect();
  absl::Status MakeReserve();
  void OnCommit(int log_pages);
  // `mode` is one of SQLite's kinds of checkpoint.
  void Fold(Connection& db, int mode);
  void RequestFold();
  void FoldLog(const std::stop_token& stop);

  const Options options_;
  int lock_file_ = -1;

  std::mutex write_mutex_;
  std::unique_ptr<Connection> writer_;
  bool has_reserve_ = false;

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
