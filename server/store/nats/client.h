// The calls of libnats that the cluster needs, with statuses and owned results.
#ifndef SLINKY_SERVER_STORE_NATS_CLIENT_H_
#define SLINKY_SERVER_STORE_NATS_CLIENT_H_

#include <nats/nats.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/store/store.h"

namespace slinky::store::nats {

template <auto kDestroy>
struct Destroyer {
  void operator()(auto* object) const { kDestroy(object); }
};

// An object of libnats and the function that frees it.
template <typename T, auto kDestroy>
using Owned = std::unique_ptr<T, Destroyer<kDestroy>>;

// Explains the failure of this thread's last call of libnats.
absl::Status ToStatus(natsStatus status, jsErrCode code = {});

// A leader that has just been elected answers reads before it has applied the last writes.
inline absl::Status LeaderIsBehind() {
  return absl::UnavailableError("NATS: a new leader is catching up; try again");
}

class Message {
 public:
  explicit Message(natsMsg* message) : message_(message) {}

  absl::string_view subject() const { return natsMsg_GetSubject(message_.get()); }
  absl::string_view data() const;
  // Empty if it has none.
  absl::string_view reply() const;
  // Empty if it has none.
  absl::string_view header(const char* name) const;
  // Of a message that was read from a stream.
  uint64_t sequence() const { return natsMsg_GetSequence(message_.get()); }
  // When it was stored, since 1970.
  int64_t milliseconds() const { return natsMsg_GetTime(message_.get()) / 1'000'000; }
  natsMsg* get() const { return message_.get(); }

 private:
  Owned<natsMsg, natsMsg_Destroy> message_;
};

struct StreamState {
  int64_t messages = 0;
  int64_t bytes = 0;
  uint64_t last_sequence = 0;
  // Those that have messages and match the filter.
  std::vector<std::string> subjects;
};

// In bytes, with all replicas.
struct AccountStorage {
  int64_t used = 0;
  // 0: none.
  int64_t limit = 0;
};

// Whether NATS has answered that a stream does not exist.
bool IsMissingStream(const absl::Status& status);

using SharedState = std::shared_ptr<std::atomic<natsConnStatus>>;

// For any thread. It reconnects for as long as it lives; meanwhile calls give UNAVAILABLE at once.
class Client {
 public:
  using Headers = std::vector<std::pair<const char*, std::string>>;

  static absl::StatusOr<std::unique_ptr<Client>> Connect(const NatsOptions& options);
  ~Client();

  const NatsOptions& options() const { return options_; }
  int64_t max_payload() const { return max_payload_; }

  // Sends without waiting, and with no promise that it arrives.
  void Announce(const std::string& subject, absl::string_view data);
  // `handle` runs on a thread of libnats, one message at a time.
  absl::StatusOr<std::unique_ptr<Subscription>> Subscribe(
      const std::string& subject, std::function<void(const Message&)> handle);

  // Whether libnats has given up for good, as after NATS has twice refused the credentials.
  bool closed() const { return *state_ == NATS_CONN_STATUS_CLOSED; }

  absl::StatusOr<AccountStorage> GetAccountStorage();
  // Whether NATS had no room for the last write.
  bool refused() const { return refused_; }
  // Of the streams, once one has been ensured.
  int replicas() const { return replicas_; }

  // Creates the stream, or updates what an older release set otherwise. Storage and replicas are
  // filled in.
  absl::Status EnsureStream(jsStreamConfig config, const std::string& subjects);
  absl::StatusOr<StreamState> GetState(const std::string& stream, const std::string& filter = "");

  // Gives the sequence number, or 0 if a condition in the headers does not hold.
  absl::StatusOr<uint64_t> Publish(const std::string& subject, absl::string_view data,
                                   const Headers& headers = {});
  // From the stream's leader. NATS 2.9.10 finds none once the subject's last has been removed.
  absl::StatusOr<std::optional<Message>> GetLast(const std::string& stream,
                                                 const std::string& subject);
  absl::StatusOr<std::optional<Message>> GetFromLeader(const std::string& stream,
                                                       uint64_t sequence);
  // From any replica that has it, which may not yet know of its removal.
  absl::StatusOr<std::optional<Message>> Get(const std::string& stream, uint64_t sequence);
  // The subject's first message from `sequence` on, from any replica.
  absl::StatusOr<std::optional<Message>> GetNext(const std::string& stream,
                                                 const std::string& subject, uint64_t sequence);
  // OK if it is gone already.
  absl::Status Remove(const std::string& stream, uint64_t sequence);

  // Creates a durable pull consumer unless it exists, with the lease as its time to acknowledge.
  absl::Status EnsureConsumer(const std::string& stream, const std::string& name,
                              const std::string& subject);
  // Messages that it has delivered and that are not acknowledged. 0 if it does not exist.
  absl::StatusOr<int64_t> CountDelivered(const std::string& stream, const std::string& consumer);
  // The consumer's next message, if there is one within `wait`.
  absl::StatusOr<std::optional<Message>> Pull(const std::string& stream,
                                              const std::string& consumer,
                                              std::chrono::milliseconds wait);

 private:
  explicit Client(NatsOptions options) : options_(std::move(options)) {}

  absl::Status CheckConnected() const;

  const NatsOptions options_;
  int64_t max_payload_ = 0;
  int replicas_ = 1;
  std::atomic<bool> refused_ = false;
  // Spares callers libnats's lock, which it holds while it tries a silent server.
  const SharedState state_ =
      std::make_shared<SharedState::element_type>(NATS_CONN_STATUS_CONNECTED);
  Owned<natsConnection, natsConnection_Destroy> connection_;
  Owned<jsCtx, jsCtx_Destroy> jetstream_;
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_CLIENT_H_
