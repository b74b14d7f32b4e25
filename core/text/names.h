// Matching the names that people type against the names that exist.
#ifndef SLINKY_CORE_TEXT_NAMES_H_
#define SLINKY_CORE_TEXT_NAMES_H_

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace slinky::text {

// In lower case, without spaces, '_', '-' and apostrophes: "Young's Modulus", "youngsModulus" and
// "youngs_modulus" fold to the same.
std::string FoldName(std::string_view name);

// The candidate that `name` is probably a slip for, if there is one.
std::optional<std::string> NearestName(std::string_view name,
                                       std::span<const std::string> candidates);

// The remedy for an unknown name: "did you mean X?", or else "choose from A, B, C".
std::string SuggestName(std::string_view name, std::span<const std::string> candidates);

}  // namespace slinky::text

#endif  // SLINKY_CORE_TEXT_NAMES_H_
