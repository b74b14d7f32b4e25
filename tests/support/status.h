// Assertions on absl::Status and absl::StatusOr.
#ifndef SLINKY_TESTS_SUPPORT_STATUS_H_
#define SLINKY_TESTS_SUPPORT_STATUS_H_

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/status_macros.h"

namespace slinky::testing {

inline absl::Status StatusOf(const absl::Status& status) { return status; }
template <typename T>
absl::Status StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

// EXPECT_THAT(Validate(s), FailsWith(absl::StatusCode::kInvalidArgument, "material.density"));
MATCHER_P2(FailsWith, code, words, "") {
  const absl::Status status = StatusOf(arg);
  *result_listener << status;
  return status.code() == code && std::string(status.message()).find(words) != std::string::npos;
}

}  // namespace slinky::testing

#define EXPECT_OK(expression) EXPECT_EQ(::slinky::testing::StatusOf(expression), absl::OkStatus())
#define ASSERT_OK(expression) ASSERT_EQ(::slinky::testing::StatusOf(expression), absl::OkStatus())
#define ASSERT_OK_AND_ASSIGN(target, expression)      \
  auto SLINKY_JOIN(result_, __LINE__) = (expression); \
  ASSERT_OK(SLINKY_JOIN(result_, __LINE__));          \
  target = *std::move(SLINKY_JOIN(result_, __LINE__))

#endif  // SLINKY_TESTS_SUPPORT_STATUS_H_
