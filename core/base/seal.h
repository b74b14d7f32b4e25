// An envelope for stored bytes: what they are, their format's version, and a checksum.
#ifndef SLINKY_CORE_BASE_SEAL_H_
#define SLINKY_CORE_BASE_SEAL_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace slinky {

struct SealedFormat {
  std::string_view magic;
  uint32_t version;          // What is written. Every version from 1 to this one is read.
  const char* name;          // As in "not a NAME".
  absl::StatusCode refusal;  // What Unseal fails with.
};

// The magic, the version, the payload's size as a uint64, the payload, and the 64-bit FNV-1a hash
// of all that.
std::string Seal(const SealedFormat& format, std::string_view payload);

// The payload, as a view into `bytes`. Its reader learns from `version` which layout it has.
absl::StatusOr<std::string_view> Unseal(const SealedFormat& format, std::string_view bytes,
                                        uint32_t* version = nullptr);

}  // namespace slinky

#endif  // SLINKY_CORE_BASE_SEAL_H_
