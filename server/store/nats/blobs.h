// The data stream: bytes that never change, in chunks under the payload limit.
#ifndef SLINKY_SERVER_STORE_NATS_BLOBS_H_
#define SLINKY_SERVER_STORE_NATS_BLOBS_H_

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/store/job_store.h"
#include "server/store/nats/client.h"
#include "server/store/nats/cluster.pb.h"

namespace slinky::store::nats {

// A blob counts only once a value in the bucket names it, so writing one needs no fencing. Each
// belongs to an owner, such as "job.ID", and goes when its owner does.
class Blobs {
 public:
  explicit Blobs(Client* client);

  absl::Status Ensure();
  absl::StatusOr<int64_t> StoredBytes();

  // Up to `max_inline` bytes stay in the Blob itself.
  absl::StatusOr<Blob> Write(const std::string& owner, absl::string_view bytes,
                             size_t max_inline = 1024);
  // DATA_LOSS if it has been removed.
  absl::StatusOr<std::string> Read(const std::string& owner, const Blob& blob);
  absl::Status Remove(const Blob& blob);
  absl::Status RemoveAll(const std::string& owner);
  // Removes the blobs of owners that match `pattern`, are older than `age`, and are not
  // `alive`: what a server left when it died during an upload or a deletion.
  absl::Status RemoveOrphans(const std::string& pattern,
                             absl::FunctionRef<absl::StatusOr<bool>(const std::string&)> alive,
                             std::chrono::milliseconds age = std::chrono::hours(24));

  // Writes the batch and adds it to the index, whose size grows with the logarithm of the batches.
  absl::Status Append(const std::string& owner, const Batch& batch, Index* index);
  // As JobStore::Read.
  absl::StatusOr<std::vector<Batch>> ReadBatches(const std::string& owner, const Index& index,
                                                 int64_t from, int64_t max_bytes);

 private:
  absl::StatusOr<std::optional<Message>> GetChunk(uint64_t sequence);

  Client& client_;
  const std::string stream_;
  // The subject of an owner's chunks is this and the owner.
  const std::string root_;
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_BLOBS_H_
