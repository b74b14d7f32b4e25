// Early returns for absl::Status and absl::StatusOr.
#ifndef SLINKY_CORE_STATUS_MACROS_H_
#define SLINKY_CORE_STATUS_MACROS_H_

#include <utility>

#include "absl/status/status.h"

#define SLINKY_RETURN_IF_ERROR(expression)                                \
  do {                                                                    \
    if (absl::Status slinky_status = (expression); !slinky_status.ok()) { \
      return slinky_status;                                               \
    }                                                                     \
  } while (false)

// SLINKY_ASSIGN_OR_RETURN(const Model model, Load(path));
#define SLINKY_ASSIGN_OR_RETURN(target, expression) \
  SLINKY_ASSIGN_THROUGH(SLINKY_JOIN(slinky_result_, __LINE__), target, expression)

#define SLINKY_ASSIGN_THROUGH(result, target, expression) \
  auto result = (expression);                             \
  if (!result.ok()) return std::move(result).status();    \
  target = *std::move(result)
#define SLINKY_JOIN(a, b) SLINKY_JOIN_EXPANDED(a, b)
#define SLINKY_JOIN_EXPANDED(a, b) a##b

#endif  // SLINKY_CORE_STATUS_MACROS_H_
