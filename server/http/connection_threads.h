// The threads that serve HTTP connections.
#ifndef SLINKY_SERVER_HTTP_CONNECTION_THREADS_H_
#define SLINKY_SERVER_HTTP_CONNECTION_THREADS_H_

#include <condition_variable>
#include <cstddef>
#include <functional>
#include <list>
#include <mutex>
#include <thread>
#include <utility>

namespace slinky::http {

// A thread for each connection, so that none waits behind another and an idle server has none. At
// the limit Start blocks, which leaves new connections in the kernel's backlog. Used by one thread.
class ConnectionThreads {
 public:
  explicit ConnectionThreads(size_t limit) : limit_(limit) {}
  ~ConnectionThreads() { WaitForFewerThan(1); }

  void Start(std::function<void()> serve) {
    WaitForFewerThan(limit_);
    const std::lock_guard lock(mutex_);
    const auto self = running_.emplace(running_.end());
    *self = std::jthread([this, self, serve = std::move(serve)] {
      serve();
      const std::lock_guard lock(mutex_);
      ended_.splice(ended_.end(), running_, self);
      changed_.notify_one();
    });
  }

 private:
  void WaitForFewerThan(size_t count) {
    std::list<std::jthread> joined;  // Outlives the lock.
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return running_.size() < count; });
    joined.swap(ended_);
  }

  const size_t limit_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::list<std::jthread> running_;
  std::list<std::jthread> ended_;
};

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_CONNECTION_THREADS_H_
