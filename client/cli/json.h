#ifndef SLINKY_CLIENT_CLI_JSON_H_
#define SLINKY_CLIENT_CLI_JSON_H_

#include <cmath>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/terminal.h"
#include "core/text/number.h"

namespace slinky::cli {

// A JSON object on one line. Unlike protobuf's JSON, it has counts as numbers and not as strings.
class JsonObject {
 public:
  JsonObject& Text(const char* key, const std::string& value) {
    return Raw(key, JsonString(value));
  }
  JsonObject& Count(const char* key, int64_t value) { return Raw(key, absl::StrCat(value)); }
  JsonObject& Number(const char* key, double value) {
    return Raw(key, std::isfinite(value) ? text::FormatNumber(value) : "null");
  }
  // `json` is a JSON value.
  JsonObject& Raw(const char* key, const std::string& json) {
    absl::StrAppend(&members_, members_.empty() ? "\"" : ",\"", key, "\":", json);
    return *this;
  }

  std::string str() const { return absl::StrCat("{", members_, "}"); }

 private:
  std::string members_;
};

// An array of what `to_json` makes of each item.
template <typename Items, typename Function>
std::string JsonArray(const Items& items, const Function& to_json) {
  std::vector<std::string> values;
  for (const auto& item : items) values.push_back(to_json(item));
  return absl::StrCat("[", absl::StrJoin(values, ","), "]");
}

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_JSON_H_
