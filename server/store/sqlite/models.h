#ifndef SLINKY_SERVER_STORE_SQLITE_MODELS_H_
#define SLINKY_SERVER_STORE_SQLITE_MODELS_H_

#include <memory>

#include "server/store/model_store.h"
#include "server/store/sqlite/database.h"

namespace slinky::store::sqlite {

std::unique_ptr<ModelStore> OpenModels(Database* database);

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_MODELS_H_
