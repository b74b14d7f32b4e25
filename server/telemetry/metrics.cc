#include "server/telemetry/metrics.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace slinky::server {
namespace {

std::string Heading(const char* name, const char* help, const char* type) {
  return absl::StrCat("# HELP ", name, " ", help, "\n# TYPE ", name, " ", type, "\n");
}

}  // namespace

void Counter::Add(const std::string& labels, double amount) {
  const std::lock_guard lock(mutex_);
  totals_[labels] += amount;
}

std::string Counter::Text() const {
  std::string text = Heading(name_, help_, "counter");
  const std::lock_guard lock(mutex_);
  for (const auto& [labels, total] : totals_) {
    absl::StrAppendFormat(&text, "%s{%s} %.15g\n", name_, labels, total);
  }
  return text;
}

void Histogram::Observe(const std::string& labels, double seconds) {
  const auto bucket = std::lower_bound(kBounds.begin(), kBounds.end(), seconds) - kBounds.begin();
  const std::lock_guard lock(mutex_);
  Series& series = series_[labels];
  ++series.counts[bucket];
  series.sum += seconds;
}

std::string Histogram::Text() const {
  std::string text = Heading(name_, help_, "histogram");
  const std::lock_guard lock(mutex_);
  for (const auto& [labels, series] : series_) {
    int64_t count = 0;
    for (size_t i = 0; i < series.counts.size(); ++i) {
      count += series.counts[i];
      absl::StrAppendFormat(&text, "%s_bucket{%s,le=\"%s\"} %d\n", name_, labels,
                            i < kBounds.size() ? absl::StrCat(kBounds[i]) : "+Inf", count);
    }
    absl::StrAppendFormat(&text, "%s_sum{%s} %.15g\n", name_, labels, series.sum);
    absl::StrAppendFormat(&text, "%s_count{%s} %d\n", name_, labels, count);
  }
  return text;
}

std::string GaugeText(const char* name, const char* help, double value) {
  return Heading(name, help, "gauge") + absl::StrFormat("%s %.15g\n", name, value);
}

std::string Metrics::Text() const {
  return absl::StrCat(calls.Text(), call_seconds.Text(), session_step_seconds.Text(),
                      attempts.Text(), wait_seconds.Text(), compute_seconds.Text());
}

}  // namespace slinky::server
