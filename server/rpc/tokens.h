// Bearer tokens and what each allows.
#ifndef SLINKY_SERVER_RPC_TOKENS_H_
#define SLINKY_SERVER_RPC_TOKENS_H_

#include <array>
#include <cstddef>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"

namespace slinky::server {

// Each allows all that the one before does.
enum class Access { kNone, kRead, kFull };

class Tokens {
 public:
  static constexpr size_t kMinLength = 16;
  static constexpr size_t kMaxLength = 256;

  // Without tokens, everyone has full access.
  Tokens() = default;

  // Each line is "full TOKEN", "read TOKEN", empty, or a comment after '#'. There must be a token.
  // An error gives the line's number and none of its text.
  static absl::StatusOr<Tokens> Parse(std::string_view file);

  bool empty() const { return tokens_.empty(); }

  // Takes the value of an `authorization` header. Its time does not depend on what the tokens are.
  Access Grant(std::string_view authorization) const;

 private:
  // A token and then its length, so that all compare alike.
  using Padded = std::array<unsigned char, kMaxLength + 2>;
  static Padded Pad(std::string_view token);

  std::vector<std::pair<Padded, Access>> tokens_;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_RPC_TOKENS_H_
