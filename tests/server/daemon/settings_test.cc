#include "server/daemon/settings.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <chrono>
#include <string>
#include <vector>

#include "tests/server/daemon/fixture.h"

namespace slinky::testing {
namespace {

using server::ReadSettings;
using server::Settings;
using ::testing::ElementsAre;
using SettingsFile = ServerTest;

TEST(Settings, AreSafeByDefault) {
  ASSERT_OK_AND_ASSIGN(const Settings settings, ReadSettings({}, {}));
  EXPECT_EQ(settings.listen, "127.0.0.1:7450");
  EXPECT_EQ(settings.http, "");
  EXPECT_FALSE(settings.insecure);
  EXPECT_EQ(settings.store.retention.count(), 0);
  EXPECT_EQ(settings.store.quota_bytes, 0);
  EXPECT_GE(settings.workers, 1);
}

TEST_F(SettingsFile, YieldsToTheEnvironmentAndThatToFlags) {
  const std::string file = Write("slinkyd.conf",
                                 "\xEF\xBB\xBF# Lab\r\nworkers = 1\r\nMax_Queue: 1\r\n\r\n"
                                 "max-streams=1  # Few\r\ndata = \"/a b/#c\"\r\nsync = yes\r\n"
                                 "listen = 127.0.0.1:9\r\nquota = 1.5 GiB\r\nretention = 7d\r\n"
                                 "http-origins = [\"https://a:1\", \"https://b\"]\r\n");
  ASSERT_OK_AND_ASSIGN(const Settings settings, ReadSettings({"--workers=9", "--workers", "3"},
                                                             {{"SLINKYD_CONFIG", file},
                                                              {"SLINKYD_WORKERS", "2"},
                                                              {"SLINKYD_MAX_QUEUE", "2"},
                                                              {"SLINKYD_SERVICE_PORT", "1"}}));
  EXPECT_EQ(settings.workers, 3);
  EXPECT_EQ(settings.store.max_queued, 2);
  EXPECT_EQ(settings.max_streams, 1);
  EXPECT_EQ(settings.store.folder, "/a b/#c");
  EXPECT_TRUE(settings.store.sync);
  EXPECT_EQ(settings.listen, "127.0.0.1:9");
  EXPECT_EQ(settings.store.quota_bytes, 3 << 29);
  EXPECT_EQ(settings.store.retention, std::chrono::hours(7 * 24));
  EXPECT_THAT(settings.http_origins, ElementsAre("https://a:1", "https://b"));
}

TEST_F(SettingsFile, ErrorsSayWhere) {
  const auto read = [&](const std::string& text) {
    return ReadSettings({"--config", Write("conf", text)}, {});
  };
  EXPECT_THAT(read("\nwrokers = 1"), FailsWith(kInvalid, "conf:2: wrokers: there is no such"));
  EXPECT_THAT(read("insecure"), FailsWith(kInvalid, "conf:1: is not of the form"));
  EXPECT_THAT(read("data = 'open"), FailsWith(kInvalid, "conf:1:"));
  EXPECT_THAT(read("drain = soon"), FailsWith(kInvalid, "is no duration"));
  // An empty value must not switch a guard off unnoticed.
  EXPECT_THAT(read("tokens ="), FailsWith(kInvalid, "conf:1: tokens:"));
  EXPECT_THAT(ReadSettings({"--tokens", ""}, {}), FailsWith(kInvalid, "--tokens:"));
  EXPECT_THAT(ReadSettings({"--wrokers=1"}, {}), FailsWith(kInvalid, "did you mean workers?"));
  EXPECT_THAT(ReadSettings({"--data", "--sync"}, {}), FailsWith(kInvalid, "--data: needs"));
  EXPECT_THAT(ReadSettings({"--tls-key=k"}, {}), FailsWith(kInvalid, "both or neither"));
  EXPECT_THAT(ReadSettings({}, {{"SLINKYD_WORKERS", "-1"}}),
              FailsWith(kInvalid, "SLINKYD_WORKERS:"));
}

}  // namespace
}  // namespace slinky::testing
