// The command line. This is the only part of the program that knows CLI11.
#ifndef SLINKY_CLIENT_CLI_PARSER_H_
#define SLINKY_CLIENT_CLI_PARSER_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/command.h"

namespace slinky::cli {

// Gives the chosen command with its arguments and `context` filled in, or null after it has
// answered --help or --version.
absl::StatusOr<std::unique_ptr<Command>> ParseCommandLine(int argc, char** argv,
                                                          const std::string& version,
                                                          Context& context);

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_PARSER_H_
