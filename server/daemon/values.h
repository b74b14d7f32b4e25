// The values of settings, from text. An error says what is wrong, to follow the quoted value.
#ifndef SLINKY_SERVER_DAEMON_VALUES_H_
#define SLINKY_SERVER_DAEMON_VALUES_H_

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace slinky::server {

absl::StatusOr<int64_t> ParseCount(const std::string& text, int64_t low, int64_t high);
// "30", "500ms", "1.5 h", "7d".
absl::StatusOr<double> ParseSeconds(const std::string& text);
// "4096", "10GB", "512 MiB".
absl::StatusOr<int64_t> ParseBytes(const std::string& text);
// "true", "yes", "on", "1" and their opposites.
absl::StatusOr<bool> ParseSwitch(const std::string& text);
// "a,b" or ["a", "b"].
std::vector<std::string> ParseList(const std::string& text);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_DAEMON_VALUES_H_
