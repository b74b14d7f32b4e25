// Who in this process wants to hear of changes to which job.
#ifndef SLINKY_SERVER_STORE_WATCHERS_H_
#define SLINKY_SERVER_STORE_WATCHERS_H_

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "server/store/job_store.h"

namespace slinky::store {

class Watchers {
 public:
  std::unique_ptr<Subscription> Add(const std::string& id, std::function<void()> changed,
                                    Interest interest);
  void Notify(const std::string& id);
  // For a change that has not ended the job.
  void NotifyOfProgress(const std::string& id);
  // For when changes may have been missed.
  void NotifyAll();

 private:
  struct Watcher;
  class Handle;
  using Map = std::multimap<std::string, std::shared_ptr<Watcher>>;

  // Calls them after it has given up the lock, so that callbacks may take locks of their own.
  static void Call(Map::iterator begin, Map::iterator end, bool may_have_ended,
                   std::unique_lock<std::mutex> lock);

  std::mutex mutex_;
  Map watchers_;
};

}  // namespace slinky::store

#endif  // SLINKY_SERVER_STORE_WATCHERS_H_
