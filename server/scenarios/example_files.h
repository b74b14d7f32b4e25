#ifndef SLINKY_SERVER_SCENARIOS_EXAMPLE_FILES_H_
#define SLINKY_SERVER_SCENARIOS_EXAMPLE_FILES_H_

#include <map>
#include <string>
#include <string_view>

namespace slinky::server {

// The text of each examples/NAME.yaml by name, which the build compiles in.
std::map<std::string, std::string_view> ExampleFiles();

}  // namespace slinky::server

#endif  // SLINKY_SERVER_SCENARIOS_EXAMPLE_FILES_H_
