// UTF-8, one character at a time.
#ifndef SLINKY_CORE_TEXT_UTF8_H_
#define SLINKY_CORE_TEXT_UTF8_H_

#include <cstddef>
#include <optional>
#include <string_view>

namespace slinky::text {

// Whether `code` is a Unicode scalar value: in range, and not half of a UTF-16 pair.
constexpr bool IsScalarValue(char32_t code) {
  return code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF);
}

// Removes the first character from `text` and gives it. If `text` is empty or begins with anything
// that RFC 3629 forbids, gives nothing and leaves it as it is.
std::optional<char32_t> TakeCharacter(std::string_view& text);

bool IsUtf8(std::string_view text);

// At most the first `bytes` bytes, without cutting a character in two.
std::string_view CutToBytes(std::string_view text, size_t bytes);

}  // namespace slinky::text

#endif  // SLINKY_CORE_TEXT_UTF8_H_
