// What the server counts, and its text for Prometheus.
#ifndef SLINKY_SERVER_TELEMETRY_METRICS_H_
#define SLINKY_SERVER_TELEMETRY_METRICS_H_

#include <array>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>

namespace slinky::server {

// `labels` below is as Prometheus writes it, such as `kind="der"`, and never holds a user's text.
// All are thread-safe.

class Counter {
 public:
  Counter(const char* name, const char* help) : name_(name), help_(help) {}

  void Add(const std::string& labels, double amount = 1);
  std::string Text() const;

 private:
  const char* name_;
  const char* help_;
  mutable std::mutex mutex_;
  std::map<std::string, double> totals_;
};

// Of durations, from a tenth of a millisecond to an hour.
class Histogram {
 public:
  Histogram(const char* name, const char* help) : name_(name), help_(help) {}

  void Observe(const std::string& labels, double seconds);
  std::string Text() const;

 private:
  static constexpr std::array kBounds = {1e-4, 3e-4, 1e-3, 3e-3, 0.01,  0.03,  0.1,    0.3,
                                         1.0,  3.0,  10.0, 30.0, 100.0, 300.0, 1000.0, 3600.0};
  struct Series {
    std::array<int64_t, kBounds.size() + 1> counts{};
    double sum = 0;
  };

  const char* name_;
  const char* help_;
  mutable std::mutex mutex_;
  std::map<std::string, Series> series_;
};

// A figure that is read when it is asked for.
std::string GaugeText(const char* name, const char* help, double value);

struct Metrics {
  Counter calls{"slinky_calls_total", "Calls that have ended, by method and status code."};
  Histogram call_seconds{"slinky_call_seconds", "How long calls and streams took."};
  Histogram session_step_seconds{"slinky_session_step_seconds", "How long session steps took."};
  Counter attempts{"slinky_job_attempts_total", "Jobs that workers have left, by outcome."};
  Histogram wait_seconds{"slinky_job_wait_seconds", "From submission to the first worker."};
  Histogram compute_seconds{"slinky_job_compute_seconds", "CPU time of jobs that have ended."};

  std::string Text() const;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_TELEMETRY_METRICS_H_
