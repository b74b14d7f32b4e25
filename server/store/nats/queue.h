// The work-queue stream, which holds a ticket for each job that has not ended.
#ifndef SLINKY_SERVER_STORE_NATS_QUEUE_H_
#define SLINKY_SERVER_STORE_NATS_QUEUE_H_

#include <bitset>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <span>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "server/store/nats/client.h"

namespace slinky::store::nats {

// JetStream gives it to another worker unless it is renewed within the lease.
struct Ticket {
  uint64_t sequence = 0;
  Lane lane = Lane::kShort;
  std::string body;
  // Where its acknowledgements go.
  std::string reply;
};

// Each lane and priority in use has a subject and a consumer. Workers ask only when they are free,
// so no job waits on one node while another is idle.
class Queue {
 public:
  explicit Queue(Client* client);

  absl::Status Ensure();

  // Gives the ticket's sequence number.
  absl::StatusOr<uint64_t> Push(Lane lane, int priority, const std::string& body);
  absl::Status Remove(uint64_t sequence);
  // Tells the idle workers of all nodes to look at the lane.
  void Ring(Lane lane);
  // Has this node's idle workers look at each lane. Nothing rings when a lease runs out.
  void LookAgain();

  // Waits for a ticket. Empty only after `stop`.
  std::optional<Ticket> Pop(std::span<const Lane> lanes, const std::stop_token& stop);
  void Renew(const Ticket& ticket);
  void Complete(const Ticket& ticket);
  void GiveBack(const Ticket& ticket);

  absl::StatusOr<int64_t> CountTickets();
  // Counts a ticket as running from its first delivery on. `stored_bytes` stays 0.
  absl::StatusOr<Usage> Count();

 private:
  static constexpr int kLanes = 3;
  using Lanes = std::bitset<kLanes>;

  struct Line {
    int lane = 0;
    int priority = 0;
  };

  std::string SubjectOf(Line line) const;
  static std::string ConsumerOf(Line line);
  std::vector<Line> ParseLines(const StreamState& state) const;
  absl::Status EnsureConsumer(Line line);
  absl::StatusOr<std::optional<Ticket>> Pull(Line line, bool patient);
  absl::StatusOr<std::optional<Ticket>> Search(Lanes lanes, bool patient);

  Client& client_;
  const std::string stream_;
  const std::string root_;
  const std::string bell_;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  // Lanes that may hold a ticket.
  Lanes promising_ = Lanes().set();
  // Lanes where the next search waits a moment, and so does not rely on the consumer's own count.
  Lanes doubtful_;
  // One worker searches at a time, so that a ring costs one search a node.
  bool searching_ = false;

  // For the worker that searches.
  std::set<std::string> consumers_;
  int favoured_lane_ = 0;
  bool failing_ = false;

  std::unique_ptr<Subscription> rings_;
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_QUEUE_H_
