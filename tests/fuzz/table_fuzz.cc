// Any bytes, as a table, give an error or columns of finite numbers, one for each row.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "core/text/table.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto table = slinky::text::Table::Parse({reinterpret_cast<const char*>(data), size});
  for (size_t column = 0; table.ok() && column < table->columns(); ++column) {
    table->Find(table->name(column));
    table->Numbers(column, slinky::text::kLength, slinky::text::EmptyCells::kAsNan).IgnoreError();
    const auto numbers = table->Numbers(column);
    if (!numbers.ok()) continue;
    const auto finite = [](double number) { return std::isfinite(number); };
    if (numbers->size() != table->rows() ||
        !std::all_of(numbers->begin(), numbers->end(), finite)) {
      std::abort();
    }
  }
  return 0;
}
