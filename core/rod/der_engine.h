// The Discrete Elastic Rods engine.
#ifndef SLINKY_CORE_ROD_DER_ENGINE_H_
#define SLINKY_CORE_ROD_DER_ENGINE_H_

#include <memory>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "core/scenario/scenario.h"

namespace slinky {

// Refuses what Validate refuses. Takes time and memory linear in the nodes, and solves nothing yet.
absl::StatusOr<std::unique_ptr<Engine>> CreateDerEngine(const Scenario& scenario);

}  // namespace slinky

#endif  // SLINKY_CORE_ROD_DER_ENGINE_H_
