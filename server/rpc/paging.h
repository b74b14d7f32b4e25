#ifndef SLINKY_SERVER_RPC_PAGING_H_
#define SLINKY_SERVER_RPC_PAGING_H_

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace slinky::server {

// A list request's `page_size`, with the default filled in.
inline absl::StatusOr<int> PageSize(int asked) {
  constexpr int kDefault = 100;
  constexpr int kMost = 1000;
  if (asked >= 0 && asked <= kMost) return asked == 0 ? kDefault : asked;
  return absl::InvalidArgumentError(
      absl::StrCat("page_size: ", asked, " is out of range; give a value from 1 to ", kMost));
}

}  // namespace slinky::server

#endif  // SLINKY_SERVER_RPC_PAGING_H_
