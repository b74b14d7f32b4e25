// The connection and the three streams that the parts of the back end share.
#ifndef SLINKY_SERVER_STORE_NATS_CLUSTER_H_
#define SLINKY_SERVER_STORE_NATS_CLUSTER_H_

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

  // Writers on several nodes may each pass this, and together overshoot.
  absl::Status CheckQuota(int64_t more_bytes) {
    if (options.quota_bytes == 0) return absl::OkStatus();
    SLINKY_ASSIGN_OR_RETURN(const int64_t stored, StoredBytes());
    return stored + more_bytes > options.quota_bytes ? OverQuota(options.quota_bytes)
                                                     : absl::OkStatus();
  }

  const Options options;
  const std::unique_ptr<Client> client;
  Bucket bucket{client.get()};
  Blobs blobs{client.get()};
  Queue queue{client.get()};
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_CLUSTER_H_
