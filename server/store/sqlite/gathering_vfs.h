// SQLite's own file layer, but for how it writes and folds the write-ahead log.
//
// SQLite makes two system calls for each page that it logs and two more when it folds that page,
// which would be most of what storing a frame costs. This layer gathers a transaction's pages into
// blocks, and writes the last block before SQLite learns that the commit is written. It folds them
// through a RunCopier.
#ifndef SLINKY_SERVER_STORE_SQLITE_GATHERING_VFS_H_
#define SLINKY_SERVER_STORE_SQLITE_GATHERING_VFS_H_

namespace slinky::store::sqlite {

// The name to open a database with. `exclusive` is as in Connection::Open.
const char* GatheringVfs(bool exclusive);

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_GATHERING_VFS_H_
