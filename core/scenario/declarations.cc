#include "core/scenario/declarations.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/check.h"

namespace slinky {

std::string FieldPath::ToString() const {
  if (parent == nullptr) return std::string(name);
  const std::string before = parent->ToString();
  if (name.empty()) return absl::StrCat(before, "[", index, "]");
  return absl::StrCat(before, before.empty() ? "" : ".", std::string(name));
}

const Declaration& Declaration::operator[](std::string_view field) const {
  const auto declared = std::ranges::find(fields, field, &Declaration::name);
  SLINKY_CHECK(declared != fields.end());
  return *declared;
}

absl::Status Declaration::Check(double value, const FieldPath& path) const {
  if (value >= min && value <= max) return absl::OkStatus();
  const char* fault = !std::isfinite(value)   ? "is not a finite number"
                      : min > 0 && value <= 0 ? "is not positive"
                      : value < min           ? "is too small"
                                              : "is too large";
  const bool past_limit = max_is_limit && std::isfinite(value) && value > max;
  return {past_limit ? absl::StatusCode::kResourceExhausted : absl::StatusCode::kInvalidArgument,
          absl::StrFormat("%s: %.10g %s; give a value from %g to %g%s%s", path.ToString(), value,
                          fault, min, max, unit.empty() ? "" : " ", std::string(unit))};
}

absl::Status Declaration::CheckEntries(size_t count, const FieldPath& path) const {
  if (max_entries == 0 || count <= max_entries) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      path.ToString(), ": ", count, " entries are too many; give at most ", max_entries));
}

}  // namespace slinky
