// Keeps foreign pages from driving the server through a user's browser.
#ifndef SLINKY_SERVER_HTTP_ORIGINS_H_
#define SLINKY_SERVER_HTTP_ORIGINS_H_

#include <set>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace slinky::http {

// The host of HOST[:PORT], in lower case and without an IPv6 address's brackets.
std::string HostOf(const std::string& authority);

// Refusals are PERMISSION_DENIED.
class OriginPolicy {
 public:
  // `scheme` and `host` are the server's own. Each of `allowed` is SCHEME://HOST[:PORT].
  static absl::StatusOr<OriginPolicy> Create(const std::string& scheme, const std::string& host,
                                             const std::vector<std::string>& allowed);

  // A page can make its own name resolve to this machine, and is then of the same origin. So only
  // names that we were told of will do in the Host header, besides localhost and IP addresses.
  absl::Status CheckHost(const std::string& host) const;

  // Takes the headers Origin, Host and Sec-Fetch-Site. A program sends neither the first nor the
  // last; a browser leaves out the first when a page embeds or links to an address.
  absl::Status CheckOrigin(const std::string& origin, const std::string& host,
                           const std::string& site) const;

 private:
  std::string scheme_;
  std::set<std::string> hosts_;
  std::set<std::string> origins_;
};

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_ORIGINS_H_
