// The learned engine: planar bars or rings in 3D that move under a model's forces.
#ifndef SLINKY_CORE_ESNN_ESNN_ENGINE_H_
#define SLINKY_CORE_ESNN_ESNN_ENGINE_H_

#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "core/esnn/model.h"
#include "core/scenario/scenario.h"

namespace slinky {

// Refuses what Validate and CheckFits refuse. Takes time and memory linear in the cycles, and
// solves nothing yet. Its frames have `der.nodes_per_cycle` nodes a turn, as DER's do.
absl::StatusOr<std::unique_ptr<Engine>> CreateEsnnEngine(const Scenario& scenario,
                                                         std::shared_ptr<const EsnnModel> model);

// The most memory that such an engine takes, erring high. Collisions of distant turns add to it.
int64_t EsnnMemoryBytes(const Scenario& scenario, const EsnnModel& model);

}  // namespace slinky

#endif  // SLINKY_CORE_ESNN_ESNN_ENGINE_H_
