// The key-value bucket, which holds all that changes.
#ifndef SLINKY_SERVER_STORE_NATS_BUCKET_H_
#define SLINKY_SERVER_STORE_NATS_BUCKET_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/store/nats/client.h"

namespace slinky::store::nats {

// Any text as 12 letters and digits that are safe in a key, and that look like an id.
std::string Digest(const std::string& text);

// Whether the text looks like an id, and so is safe in a key.
bool IsId(const std::string& text);

// How often a change is tried while others keep getting in first.
inline constexpr int kMaxConflicts = 100;
absl::Status TooManyConflicts();

struct Entry {
  // 0 if the key has never been set.
  uint64_t revision = 0;
  // Absent if it has never been set, or has been deleted.
  std::optional<std::string> value;
};

// An ordinary bucket, but used through its stream: libnats's key-value calls may read from a
// replica that is behind, and cannot tell a conflict from a fault.
//
// NATS 2.9 stores a value, and evicts the key's oldest, before it checks the account's limit. It
// then removes a value that does not fit. So each key keeps two values, and a refused write evicts
// only one that was replaced already. The key is then *shadowed* until its next write: NATS 2.9.10
// still takes the removed value for its last, and can neither give it nor compare with it.
class Bucket {
 public:
  explicit Bucket(Client* client);

  absl::Status Ensure();

  absl::StatusOr<Entry> Get(const std::string& key);
  // The same, but a key that seems never to have been set is read again after a write, by which
  // even a new leader has caught up.
  absl::StatusOr<Entry> GetExpected(const std::string& key);
  // In no order. `pattern` may have wildcards.
  absl::StatusOr<std::vector<std::string>> Keys(const std::string& pattern);
  absl::StatusOr<int64_t> StoredBytes();

  absl::Status Put(const std::string& key, const std::string& value);
  // Sets the key, or without a value marks it as deleted, if it is still at `revision`. Gives the
  // new revision, or 0 if it was not. After an error it may or may not have been set.
  absl::StatusOr<uint64_t> CompareAndSet(const std::string& key, uint64_t revision,
                                         const std::optional<std::string>& value);
  // Frees the room of the key's values before `revision`.
  absl::Status DropHistory(const std::string& key, uint64_t revision);
  // Removes the key without a trace, which needs no room. Only for keys that change no more.
  absl::Status Forget(const std::string& key);

  // Tells of each new value of a key job.ID, at most once. The value is empty if it was deleted.
  absl::StatusOr<std::unique_ptr<Subscription>> WatchJobs(
      std::function<void(const std::string& id, absl::string_view value)> changed);

 private:
  // The value of a key whose last NATS does not find.
  absl::StatusOr<std::optional<Message>> GetShadowed(const std::string& key);
  // As CompareAndSet, if the key is shadowed. Otherwise it gives 0.
  absl::StatusOr<uint64_t> SetShadowed(const std::string& key, uint64_t revision,
                                       absl::string_view value, Client::Headers headers);

  Client& client_;
  const std::string stream_;
  // A key's subject is this and the key.
  const std::string root_;
  const std::string changes_root_;
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_BUCKET_H_
