#include "server/daemon/values.h"

#include <cmath>
#include <map>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace slinky::server {
namespace {

// A number from 0 to `most`, after scaling by its unit.
std::optional<double> ParseScaled(const std::string& text,
                                  const std::map<std::string, double>& units, double most) {
  size_t end = text.size();
  while (end > 0 && absl::ascii_isalpha(text[end - 1])) --end;
  const auto unit = units.find(absl::AsciiStrToLower(text.substr(end)));
  double number = 0;
  if (unit == units.end() || !absl::SimpleAtod(text.substr(0, end), &number)) return std::nullopt;
  number *= unit->second;
  return number >= 0 && number <= most ? std::optional(number) : std::nullopt;
}

}  // namespace

absl::StatusOr<int64_t> ParseCount(const std::string& text, int64_t low, int64_t high) {
  if (int64_t count = 0; absl::SimpleAtoi(text, &count) && count >= low && count <= high) {
    return count;
  }
  return absl::InvalidArgumentError(
      absl::StrCat("will not do; give a whole number from ", low, " to ", high));
}

absl::StatusOr<double> ParseSeconds(const std::string& text) {
  constexpr double kCentury = 3.2e9;
  const std::optional<double> seconds = ParseScaled(
      text, {{"", 1}, {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}},
      kCentury);
  if (seconds) return *seconds;
  return absl::InvalidArgumentError("is no duration; give one such as 30, 500ms, 10min, 2h or 7d");
}

absl::StatusOr<int64_t> ParseBytes(const std::string& text) {
  std::map<std::string, double> units = {{"", 1}, {"b", 1}};
  int power = 0;
  for (const std::string prefix : {"k", "m", "g", "t"}) {
    units[prefix] = units[prefix + "b"] = std::pow(1000, ++power);
    units[prefix + "i"] = units[prefix + "ib"] = std::pow(1024, power);
  }
  if (const std::optional<double> bytes = ParseScaled(text, units, 1e18)) {
    return static_cast<int64_t>(std::ceil(*bytes));
  }
  return absl::InvalidArgumentError("is no size; give one such as 500MB, 10GB or 1GiB");
}

absl::StatusOr<bool> ParseSwitch(const std::string& text) {
  if (absl::AsciiStrToLower(text) == "on") return true;
  if (absl::AsciiStrToLower(text) == "off") return false;
  if (bool value = false; absl::SimpleAtob(text, &value)) return value;
  return absl::InvalidArgumentError("will not do; give true or false");
}

std::vector<std::string> ParseList(const std::string& text) {
  const bool bracketed = text.starts_with('[') && text.ends_with(']');
  return absl::StrSplit(bracketed ? text.substr(1, text.size() - 2) : text,
                        absl::ByAnyChar(", \t\"'"), absl::SkipEmpty());
}

}  // namespace slinky::server
