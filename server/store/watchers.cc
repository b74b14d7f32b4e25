#include "server/store/watchers.h"

#include <utility>
#include <vector>

namespace slinky::store {

struct Watchers::Watcher {
  Interest interest = Interest::kAnyChange;
  // Held during a call.
  std::mutex mutex;
  // Empty once the subscription has ended.
  std::function<void()> changed;
};

class Watchers::Handle : public Subscription {
 public:
  Handle(Watchers* owner, Map::iterator entry) : owner_(owner), entry_(entry) {}

  ~Handle() override {
    {
      const std::lock_guard lock(entry_->second->mutex);
      entry_->second->changed = nullptr;
    }
    const std::lock_guard lock(owner_->mutex_);
    owner_->watchers_.erase(entry_);
  }

 private:
  Watchers* owner_;
  Map::iterator entry_;
};

std::unique_ptr<Subscription> Watchers::Add(const std::string& id, std::function<void()> changed,
                                            Interest interest) {
  auto watcher = std::make_shared<Watcher>();
  watcher->interest = interest;
  watcher->changed = std::move(changed);
  const std::lock_guard lock(mutex_);
  return std::make_unique<Handle>(this, watchers_.emplace(id, std::move(watcher)));
}

void Watchers::Notify(const std::string& id) {
  std::unique_lock lock(mutex_);
  const auto [begin, end] = watchers_.equal_range(id);
  Call(begin, end, /*may_have_ended=*/true, std::move(lock));
}

void Watchers::NotifyOfProgress(const std::string& id) {
  std::unique_lock lock(mutex_);
  const auto [begin, end] = watchers_.equal_range(id);
  Call(begin, end, /*may_have_ended=*/false, std::move(lock));
}

void Watchers::NotifyAll() {
  std::unique_lock lock(mutex_);
  Call(watchers_.begin(), watchers_.end(), /*may_have_ended=*/true, std::move(lock));
}

void Watchers::Call(Map::iterator begin, Map::iterator end, bool may_have_ended,
                    std::unique_lock<std::mutex> lock) {
  std::vector<std::shared_ptr<Watcher>> watchers;
  for (; begin != end; ++begin) {
    if (may_have_ended || begin->second->interest == Interest::kAnyChange) {
      watchers.push_back(begin->second);
    }
  }
  lock.unlock();
  for (const std::shared_ptr<Watcher>& watcher : watchers) {
    const std::lock_guard calling(watcher->mutex);
    if (watcher->changed) watcher->changed();
  }
}

}  // namespace slinky::store
