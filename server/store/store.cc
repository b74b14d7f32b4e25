#include "server/store/store.h"

#include "server/store/sqlite/open.h"

namespace slinky::store {

absl::StatusOr<std::unique_ptr<Store>> Open(const Options& options) {
  if (!options.nats.urls.empty()) return absl::UnimplementedError("this build has no cluster");
  return sqlite::Open(options);
}

}  // namespace slinky::store
