#include "core/base/check.h"

#include <cstdio>
#include <cstdlib>

namespace slinky {

void FailCheck(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: this must hold, and does not: %s\n", file, line, condition);
  std::abort();
}

}  // namespace slinky
