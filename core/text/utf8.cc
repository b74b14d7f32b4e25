#include "core/text/utf8.h"

#include <bit>
#include <cstdint>

namespace slinky::text {
namespace {

bool IsContinuation(char byte) { return (byte & 0xC0) == 0x80; }

}  // namespace

std::optional<char32_t> TakeCharacter(std::string_view& text) {
  if (text.empty()) return std::nullopt;
  const auto lead = static_cast<uint8_t>(text[0]);
  if (lead < 0x80) {
    text.remove_prefix(1);
    return lead;
  }
  // The lead byte has as many leading ones as the character has bytes.
  const size_t length = std::countl_one(lead);
  if (length < 2 || length > 4 || length > text.size()) return std::nullopt;
  char32_t code = lead & (0x7F >> length);
  for (size_t i = 1; i < length; ++i) {
    if (!IsContinuation(text[i])) return std::nullopt;
    code = code << 6 | (text[i] & 0x3F);
  }
  // Only the shortest encoding of a character is valid.
  constexpr char32_t kLeastOfLength[] = {0, 0, 0x80, 0x800, 0x10000};
  if (code < kLeastOfLength[length] || !IsScalarValue(code)) return std::nullopt;
  text.remove_prefix(length);
  return code;
}

bool IsUtf8(std::string_view text) {
  while (TakeCharacter(text)) continue;
  return text.empty();
}

std::string_view CutToBytes(std::string_view text, size_t bytes) {
  while (bytes > 0 && bytes < text.size() && IsContinuation(text[bytes])) --bytes;
  return text.substr(0, bytes);
}

}  // namespace slinky::text
