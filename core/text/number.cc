#include "core/text/number.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "absl/strings/ascii.h"

namespace slinky::text {
namespace {

constexpr size_t kNone = std::string_view::npos;

std::optional<double> ParsePlain(std::string_view text) {
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end) return std::nullopt;
  return value;
}

bool AllDigits(std::string_view text) { return std::ranges::all_of(text, absl::ascii_isdigit); }

// Whether `text` is digits in groups of three, with one kind of sign between the groups.
bool IsGrouped(std::string_view text) {
  const size_t first = text.find_first_of(".,' _");
  if (first == 0 || first > 3 || text[0] == '0' || (text.size() - first) % 4 != 0) return false;
  for (size_t at = first; at < text.size(); at += 4) {
    if (text[at] != text[first] || !AllDigits(text.substr(at + 1, 3))) return false;
  }
  return AllDigits(text.substr(0, first));
}

std::optional<Number> ParseUnsigned(std::string_view text) {
  if (text.empty() || text[0] == '-') return std::nullopt;
  if (const std::optional<double> plain = ParsePlain(text)) {
    return Number{*plain, text.find('.') == kNone ? '\0' : '.', IsGrouped(text)};
  }
  // The last mark is the decimal one, unless it occurs twice.
  size_t mark = text.find_last_of(".,");
  if (mark != kNone && text.find(text[mark]) != mark) mark = kNone;
  const std::string_view whole = text.substr(0, mark);
  if (!AllDigits(whole) && !IsGrouped(whole)) return std::nullopt;
  std::string plain;
  std::ranges::copy_if(whole, std::back_inserter(plain), absl::ascii_isdigit);
  if (mark != kNone) plain.append(".").append(text.substr(mark + 1));
  const std::optional<double> value = ParsePlain(plain);
  if (!value) return std::nullopt;
  return Number{*value, mark == kNone ? '\0' : text[mark], mark != kNone && IsGrouped(text)};
}

}  // namespace

std::optional<Number> ParseNumber(std::string_view text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  std::optional<Number> number = ParseUnsigned(text);
  if (number && negative) number->value = -number->value;
  return number;
}

std::string FormatNumber(double value) {
  std::array<char, 32> text;
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

}  // namespace slinky::text
