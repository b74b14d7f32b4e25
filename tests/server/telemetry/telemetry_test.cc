#include <gmock/gmock.h>
#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <string>

#include "server/telemetry/log.h"
#include "server/telemetry/metrics.h"

namespace slinky::server {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

std::string Line(LogFormat format, const std::string& message) {
  spdlog::memory_buf_t line;
  MakeLogFormatter(format)->format({"", spdlog::level::warn, message}, line);
  return {line.data(), line.size()};
}

TEST(Log, AnyTextStaysWithinOneLineOfValidJson) {
  const std::string text = "a\"},\n{\\ \x1b[0m é 🌀";
  {
    const LogField job("job", text);
    const std::string line = Line(LogFormat::kJson, "cut \xE2\x82");
    google::protobuf::Struct json;
    ASSERT_TRUE(google::protobuf::util::JsonStringToMessage(line, &json).ok()) << line;
    EXPECT_EQ(json.fields().at("job").string_value(), text);
    EXPECT_EQ(json.fields().at("level").string_value(), "warning");
    for (const LogFormat format : {LogFormat::kJson, LogFormat::kText}) {
      const std::string whole = Line(format, text);
      EXPECT_EQ(std::count(whole.begin(), whole.end(), '\n'), 1);
      EXPECT_THAT(whole, Not(HasSubstr("\x1b")));
    }
  }
  EXPECT_THAT(Line(LogFormat::kJson, "later"), Not(HasSubstr("job")));
}

TEST(Metrics, HistogramsAreCumulativeWithInclusiveBounds) {
  Histogram histogram("h", "Help.");
  for (const double seconds : {0.5, 1.0, 1e6}) histogram.Observe("a=\"b\"", seconds);
  const std::string text = histogram.Text();
  EXPECT_THAT(text, HasSubstr("# TYPE h histogram\n"));
  EXPECT_THAT(text, HasSubstr("h_bucket{a=\"b\",le=\"0.3\"} 0\nh_bucket{a=\"b\",le=\"1\"} 2\n"));
  EXPECT_THAT(text, HasSubstr("le=\"+Inf\"} 3\nh_sum{a=\"b\"} 1000001.5\nh_count{a=\"b\"} 3\n"));
}

TEST(Metrics, CountersAddUpByLabel) {
  Counter counter("c_total", "Help.");
  for (const char* labels : {"k=\"x\"", "k=\"y\"", "k=\"x\""}) counter.Add(labels);
  EXPECT_THAT(counter.Text(), HasSubstr("c_total{k=\"x\"} 2\nc_total{k=\"y\"} 1\n"));
}

}  // namespace
}  // namespace slinky::server
