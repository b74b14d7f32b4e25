#include "server/store/store.h"

#include "server/store/nats/open.h"
#include "server/store/sqlite/backup.h"
#include "server/store/sqlite/open.h"

namespace slinky::store {

absl::StatusOr<std::unique_ptr<Store>> Open(const Options& options) {
  if (!options.nats.urls.empty()) return nats::Open(options);
  return sqlite::Open(options);
}

absl::StatusOr<std::filesystem::path> Restore(const std::filesystem::path& backup,
                                              const std::filesystem::path& folder) {
  return sqlite::Restore(backup, folder);
}

}  // namespace slinky::store
