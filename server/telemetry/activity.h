#ifndef SLINKY_SERVER_TELEMETRY_ACTIVITY_H_
#define SLINKY_SERVER_TELEMETRY_ACTIVITY_H_

#include <mutex>

#include "server/telemetry/clock.h"

namespace slinky::server {

// Knows how long the server has had neither a call nor a job. Thread-safe.
class Activity {
 public:
  // Something is going on while one of these lives.
  class Busy {
   public:
    explicit Busy(Activity& activity) : activity_(activity) { activity_.Change(1); }
    ~Busy() { activity_.Change(-1); }
    Busy(const Busy&) = delete;
    Busy& operator=(const Busy&) = delete;

   private:
    Activity& activity_;
  };

  // Something has just happened.
  void Touch() { Change(0); }

  double idle_seconds() const {
    const std::lock_guard lock(mutex_);
    return busy_ > 0 ? 0 : since_change_.seconds();
  }

 private:
  void Change(int by) {
    const std::lock_guard lock(mutex_);
    busy_ += by;
    since_change_.Restart();
  }

  mutable std::mutex mutex_;
  int busy_ = 0;
  Stopwatch since_change_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_TELEMETRY_ACTIVITY_H_
