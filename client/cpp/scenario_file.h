// Scenarios as YAML or JSON. The server reads them too, so the code lies in proto/files.
#ifndef SLINKY_CLIENT_CPP_SCENARIO_FILE_H_
#define SLINKY_CLIENT_CPP_SCENARIO_FILE_H_

#include "proto/files/scenario_file.h"

namespace slinky::client {

using files::ScenarioFile;
using files::ToYaml;

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_SCENARIO_FILE_H_
