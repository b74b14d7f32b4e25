#ifndef SLINKY_SERVER_TELEMETRY_CLOCK_H_
#define SLINKY_SERVER_TELEMETRY_CLOCK_H_

#include <chrono>
#include <ctime>

namespace slinky::server {

// Wall time since it was made or restarted.
class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  void Restart() { start_ = Clock::now(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

// The calling thread's CPU time.
inline double ThreadSeconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

}  // namespace slinky::server

#endif  // SLINKY_SERVER_TELEMETRY_CLOCK_H_
