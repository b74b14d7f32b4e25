// What is valid in a scenario but probably not meant, or beyond the theory of thin rods.
#ifndef SLINKY_CORE_SCENARIO_WARNINGS_H_
#define SLINKY_CORE_SCENARIO_WARNINGS_H_

#include <string>
#include <vector>

#include "core/scenario/scenario.h"

namespace slinky {

// For a valid scenario. Each reads "path.to.field: value and doubt; remedy".
std::vector<std::string> WarningsOf(const Scenario& scenario);

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_WARNINGS_H_
