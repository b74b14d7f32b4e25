// What ScenarioService does, with the command line's own reader.
#ifndef SLINKY_SERVER_SCENARIOS_SCENARIOS_H_
#define SLINKY_SERVER_SCENARIOS_SCENARIOS_H_

#include "absl/status/status.h"
#include "slinky/v1/scenario_service.pb.h"

namespace slinky::server {

absl::Status ParseScenario(const v1::ParseScenarioRequest& request,
                           v1::ParseScenarioResponse* response);

absl::Status ListExamples(v1::ListExamplesResponse* response);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_SCENARIOS_SCENARIOS_H_
