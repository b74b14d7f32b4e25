#include "server/http/body.h"

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "proto/files/yaml_tree.h"

namespace slinky::http {

absl::Status Body::Append(std::string_view part) {
  const size_t size = bytes_.size() + part.size();
  too_large_ = size > options_.max_body_bytes;
  if (too_large_) {
    return absl::ResourceExhaustedError(absl::StrCat("the body is over ", options_.max_body_bytes,
                                                     " bytes; use gRPC for that much"));
  }
  if (const int64_t needed = files::MemoryToRead(size); needed > held_bytes_) {
    if (held_bytes_ == 0) SLINKY_RETURN_IF_ERROR(api_.CheckToken(authorization_));
    SLINKY_ASSIGN_OR_RETURN(held_.emplace_back(), options_.hold_memory(needed - held_bytes_));
    held_bytes_ = needed;
  }
  bytes_.append(part);
  return absl::OkStatus();
}

}  // namespace slinky::http
