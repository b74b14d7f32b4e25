// The two engines behind CreateEsnnEngine. Each requires a valid scenario that its model fits.
#ifndef SLINKY_CORE_ESNN_ENGINES_H_
#define SLINKY_CORE_ESNN_ENGINES_H_

#include <memory>
#include <vector>

#include "core/chain/rings.h"
#include "core/engine/engine.h"
#include "core/esnn/chain_engine.h"
#include "core/esnn/model.h"
#include "core/scenario/scenario.h"

namespace slinky::esnn {

std::unique_ptr<Engine> MakeBarEngine(const Scenario& scenario, const ModelData& model);
std::unique_ptr<ChainEngine<chain::Rings>> MakeRingEngine(const Scenario& scenario,
                                                          const ModelData& model);

// The rings with which a Slinky's start begins, before any static solve and without
// `start.velocity`.
std::vector<Ring> StartRings(const Scenario& scenario);

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_ENGINES_H_
