// The connection and the three streams that the parts of the back end share.
#ifndef SLINKY_SERVER_STORE_NATS_CLUSTER_H_
#define SLINKY_SERVER_STORE_NATS_CLUSTER_H_

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

#include "core/status_macros.h"
#include "server/store/common.h"
#include "server/store/nats/blobs.h"
#include "server/store/nats/bucket.h"
#include "server/store/nats/client.h"
#include "server/store/nats/queue.h"

namespace slinky::store::nats {

struct Cluster {
  Cluster(Options settings, std::unique_ptr<Client> connected)
      : options(std::move(settings)), client(std::move(connected)) {}

  // Of one replica.
  absl::StatusOr<int64_t> StoredBytes() {
    SLINKY_ASSIGN_OR_RETURN(const int64_t values, bucket.StoredBytes());
    SLINKY_ASSIGN_OR_RETURN(const int64_t chunks, blobs.StoredBytes());
    return values + chunks;
  }

  // Before a write that makes the store grow. It keeps the last of the account's storage free for
  // ending and deleting. Writers on several nodes may each pass this, and together overshoot.
  absl::Status CheckQuota(int64_t more_bytes);
  // As Store::CheckRoom.
  absl::Status CheckRoom();

  const Options options;
  const std::unique_ptr<Client> client;
  Bucket bucket{client.get()};
  Blobs blobs{client.get()};
  Queue queue{client.get()};

 private:
  absl::Status CheckAccount(int64_t more_bytes);

  // As last seen. Without a limit, writes need not ask for the account's storage.
  std::atomic<bool> account_limited_ = true;
  // The store counts as full until a write of this size would fit.
  std::atomic<int64_t> refused_bytes_ = 0;
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_CLUSTER_H_
