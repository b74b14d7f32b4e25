// SQLite's C interface, with statuses and cached statements.
#ifndef SLINKY_SERVER_STORE_SQLITE_CONNECTION_H_
#define SLINKY_SERVER_STORE_SQLITE_CONNECTION_H_

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <variant>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

struct sqlite3;
struct sqlite3_stmt;

namespace slinky::store::sqlite {

// A database's file grows and shrinks in steps of this size, so that few commits have to resize it.
inline constexpr int kFileStepBytes = 1 << 20;

// Strings are bound as blobs: they may hold any bytes, and they compare and sort as bytes.
using Value = std::variant<int64_t, absl::string_view>;
using Values = std::initializer_list<Value>;

// Valid until the query goes on.
class Row {
 public:
  explicit Row(sqlite3_stmt* statement) : statement_(statement) {}

  int64_t Integer(int column) const;
  absl::string_view Bytes(int column) const;

 private:
  sqlite3_stmt* statement_;
};

// For one thread at a time. Each `sql` but a script's must be a string literal, as statements are
// cached by its address.
class Connection {
 public:
  // A connection that is `exclusive` keeps other processes out, and so needs no file for the index
  // of the write-ahead log. All connections to one file must agree.
  static absl::StatusOr<std::unique_ptr<Connection>> Open(const std::filesystem::path& file,
                                                          bool exclusive = false);
  ~Connection();

  absl::Status RunScript(const std::string& sql);
  absl::Status Run(const char* sql, Values values = {});
  // Calls `visit` for each row, until that gives false or an error.
  absl::Status ForEach(const char* sql, Values values,
                       absl::FunctionRef<absl::StatusOr<bool>(const Row&)> visit);
  // The first column of the first row, if there is a row.
  absl::StatusOr<std::optional<std::string>> Bytes(const char* sql, Values values = {});
  // The first column of the first row, or 0.
  absl::StatusOr<int64_t> Integer(const char* sql, Values values = {});

  // Commits if `body` gives OK, and else rolls back.
  absl::Status Transact(absl::FunctionRef<absl::Status()> body);

  // Copies the write-ahead log into the file. `mode` is one of SQLite's kinds of checkpoint.
  absl::Status Checkpoint(int mode);
  // The file's own bytes, without what the log holds.
  absl::StatusOr<std::string> ReadFile(int64_t offset, int64_t size);

  // Whether SQLite has ever found the file malformed. Thread-safe.
  bool met_damage() const { return met_damage_; }

  // Rows that the last statement changed.
  int changes() const;
  // The row id that the last INSERT gave.
  int64_t inserted() const;
  sqlite3* handle() const { return handle_; }

 private:
  Connection() = default;

  absl::Status Check(int code) const;
  absl::StatusOr<sqlite3_stmt*> Prepare(const char* sql);

  sqlite3* handle_ = nullptr;
  std::string file_;
  mutable std::atomic<bool> met_damage_ = false;
  std::unordered_map<const char*, sqlite3_stmt*> statements_;
};

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_CONNECTION_H_
