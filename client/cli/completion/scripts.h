#ifndef SLINKY_CLIENT_CLI_COMPLETION_SCRIPTS_H_
#define SLINKY_CLIENT_CLI_COMPLETION_SCRIPTS_H_

#include <string_view>

namespace slinky::cli {

// This folder's script for "bash", "zsh" or "fish". The build compiles them in.
std::string_view CompletionScript(std::string_view shell);

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_COMPLETION_SCRIPTS_H_
