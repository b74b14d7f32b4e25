#include "server/store/sqlite/gathering_vfs.h"

#include <sqlite3.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "server/store/sqlite/run_copier.h"

namespace slinky::store::sqlite {
namespace {

// What is added to the database's file. Each connection opens both files for itself, and uses them
// from one thread at a time.
struct Main : sqlite3_io_methods {
  const sqlite3_io_methods* base;
  // Null while the connection has no log open.
  sqlite3_file* log = nullptr;
  // Present while the connection folds the log.
  std::optional<RunCopier> fold;
};

// What is added to the log's file, which is closed before the database's.
struct Log : sqlite3_io_methods {
  const sqlite3_io_methods* base;
  Main& main;
  std::string block;
  sqlite3_int64 block_offset = 0;
  // What the last call on the file was.
  enum class Last { kOther, kRead, kHeader, kCommitHeader } last = Last::kOther;
};

// A file's pointer to its methods leads to what was added.
Main& MainOf(sqlite3_file* file) {
  return *static_cast<Main*>(const_cast<sqlite3_io_methods*>(file->pMethods));
}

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
      std::ssize(log.block) + size > kMaxBlockBytes) {
    if (const int code = Flush(file); code != SQLITE_OK) return code;
    log.block_offset = offset;
  }
  log.block.append(bytes);
  if (size == kFrameHeaderBytes && last != Last::kRead) {
    log.last = EndsTransaction(bytes) ? Last::kCommitHeader : Last::kHeader;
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
  Log& log = LogOf(file);
  log.last = Log::Last::kRead;
  if (log.main.fold) return log.main.fold->Read(std::span(static_cast<char*>(data), size), offset);
  return AfterFlush<&sqlite3_io_methods::xRead>(file, data, size, offset);
}

// What is still held belongs to no transaction that was committed.
int Close(sqlite3_file* file) {
  const std::unique_ptr<Log> log(&LogOf(file));
  log->main.log = nullptr;
  file->pMethods = log->base;
  return log->base->xClose(file);
}

void WrapLog(sqlite3_file* file, Main& main) {
  Log* const log = new Log{*file->pMethods, file->pMethods, main};
  log->xClose = Close;
  log->xRead = Read;
  log->xWrite = Write;
  log->xTruncate = AfterFlush<&sqlite3_io_methods::xTruncate, sqlite3_int64>;
  log->xSync = AfterFlush<&sqlite3_io_methods::xSync, int>;
  log->xFileSize = AfterFlush<&sqlite3_io_methods::xFileSize, sqlite3_int64*>;
  file->pMethods = log;
  main.log = file;
}

// SQLite announces where the copying of a fold begins and ends.
int ControlMain(sqlite3_file* file, int operation, void* argument) {
  Main& main = MainOf(file);
  if (operation == SQLITE_FCNTL_CKPT_START && main.log != nullptr) {
    main.fold.emplace(
        [log = main.log](std::span<char> bytes, int64_t offset) {
          return AfterFlush<&sqlite3_io_methods::xRead>(log, bytes.data(),
                                                        static_cast<int>(bytes.size()), offset);
        },
        [file](std::string_view bytes, int64_t offset) {
          return MainOf(file).base->xWrite(file, bytes.data(), static_cast<int>(bytes.size()),
                                           offset);
        });
  }
  if (operation == SQLITE_FCNTL_CKPT_DONE) main.fold.reset();
  return main.base->xFileControl(file, operation, argument);
}

int WriteMain(sqlite3_file* file, const void* data, int size, sqlite3_int64 offset) {
  Main& main = MainOf(file);
  if (!main.fold) return main.base->xWrite(file, data, size, offset);
  return main.fold->Write(std::string_view(static_cast<const char*>(data), size), offset);
}

int CloseMain(sqlite3_file* file) {
  const std::unique_ptr<Main> main(&MainOf(file));
  file->pMethods = main->base;
  return main->base->xClose(file);
}

void WrapMain(sqlite3_file* file) {
  Main* const main = new Main{*file->pMethods, file->pMethods};
  main->xClose = CloseMain;
  main->xWrite = WriteMain;
  main->xFileControl = ControlMain;
  file->pMethods = main;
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
    if (code != SQLITE_OK) return code;
    if ((flags & SQLITE_OPEN_MAIN_DB) != 0) WrapMain(file);
    if ((flags & SQLITE_OPEN_WAL) != 0) WrapLog(file, MainOf(sqlite3_database_file_object(name)));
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
