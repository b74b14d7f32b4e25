// Text as editors and spreadsheets save it, brought to one form.
#ifndef SLINKY_CORE_TEXT_DECODE_H_
#define SLINKY_CORE_TEXT_DECODE_H_

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace slinky::text {

// Gives UTF-8 with "\n" line ends, plain spaces and minus signs, and no invisible marks. Takes
// UTF-8, UTF-16 and UTF-32, and reads anything else as Latin-1. Refuses binary data.
absl::StatusOr<std::string> Decode(std::string_view bytes);

// A file's bytes, not decoded. Pipes work too. Errors name the file.
absl::StatusOr<std::string> ReadFile(const std::filesystem::path& path, size_t max_bytes);

// Without white space at either end.
std::string_view Trim(std::string_view text);

// With control characters written out, so that it is safe on a terminal and stays on one line.
std::string Printable(std::string_view text);

// Printable, cut if long, and in quotation marks: for a user's text in a message.
std::string Quote(std::string_view text);

}  // namespace slinky::text

#endif  // SLINKY_CORE_TEXT_DECODE_H_
