#ifndef SLINKY_CLIENT_CLI_HELP_H_
#define SLINKY_CLIENT_CLI_HELP_H_

#include <string>

#include "client/cli/command.h"

namespace slinky::cli {

// Lists the commands whose names begin with `prefix`, and the options that all share.
std::string Overview(const std::string& prefix, const Arguments& shared);

// One command's --help.
std::string Help(const CommandEntry& entry, const Arguments& arguments);

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_HELP_H_
