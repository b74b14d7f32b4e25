// The cluster back end, on NATS JetStream. docs/cluster.md describes what it stores where.
#ifndef SLINKY_SERVER_STORE_NATS_OPEN_H_
#define SLINKY_SERVER_STORE_NATS_OPEN_H_

#include <memory>

#include "server/store/store.h"

namespace slinky::store::nats {

absl::StatusOr<std::unique_ptr<Store>> Open(const Options& options);

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_OPEN_H_
