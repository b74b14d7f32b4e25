// A request's body as it arrives.
#ifndef SLINKY_SERVER_HTTP_BODY_H_
#define SLINKY_SERVER_HTTP_BODY_H_

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "server/http/api.h"
#include "server/http/http_server.h"

namespace slinky::http {

// Past its first few kilobytes it needs a valid token, and holds the memory that parsing it will
// take, for as long as the object lives.
class Body {
 public:
  Body(const Api& api, const Options& options, std::string authorization)
      : api_(api), options_(options), authorization_(std::move(authorization)) {}

  absl::Status Append(std::string_view part);
  std::string Take() { return std::move(bytes_); }

  // Whether it was refused for being over the limit of any body.
  bool too_large() const { return too_large_; }

 private:
  const Api& api_;
  const Options& options_;
  const std::string authorization_;
  std::string bytes_;
  bool too_large_ = false;
  int64_t held_bytes_ = 0;
  std::vector<std::shared_ptr<void>> held_;
};

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_BODY_H_
