#include "core/text/decode.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <optional>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/text/utf8.h"

namespace slinky::text {
namespace {

using std::string_view_literals::operator""sv;

// Collects code points as normalized UTF-8.
class Output {
 public:
  explicit Output(size_t expected) { text_.reserve(expected); }

  void Add(char32_t c) {
    const bool second_half_of_crlf = c == '\n' && previous_ == '\r';
    previous_ = c;
    if (second_half_of_crlf) return;
    switch (c) {
      case 0x1A:    // DOS's end of file.
      case 0x200B:  // Zero-width space.
      case 0xFEFF:  // Byte-order mark.
        return;
      case '\r':
        return Put('\n');
      case 0xA0:  // No-break, thin and narrow spaces.
      case 0x2009:
      case 0x202F:
        return Put(' ');
      case 0x2212:
        return Put('-');
      default:
        return Put(c);
    }
  }

  std::string Take() { return std::move(text_); }

 private:
  void Put(char32_t c) {
    if (c < 0x80) return text_.push_back(static_cast<char>(c));
    const int trailing = c < 0x800 ? 1 : c < 0x10000 ? 2 : 3;
    text_.push_back(static_cast<char>((0xFF80 >> trailing) | (c >> (6 * trailing))));
    for (int i = trailing - 1; i >= 0; --i) {
      text_.push_back(static_cast<char>(0x80 | ((c >> (6 * i)) & 0x3F)));
    }
  }

  std::string text_;
  char32_t previous_ = 0;
};

struct WideEncoding {
  size_t width;
  bool big_endian;
};

std::optional<WideEncoding> DetectWide(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return WideEncoding{4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return WideEncoding{4, true};
  if (bytes.starts_with("\xFF\xFE")) return WideEncoding{2, false};
  if (bytes.starts_with("\xFE\xFF")) return WideEncoding{2, true};
  // Without a mark, UTF-16 shows in the zero that accompanies each ASCII character.
  if (bytes.size() < 4) return std::nullopt;
  if (bytes[0] && !bytes[1] && bytes[2] && !bytes[3]) return WideEncoding{2, false};
  if (!bytes[0] && bytes[1] && !bytes[2] && bytes[3]) return WideEncoding{2, true};
  return std::nullopt;
}

std::optional<std::string> FromWide(std::string_view bytes, WideEncoding encoding) {
  if (bytes.size() % encoding.width != 0) return std::nullopt;
  const auto unit = [&](size_t at) {
    char32_t value = 0;
    for (size_t i = 0; i < encoding.width; ++i) {
      const size_t byte = encoding.big_endian ? i : encoding.width - 1 - i;
      value = value << 8 | static_cast<unsigned char>(bytes[at + byte]);
    }
    return value;
  };
  Output out(bytes.size() / encoding.width);
  for (size_t at = 0; at < bytes.size(); at += encoding.width) {
    char32_t c = unit(at);
    if (encoding.width == 2 && c >> 10 == 0x36 && at + 2 < bytes.size() &&
        unit(at + 2) >> 10 == 0x37) {
      at += 2;
      c = 0x10000 + ((c & 0x3FF) << 10 | (unit(at) & 0x3FF));
    }
    if (!IsScalarValue(c)) return std::nullopt;
    out.Add(c);
  }
  return out.Take();
}

std::optional<std::string> FromUtf8(std::string_view bytes) {
  Output out(bytes.size());
  while (const std::optional<char32_t> c = TakeCharacter(bytes)) out.Add(*c);
  if (!bytes.empty()) return std::nullopt;
  return out.Take();
}

// Code pages differ in letters, which only titles and comments hold. The signs of units (µ, °, ²,
// ³, ·) are where Latin-1 has them in all Western ones.
std::string FromLatin1(std::string_view bytes) {
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  Output out(bytes.size());
  for (const char byte : bytes) out.Add(static_cast<unsigned char>(byte));
  return out.Take();
}

}  // namespace

absl::StatusOr<std::string> Decode(std::string_view bytes) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\x1F\x8B")) {
    return absl::InvalidArgumentError(
        "this is an archive or a workbook, not text; unpack it, or save it as text (CSV)");
  }
  std::optional<std::string> text;
  if (const std::optional<WideEncoding> wide = DetectWide(bytes)) {
    text = FromWide(bytes, *wide);
    if (!text) {
      return absl::InvalidArgumentError(
          absl::StrFormat("this is cut or damaged UTF-%d; save it as UTF-8", 8 * wide->width));
    }
  } else {
    text = FromUtf8(bytes);
    if (!text) text = FromLatin1(bytes);
  }
  if (text->find('\0') != std::string::npos) {
    return absl::InvalidArgumentError("this is binary data, not text; save it as UTF-8");
  }
  return *std::move(text);
}

absl::StatusOr<std::string> ReadFile(const std::filesystem::path& path, size_t max_bytes) {
  const auto failure = [&] { return absl::ErrnoToStatus(errno, "cannot read " + path.string()); };
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  if (!file) return failure();
  std::string bytes;
  std::array<char, 1 << 16> block;
  while (const size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    if (count > max_bytes - bytes.size()) {
      return absl::ResourceExhaustedError(
          absl::StrFormat("%s is larger than the limit of %d bytes", path.string(), max_bytes));
    }
    bytes.append(block.data(), count);
  }
  if (std::ferror(file.get())) return failure();
  return bytes;
}

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

std::string Printable(std::string_view text) {
  std::string result;
  for (size_t i = 0; i < text.size(); ++i) {
    const auto c = static_cast<unsigned char>(text[i]);
    const auto next = static_cast<unsigned char>(i + 1 < text.size() ? text[i + 1] : 0);
    if (c < 0x20 || c == 0x7F) {
      absl::StrAppendFormat(&result, "\\x%02x", c);
    } else if (c == 0xC2 && next >= 0x80 && next < 0xA0) {
      absl::StrAppendFormat(&result, "\\x%02x", next);
      ++i;
    } else {
      result.push_back(text[i]);
    }
  }
  return result;
}

std::string Quote(std::string_view text) {
  // Enough to recognize a value by, within one line of a terminal.
  const std::string_view kept = CutToBytes(text, 60);
  return absl::StrCat("\"", Printable(kept), kept.size() < text.size() ? "…\"" : "\"");
}

}  // namespace slinky::text
