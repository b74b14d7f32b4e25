#include "server/http/sessions.h"

#include <atomic>
#include <optional>
#include <random>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/status_macros.h"
#include "proto/convert/fields.h"
#include "server/http/json.h"

namespace slinky::http {
namespace {

// How soon a command that is under way sees that its session was closed.
constexpr std::chrono::milliseconds kCloseCheckInterval(50);
// HTTP does not tell when a caller has gone, so a command cannot be left to run without end.
constexpr std::chrono::minutes kLongestCommand(5);

std::string NewId() {
  std::random_device random;
  return absl::StrFormat("%08x%08x%08x%08x", random(), random(), random(), random());
}

}  // namespace

struct Sessions::Session {
  // Between commands the stream is ended in good order; within one it is cancelled.
  ~Session() {
    if (call && !closed_while_busy) call->Close().IgnoreError();
  }

  // Used by whoever set `busy`.
  std::optional<Call> call;
  std::atomic<bool> closed_while_busy = false;
  // Under the mutex.
  bool busy = true;
  Clock::time_point last_use;
};

Sessions::Sessions(int limit, std::chrono::milliseconds idle_time)
    : limit_(limit),
      idle_time_(idle_time),
      expiry_([this](const std::stop_token& stop) { ExpireIdle(stop); }) {}

absl::StatusOr<std::string> Sessions::Open(const Caller& caller, const Call::Message& request) {
  const Key key(NewId(), caller.authorization);
  const auto session = std::make_shared<Session>();
  {
    const std::lock_guard lock(mutex_);
    if (sessions_.size() >= limit_) {
      return absl::ResourceExhaustedError(absl::StrCat(
          limit_, " sessions are open over HTTP, which is the limit; close one, or use gRPC"));
    }
    sessions_[key] = session;
  }
  session->call.emplace(caller, MethodNamed("InferenceService.Session"));
  SLINKY_ASSIGN_OR_RETURN(const std::string json, Exchange(key, *session, request));
  return absl::StrCat(R"({"id":")", key.first, R"(",)", json.substr(1));
}

absl::StatusOr<std::string> Sessions::Send(const Caller& caller, const std::string& id,
                                           const Call::Message& request) {
  const Key key(id, caller.authorization);
  std::shared_ptr<Session> session;
  {
    const std::lock_guard lock(mutex_);
    const auto found = sessions_.find(key);
    if (found == sessions_.end()) return Unknown(id);
    session = found->second;
    if (std::exchange(session->busy, true)) {
      return absl::AbortedError("the session is at work on another request; await its answer");
    }
  }
  return Exchange(key, *session, request);
}

absl::Status Sessions::Close(const Caller& caller, const std::string& id) {
  std::shared_ptr<Session> session;  // Outlives the lock, since ending it takes a moment.
  const std::lock_guard lock(mutex_);
  auto entry = sessions_.extract(Key(id, caller.authorization));
  if (entry.empty()) return Unknown(id);
  session = std::move(entry.mapped());
  session->closed_while_busy = session->busy;
  return absl::OkStatus();
}

absl::StatusOr<std::string> Sessions::Exchange(const Key& key, Session& session,
                                               const Call::Message& request) {
  session.call->Write(request);
  const Clock::time_point deadline = Clock::now() + kLongestCommand;
  while (!session.call->Await(kCloseCheckInterval)) {
    if (session.closed_while_busy) return absl::AbortedError("the session was closed");
    if (Clock::now() < deadline) continue;
    session.closed_while_busy = true;
    const std::lock_guard lock(mutex_);
    sessions_.erase(key);
    return absl::DeadlineExceededError(
        absl::StrCat("the command took over ", kLongestCommand.count(),
                     " minutes, which ends the session; take shorter steps, or use gRPC"));
  }
  const absl::StatusOr<const Call::Message*> reply = session.call->Read();
  const bool ended = !reply.ok() || *reply == nullptr;
  std::string json = ended ? "" : ToJson(**reply);
  const std::lock_guard lock(mutex_);
  if (ended) {
    sessions_.erase(key);
    return reply.ok() ? Unknown(key.first) : reply.status();
  }
  session.busy = false;
  session.last_use = Clock::now();
  return json;
}

absl::Status Sessions::Unknown(const std::string& id) const {
  return absl::NotFoundError(absl::StrCat(
      "there is no session ", convert::Quoted(id),
      " on this server; one ends when it has been idle for ", idle_time_.count() / 1000.0,
      " s, and a load balancer must keep its client on the server that opened it"));
}

void Sessions::ExpireIdle(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    std::vector<std::shared_ptr<Session>> expired;  // Outlives the lock.
    std::unique_lock lock(mutex_);
    timer_.wait_for(lock, stop, idle_time_ / 10, [] { return false; });
    absl::erase_if(sessions_, [&](const auto& entry) {
      const Session& session = *entry.second;
      if (session.busy || Clock::now() - session.last_use < idle_time_) return false;
      expired.push_back(entry.second);
      return true;
    });
  }
}

}  // namespace slinky::http
