#ifndef SLINKY_TESTS_SERVER_DAEMON_FIXTURE_H_
#define SLINKY_TESTS_SERVER_DAEMON_FIXTURE_H_

#include <gtest/gtest.h>

#include <fstream>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/status_macros.h"
#include "tests/support/calls.h"
#include "tests/support/scenarios.h"
#include "tests/support/server.h"
#include "tests/support/status.h"

namespace slinky::testing {

inline constexpr absl::StatusCode kInvalid = absl::StatusCode::kInvalidArgument;
inline constexpr absl::StatusCode kExhausted = absl::StatusCode::kResourceExhausted;
inline constexpr absl::StatusCode kNotFound = absl::StatusCode::kNotFound;
inline constexpr absl::StatusCode kPrecondition = absl::StatusCode::kFailedPrecondition;
inline constexpr absl::StatusCode kUnavailable = absl::StatusCode::kUnavailable;

// Ten turns that hang and bounce.
inline Scenario Bouncing(double duration, double frame_interval = 0.01) {
  Scenario scenario = Hanging(10);
  scenario.der.nodes_per_cycle = 16;
  scenario.duration = duration;
  scenario.frame_interval = frame_interval;
  return scenario;
}

// Takes longer than any test waits.
inline Scenario Endless(double frame_interval = 1) { return Bouncing(1e6, frame_interval); }

class ServerTest : public ::testing::Test {
 protected:
  // The first start adds the model kSprings.
  absl::Status Start(const std::vector<std::string>& flags = {}) {
    SLINKY_RETURN_IF_ERROR(server_.Start(flags));
    const bool first = !calls_;
    calls_.emplace(server_.Channel());
    return first ? calls_->UploadSprings().status() : absl::OkStatus();
  }

  // Gives its path.
  std::string Write(const std::string& name, const std::string& text) const {
    std::ofstream(server_.folder() / name) << text;
    return server_.folder() / name;
  }

  TestServer server_;
  std::optional<Calls> calls_;
};

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_SERVER_DAEMON_FIXTURE_H_
