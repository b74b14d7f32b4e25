// The weights that the paper's authors save, as a model.
#ifndef SLINKY_CORE_TRAINING_IMPORT_H_
#define SLINKY_CORE_TRAINING_IMPORT_H_

#include <string_view>

#include "absl/status/statusor.h"
#include "core/engine/frame.h"
#include "core/esnn/model.h"
#include "core/scenario/scenario.h"

namespace slinky::training {

// The paper's 76-turn Slinky, lying at rest.
Scenario PaperBody();

// Takes a state_dict with net.0, net.1.net.K.0 and net.3, of any width and depth, under any one
// prefix. The file says nothing of its Slinky, so `body` does; it is valid, and not a rod.
absl::StatusOr<ModelData> ImportStateDict(std::string_view file, const Scenario& body,
                                          Projection projection);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_IMPORT_H_
