// Numbers as people write them, and as they read back exactly.
#ifndef SLINKY_CORE_TEXT_NUMBER_H_
#define SLINKY_CORE_TEXT_NUMBER_H_

#include <optional>
#include <string>
#include <string_view>

namespace slinky::text {

struct Number {
  // Can be NaN or infinite, if that is what was written.
  double value = 0;
  // The decimal mark: '.', ',' or 0 for none.
  char mark = 0;
  // The mark could as well separate thousands, as in 1,234. `value` takes it as decimal.
  bool could_be_thousands = false;
};

// Reads all of `text`, which is trimmed: 1.5e-3, +2, 0,5, 1 234,5, 1,234.5, 1_000, nan.
std::optional<Number> ParseNumber(std::string_view text);

// The shortest text that reads back as the same double.
std::string FormatNumber(double value);

}  // namespace slinky::text

#endif  // SLINKY_CORE_TEXT_NUMBER_H_
