#include "server/store/sqlite/connection.h"

#include <sqlite3.h>

#include <cerrno>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/common.h"
#include "server/store/sqlite/gathering_vfs.h"

namespace slinky::store::sqlite {
namespace {

int Bind(sqlite3_stmt* statement, int index, const Value& value) {
  if (const auto* integer = std::get_if<int64_t>(&value)) {
    return sqlite3_bind_int64(statement, index, *integer);
  }
  const auto bytes = std::get<absl::string_view>(value);
  // A null pointer would bind NULL.
  return sqlite3_bind_blob64(statement, index, bytes.empty() ? "" : bytes.data(), bytes.size(),
                             SQLITE_STATIC);
}

}  // namespace

int64_t Row::Integer(int column) const { return sqlite3_column_int64(statement_, column); }

absl::string_view Row::Bytes(int column) const {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return {data, static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
}

absl::StatusOr<std::unique_ptr<Connection>> Connection::Open(const std::filesystem::path& file,
                                                             bool exclusive) {
  std::unique_ptr<Connection> connection(new Connection);
  connection->file_ = file;
  SLINKY_RETURN_IF_ERROR(connection->Check(sqlite3_open_v2(
      file.c_str(), &connection->handle_,
      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, GatheringVfs(exclusive))));
  sqlite3_busy_timeout(connection->handle_, 10'000);
  int step_bytes = kFileStepBytes;
  sqlite3_file_control(connection->handle_, nullptr, SQLITE_FCNTL_CHUNK_SIZE, &step_bytes);
  return connection;
}

Connection::~Connection() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(handle_);
}

absl::Status Connection::Check(int code) const {
  if (code == SQLITE_OK || code == SQLITE_DONE) return absl::OkStatus();
  const int cause = code == SQLITE_IOERR || code == SQLITE_CANTOPEN ? errno : 0;
  if (code == SQLITE_FULL || cause == ENOSPC || cause == EDQUOT || cause == EFBIG) {
    return DiskFull(file_);
  }
  const std::string message = absl::StrCat(file_, ": ", sqlite3_errmsg(handle_));
  switch (code) {
    case SQLITE_TOOBIG:
    case SQLITE_NOMEM:
      return absl::ResourceExhaustedError(message);
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
      met_damage_ = true;
      return absl::DataLossError(message + "; put a backup in its place with slinkyd --restore");
    case SQLITE_CANTOPEN:
    case SQLITE_READONLY:
    case SQLITE_PERM:
      return absl::FailedPreconditionError(message + "; check its owner and permissions");
    case SQLITE_BUSY:
    case SQLITE_IOERR:
      return absl::UnavailableError(message);
    default:
      return absl::InternalError(message);
  }
}

absl::StatusOr<sqlite3_stmt*> Connection::Prepare(const char* sql) {
  sqlite3_stmt*& statement = statements_[sql];
  if (statement == nullptr) {
    SLINKY_RETURN_IF_ERROR(Check(
        sqlite3_prepare_v3(handle_, sql, -1, SQLITE_PREPARE_PERSISTENT, &statement, nullptr)));
  }
  return statement;
}

absl::Status Connection::RunScript(const std::string& sql) {
  return Check(sqlite3_exec(handle_, sql.c_str(), nullptr, nullptr, nullptr));
}

absl::Status Connection::Run(const char* sql, Values values) {
  return ForEach(sql, values, [](const Row&) { return true; });
}

absl::Status Connection::ForEach(const char* sql, Values values,
                                 absl::FunctionRef<absl::StatusOr<bool>(const Row&)> visit) {
  SLINKY_ASSIGN_OR_RETURN(sqlite3_stmt* const statement, Prepare(sql));
  const absl::Cleanup reset = [statement] {
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
  };
  int index = 0;
  for (const Value& value : values) SLINKY_RETURN_IF_ERROR(Check(Bind(statement, ++index, value)));
  while (true) {
    errno = 0;
    const int code = sqlite3_step(statement);
    if (code != SQLITE_ROW) return Check(code);
    SLINKY_ASSIGN_OR_RETURN(const bool more, visit(Row(statement)));
    if (!more) return absl::OkStatus();
  }
}

absl::StatusOr<std::optional<std::string>> Connection::Bytes(const char* sql, Values values) {
  std::optional<std::string> result;
  SLINKY_RETURN_IF_ERROR(ForEach(sql, values, [&](const Row& row) {
    result.emplace(row.Bytes(0));
    return false;
  }));
  return result;
}

absl::StatusOr<int64_t> Connection::Integer(const char* sql, Values values) {
  int64_t result = 0;
  SLINKY_RETURN_IF_ERROR(ForEach(sql, values, [&](const Row& row) {
    result = row.Integer(0);
    return false;
  }));
  return result;
}

absl::Status Connection::Transact(absl::FunctionRef<absl::Status()> body) {
  SLINKY_RETURN_IF_ERROR(Run("BEGIN"));
  // After an error or an exception, unless the error has rolled back by itself.
  const absl::Cleanup roll_back = [this] {
    if (sqlite3_get_autocommit(handle_) == 0) Run("ROLLBACK").IgnoreError();
  };
  SLINKY_RETURN_IF_ERROR(body());
  return Run("COMMIT");
}

absl::Status Connection::Checkpoint(int mode) {
  errno = 0;
  return Check(sqlite3_wal_checkpoint_v2(handle_, nullptr, mode, nullptr, nullptr));
}

// Through SQLite's own descriptor, since closing another would drop the process's locks on the
// file.
absl::StatusOr<std::string> Connection::ReadFile(int64_t offset, int64_t size) {
  sqlite3_file* file = nullptr;
  SLINKY_RETURN_IF_ERROR(
      Check(sqlite3_file_control(handle_, nullptr, SQLITE_FCNTL_FILE_POINTER, &file)));
  std::string bytes(size, '\0');
  const int code = file->pMethods->xRead(file, bytes.data(), static_cast<int>(size), offset);
  if (code == SQLITE_OK) return bytes;
  return absl::DataLossError(absl::StrCat(file_, ": ", sqlite3_errstr(code)));
}

int Connection::changes() const { return sqlite3_changes(handle_); }

int64_t Connection::inserted() const { return sqlite3_last_insert_rowid(handle_); }

}  // namespace slinky::store::sqlite
