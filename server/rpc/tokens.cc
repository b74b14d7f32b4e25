#include "server/rpc/tokens.h"

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "core/text/decode.h"

namespace slinky::server {

absl::StatusOr<Tokens> Tokens::Parse(std::string_view file) {
  SLINKY_ASSIGN_OR_RETURN(const std::string text, text::Decode(file));
  Tokens tokens;
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    const auto refuse = [at = ++number](const std::string& fault) {
      return absl::InvalidArgumentError(absl::StrCat("line ", at, ": ", fault));
    };
    const std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t"), absl::SkipEmpty());
    if (words.empty() || words[0][0] == '#') continue;
    const std::string role = absl::AsciiStrToLower(words[0]);
    if (words.size() < 2 || (words.size() > 2 && words[2][0] != '#') ||
        (role != "full" && role != "read")) {
      return refuse("is neither 'full TOKEN' nor 'read TOKEN'");
    }
    const std::string& token = words[1];
    if (token.size() < kMinLength || token.size() > kMaxLength ||
        !std::all_of(token.begin(), token.end(), absl::ascii_isgraph)) {
      return refuse(
          absl::StrCat("a token has ", kMinLength, " to ", kMaxLength,
                       " visible ASCII characters; make one with `openssl rand -hex 32`"));
    }
    if (!tokens.empty() && tokens.Grant("Bearer " + token) != Access::kNone) {
      return refuse("repeats a token; keep one of the two lines");
    }
    tokens.tokens_.emplace_back(Pad(token), role == "full" ? Access::kFull : Access::kRead);
  }
  if (tokens.empty()) return absl::InvalidArgumentError("has no token; add a line 'full TOKEN'");
  return tokens;
}

Access Tokens::Grant(std::string_view authorization) const {
  if (tokens_.empty()) return Access::kFull;
  constexpr absl::string_view kScheme = "bearer ";
  if (!absl::StartsWithIgnoreCase({authorization.data(), authorization.size()}, kScheme)) {
    return Access::kNone;
  }
  const std::string_view token = text::Trim(authorization.substr(kScheme.size()));
  if (token.size() > kMaxLength) return Access::kNone;
  const Padded given = Pad(token);
  int granted = 0;
  for (const auto& [known, access] : tokens_) {
    // Volatile, so that the compiler cannot leave the loop at the first difference.
    volatile int difference = 0;
    for (size_t i = 0; i < given.size(); ++i) difference = difference | (given[i] ^ known[i]);
    granted |= static_cast<int>(access) * static_cast<int>(difference == 0);
  }
  return static_cast<Access>(granted);
}

Tokens::Padded Tokens::Pad(std::string_view token) {
  Padded padded{};
  std::copy(token.begin(), token.end(), padded.begin());
  padded[kMaxLength] = token.size() & 0xFF;
  padded[kMaxLength + 1] = token.size() >> 8;
  return padded;
}

}  // namespace slinky::server
