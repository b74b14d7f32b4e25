#include "server/http/origins.h"

#include <arpa/inet.h>

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "proto/convert/fields.h"

namespace slinky::http {
namespace {

bool IsIpAddress(const std::string& host) {
  in6_addr address;
  return inet_pton(AF_INET, host.c_str(), &address) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &address) == 1;
}

// As a browser writes it: in lower case, without the scheme's usual port.
std::string Canonical(const std::string& origin) {
  const std::string lower = absl::AsciiStrToLower(absl::StripSuffix(origin, "/"));
  return std::string(absl::StripSuffix(lower, lower.starts_with("https:") ? ":443" : ":80"));
}

}  // namespace

std::string HostOf(const std::string& authority) {
  const std::string lower = absl::AsciiStrToLower(authority);
  if (lower.starts_with('[')) return lower.substr(1, lower.find(']') - 1);
  return lower.substr(0, lower.find(':'));
}

absl::StatusOr<OriginPolicy> OriginPolicy::Create(const std::string& scheme,
                                                  const std::string& host,
                                                  const std::vector<std::string>& allowed) {
  OriginPolicy policy;
  policy.scheme_ = scheme;
  policy.hosts_ = {"localhost", host};
  for (const std::string& given : allowed) {
    const std::string origin = Canonical(given);
    const std::pair<std::string, std::string> parts =
        absl::StrSplit(origin, absl::MaxSplits("://", 1));
    if (parts.first.empty() || HostOf(parts.second).empty() ||
        parts.second.find_first_of("/*?#@ ") != std::string::npos) {
      return absl::InvalidArgumentError(
          absl::StrCat("--http-origins: ", convert::Quoted(given),
                       " is no origin; write each in full, as in https://lab.example:3000"));
    }
    policy.origins_.insert(origin);
    policy.hosts_.insert(HostOf(parts.second));
  }
  return policy;
}

absl::Status OriginPolicy::CheckHost(const std::string& host) const {
  const std::string name = HostOf(host);
  if (hosts_.contains(name) || IsIpAddress(name)) return absl::OkStatus();
  return absl::PermissionDeniedError(
      absl::StrCat("Host: ", convert::Quoted(host),
                   " is not known as a name of this server; add its origin to --http-origins"));
}

absl::Status OriginPolicy::CheckOrigin(const std::string& origin, const std::string& host,
                                       const std::string& site) const {
  if (origin.empty()) {
    if (site.empty() || site == "same-origin" || site == "none") return absl::OkStatus();
    return absl::PermissionDeniedError(
        "another site embedded or linked to this address; call it with fetch() from an origin in "
        "--http-origins");
  }
  const std::string page = Canonical(origin);
  if (origins_.contains(page) || page == Canonical(absl::StrCat(scheme_, "://", host))) {
    return absl::OkStatus();
  }
  return absl::PermissionDeniedError(absl::StrCat(
      "Origin: ", convert::Quoted(origin), " may not call this server; add it to --http-origins"));
}

}  // namespace slinky::http
