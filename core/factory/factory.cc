#include "core/factory/factory.h"

#include "core/esnn/esnn_engine.h"
#include "core/rod/der_engine.h"

namespace slinky {

absl::StatusOr<std::unique_ptr<Engine>> CreateEngine(const Scenario& scenario,
                                                     const EngineChoice& choice) {
  switch (choice.kind) {
    case EngineKind::kDer:
      if (!choice.model) return CreateDerEngine(scenario);
      return absl::InvalidArgumentError(
          "model: is of no use to DER; leave it out, or choose the engine esnn");
    case EngineKind::kEsnn:
      if (choice.model) return CreateEsnnEngine(scenario, choice.model);
      return absl::InvalidArgumentError("model: is missing; ESNN needs one");
  }
  return absl::InvalidArgumentError("engine: is unknown; choose der or esnn");
}

}  // namespace slinky
