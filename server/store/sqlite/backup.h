// A backup is the database's file as it was at one moment, followed by a mark and the SHA-256 of
// all before the mark. SQLite ignores those last bytes, so its own tools open a backup too.
#ifndef SLINKY_SERVER_STORE_SQLITE_BACKUP_H_
#define SLINKY_SERVER_STORE_SQLITE_BACKUP_H_

#include <filesystem>
#include <memory>

#include "absl/status/statusor.h"
#include "server/store/sqlite/database.h"
#include "server/store/store.h"

namespace slinky::store::sqlite {

// Needs no room on the disk but for the log of what is written meanwhile.
absl::StatusOr<std::unique_ptr<Backup>> BeginBackup(Database* database);

// As store::Restore. It also takes a copy that SQLite's own tools made, which has no checksum.
absl::StatusOr<std::filesystem::path> Restore(const std::filesystem::path& backup,
                                              const std::filesystem::path& folder);

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_BACKUP_H_
