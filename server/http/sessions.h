// Keeps two-way Session streams open between the HTTP requests that feed them.
#ifndef SLINKY_SERVER_HTTP_SESSIONS_H_
#define SLINKY_SERVER_HTTP_SESSIONS_H_

#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/http/call.h"

namespace slinky::http {

// A session answers only to the token that opened it, and to one request at a time. Thread-safe.
class Sessions {
 public:
  Sessions(int limit, std::chrono::milliseconds idle_time);

  // Each takes a SessionRequest and gives its SessionResponse as JSON, Open with the session's "id"
  // added. An error from the simulation ends the session.
  absl::StatusOr<std::string> Open(const Caller& caller, const Call::Message& request);
  absl::StatusOr<std::string> Send(const Caller& caller, const std::string& id,
                                   const Call::Message& request);

  // Also stops a command that is under way.
  absl::Status Close(const Caller& caller, const std::string& id);

 private:
  using Clock = std::chrono::steady_clock;
  // The id, and the caller's authorization.
  using Key = std::pair<std::string, std::string>;
  struct Session;

  absl::StatusOr<std::string> Exchange(const Key& key, Session& session,
                                       const Call::Message& request);
  absl::Status Unknown(const std::string& id) const;
  void ExpireIdle(const std::stop_token& stop);

  const size_t limit_;
  const std::chrono::milliseconds idle_time_;
  std::mutex mutex_;
  std::condition_variable_any timer_;
  absl::flat_hash_map<Key, std::shared_ptr<Session>> sessions_;
  std::jthread expiry_;
};

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_SESSIONS_H_
