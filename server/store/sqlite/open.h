// The embedded back end: one SQLite database in the data folder.
#ifndef SLINKY_SERVER_STORE_SQLITE_OPEN_H_
#define SLINKY_SERVER_STORE_SQLITE_OPEN_H_

#include <memory>

#include "server/store/store.h"

namespace slinky::store::sqlite {

absl::StatusOr<std::unique_ptr<Store>> Open(const Options& options);

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_OPEN_H_
