#include "server/store/sqlite/gathering_vfs.h"

#include <sqlite3.h>

#include <memory>
#include <string>
#include <string_view>
#include <utility>

namespace slinky::store::sqlite {
namespace {

// SQLite's layer for Unix takes less than 128 KiB in one write.
constexpr size_t kMaxBlockBytes = 127 << 10;
// In the log, each page follows a header of this size. Its second word is 0 unless the page is the
// last of its transaction.
constexpr size_t kFrameHeaderBytes = 24;

// What is added to the log's file. SQLite uses a file from one thread at a time.
struct Log : sqlite3_io_methods {
  const sqlite3_io_methods* base;
  std::string block;
  sqlite3_int64 block_offset = 0;
  // What the last call on the file was.
  enum class Last { kOther, kRead, kHeader, kCommitHeader } last = Last::kOther;
};

// The file's pointer to its methods leads there.
Log& LogOf(sqlite3_file* file) {
  return *static_cast<Log*>(const_cast<sqlite3_io_methods*>(file->pMethods));
}

int Flush(sqlite3_file* file) {
  Log& log = LogOf(file);
  if (log.block.empty()) return SQLITE_OK;
  const int code = log.base->xWrite(file, log.block.data(), static_cast<int>(log.block.size()),
                                    log.block_offset);
  log.block.clear();
  return code;
}

// Only headers, and the pages that follow them and end no transaction, are held back. A header that
// follows a read is not: SQLite is then mending checksums, perhaps after the last page.
int Write(sqlite3_file* file, const void* data, int size, sqlite3_int64 offset) {
  using Last = Log::Last;
  Log& log = LogOf(file);
  const std::string_view bytes(static_cast<const char*>(data), size);
  const Last last = std::exchange(log.last, Last::kOther);
  if (offset != log.block_offset + std::ssize(log.block) ||
      log.block.size() + bytes.size() > kMaxBlockBytes) {
    if (const int code = Flush(file); code != SQLITE_OK) return code;
    log.block_offset = offset;
  }
  log.block.append(bytes);
  if (bytes.size() == kFrameHeaderBytes && last != Last::kRead) {
    log.last = bytes.find_first_not_of('\0', 4) < 8 ? Last::kCommitHeader : Last::kHeader;
    return SQLITE_OK;
  }
  return last == Last::kHeader ? SQLITE_OK : Flush(file);
}

template <auto kMethod, typename... Arguments>
int AfterFlush(sqlite3_file* file, Arguments... arguments) {
  const int code = Flush(file);
  return code == SQLITE_OK ? (LogOf(file).base->*kMethod)(file, arguments...) : code;
}

int Read(sqlite3_file* file, void* data, int size, sqlite3_int64 offset) {
  LogOf(file).last = Log::Last::kRead;
  return AfterFlush<&sqlite3_io_methods::xRead>(file, data, size, offset);
}

// What is still held belongs to no transaction that was committed.
int Close(sqlite3_file* file) {
  const std::unique_ptr<Log> log(&LogOf(file));
  file->pMethods = log->base;
  return log->base->xClose(file);
}

struct Vfs : sqlite3_vfs {
  Vfs(const char* name, const char* base_name)
      : sqlite3_vfs(*sqlite3_vfs_find(base_name)), base(sqlite3_vfs_find(base_name)) {
    zName = name;
    xOpen = Open;
    sqlite3_vfs_register(this, /*makeDflt=*/0);
  }

  static int Open(sqlite3_vfs* vfs, const char* name, sqlite3_file* file, int flags, int* granted) {
    sqlite3_vfs* const base = static_cast<Vfs*>(vfs)->base;
    const int code = base->xOpen(base, name, file, flags, granted);
    if (code != SQLITE_OK || (flags & SQLITE_OPEN_WAL) == 0) return code;
    Log* const log = new Log{*file->pMethods, file->pMethods};
    log->xClose = Close;
    log->xRead = Read;
    log->xWrite = Write;
    log->xTruncate = AfterFlush<&sqlite3_io_methods::xTruncate, sqlite3_int64>;
    log->xSync = AfterFlush<&sqlite3_io_methods::xSync, int>;
    log->xFileSize = AfterFlush<&sqlite3_io_methods::xFileSize, sqlite3_int64*>;
    file->pMethods = log;
    return SQLITE_OK;
  }

  sqlite3_vfs* const base;
};

}  // namespace

const char* GatheringVfs(bool exclusive) {
  static Vfs shared("slinky", "unix");
  static Vfs alone("slinky-excl", "unix-excl");
  return (exclusive ? alone : shared).zName;
}

}  // namespace slinky::store::sqlite
