#ifndef SLINKY_SERVER_HTTP_ASSETS_H_
#define SLINKY_SERVER_HTTP_ASSETS_H_

#include <map>
#include <string_view>

namespace slinky::http {

// The dashboard's files by name, which client/web/bundle.js compiles in.
std::map<std::string_view, std::string_view> DashboardFiles();

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_ASSETS_H_
