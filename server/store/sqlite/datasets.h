#ifndef SLINKY_SERVER_STORE_SQLITE_DATASETS_H_
#define SLINKY_SERVER_STORE_SQLITE_DATASETS_H_

#include <memory>

#include "server/store/dataset_store.h"
#include "server/store/sqlite/database.h"

namespace slinky::store::sqlite {

// Removes what is left of uploads and deletions that were cut short.
std::unique_ptr<DatasetStore> OpenDatasets(Database* database);

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_DATASETS_H_
