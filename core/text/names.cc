#include "core/text/names.h"

#include <algorithm>
#include <numeric>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"

namespace slinky::text {
namespace {

// Insertions, deletions, replacements and swaps of neighbours.
size_t EditDistance(const std::string& a, const std::string& b) {
  std::vector<size_t> before(b.size() + 1), last(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (size_t i = 1; i <= a.size(); ++i) {
    before.swap(last);
    last.swap(row);
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], before[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string FoldName(std::string_view name) {
  std::string folded;
  for (const char c : name) {
    if (c != ' ' && c != '_' && c != '-' && c != '\'') folded.push_back(absl::ascii_tolower(c));
  }
  return folded;
}

std::optional<std::string> NearestName(std::string_view name,
                                       std::span<const std::string> candidates) {
  const std::string typed = FoldName(name.substr(0, 100));
  std::optional<std::string> nearest;
  const size_t tolerated = std::max<size_t>(1, typed.size() / 3);
  size_t least = tolerated + 1;
  for (const std::string& candidate : candidates) {
    const std::string folded = FoldName(candidate);
    size_t distance = EditDistance(typed, folded);
    if (typed.size() >= 4 && folded.find(typed) != std::string::npos) {
      distance = std::min(distance, tolerated);
    }
    if (distance < least) {
      least = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

std::string SuggestName(std::string_view name, std::span<const std::string> candidates) {
  if (const auto nearest = NearestName(name, candidates)) return "did you mean " + *nearest + "?";
  return "choose from " + absl::StrJoin(candidates, ", ");
}

}  // namespace slinky::text
