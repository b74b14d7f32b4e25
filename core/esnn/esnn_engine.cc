#include "core/esnn/esnn_engine.h"

#include "core/base/check.h"
#include "core/esnn/engines.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"

namespace slinky {

absl::StatusOr<std::unique_ptr<Engine>> CreateEsnnEngine(const Scenario& scenario,
                                                         std::shared_ptr<const EsnnModel> model) {
  SLINKY_CHECK(model != nullptr);
  SLINKY_RETURN_IF_ERROR(Validate(scenario));
  SLINKY_RETURN_IF_ERROR(CheckFits(scenario, *model));
  const ModelData& data = model->data();
  if (data.has_rings()) return esnn::MakeRingEngine(scenario, data);
  return esnn::MakeBarEngine(scenario, data);
}

int64_t EsnnMemoryBytes(const Scenario& scenario, const EsnnModel& model) {
  // Measured for each turn, with a static start and a frame of nodes, and rounded up.
  constexpr int64_t kBar = 2000, kTouchingBar = 1500;
  constexpr int64_t kRing = 4000, kTouchingRing = 5000, kRingOnObstacle = 10000;
  const bool rings = model.data().has_rings();
  int64_t turn = (rings ? kRing : kBar) + scenario.der.nodes_per_cycle * int64_t{sizeof(Vec3)};
  if (scenario.contact || !scenario.obstacles.empty()) turn += rings ? kTouchingRing : kTouchingBar;
  if (!scenario.obstacles.empty()) turn += kRingOnObstacle;
  // A kernel keeps each weight twice, for the way forward and the way back.
  const auto weights =
      static_cast<int64_t>(2 * sizeof(double) * model.data().network.weights.size());
  constexpr int64_t kFixed = 100'000;
  return kFixed + weights + turn * (scenario.helix() ? scenario.helix()->cycles : 0);
}

}  // namespace slinky
