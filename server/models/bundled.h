#ifndef SLINKY_SERVER_MODELS_BUNDLED_H_
#define SLINKY_SERVER_MODELS_BUNDLED_H_

#include <map>
#include <string>
#include <string_view>

namespace slinky::server {

// From a model's name to its file.
using BundledFiles = std::map<std::string, std::string_view>;

// The files in bundled/, which the build compiles in.
BundledFiles BundledModels();

}  // namespace slinky::server

#endif  // SLINKY_SERVER_MODELS_BUNDLED_H_
