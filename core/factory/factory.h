// Makes either engine, for callers that choose one at run time.
#ifndef SLINKY_CORE_FACTORY_FACTORY_H_
#define SLINKY_CORE_FACTORY_FACTORY_H_

#include <memory>

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "core/esnn/model.h"
#include "core/scenario/scenario.h"

namespace slinky {

enum class EngineKind { kDer, kEsnn };

struct EngineChoice {
  EngineKind kind = EngineKind::kDer;
  // ESNN needs one, and DER takes none.
  std::shared_ptr<const EsnnModel> model;
};

// Refuses, as INVALID_ARGUMENT, a model that is missing or of no use, and whatever the chosen
// engine refuses. It solves nothing yet.
absl::StatusOr<std::unique_ptr<Engine>> CreateEngine(const Scenario& scenario,
                                                     const EngineChoice& choice);

}  // namespace slinky

#endif  // SLINKY_CORE_FACTORY_FACTORY_H_
