// Preconditions that are checked in every build.
#ifndef SLINKY_CORE_BASE_CHECK_H_
#define SLINKY_CORE_BASE_CHECK_H_

// Ends the program if `condition` is false. It guards against the caller's mistakes; bad input
// gets an absl::Status instead.
#define SLINKY_CHECK(condition) \
  ((condition) ? static_cast<void>(0) : ::slinky::FailCheck(#condition, __FILE__, __LINE__))

namespace slinky {

[[noreturn]] void FailCheck(const char* condition, const char* file, int line);

}  // namespace slinky

#endif  // SLINKY_CORE_BASE_CHECK_H_
