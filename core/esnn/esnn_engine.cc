#include "core/esnn/esnn_engine.h"

#include <utility>

#include "core/chain/bars.h"
#include "core/chain/reconstruction.h"
#include "core/esnn/chain_engine.h"
#include "core/esnn/kernels.h"
#include "core/scenario/validate.h"
#include "core/status_macros.h"

namespace slinky {
namespace esnn {
namespace {

using chain::kAlpha;
using chain::kX;
using chain::kY;

class BarEngine final : public ChainEngine<chain::Bars> {
 public:
  BarEngine(const Scenario& scenario, const ModelData& model)
      : ChainEngine(scenario,
                    esnn::MakeKernel(model.network, scenario.material.youngs_modulus /
                                                        model.material.youngs_modulus),
                    model.range),
        coil_{chain_.model().radius, chain_.model().turn.pitch, scenario.der.nodes_per_cycle,
              model.projection} {
    // At rest, the only elastic energy is what winding the pre-tension put in.
    const TurnProperties& turn = chain_.model().turn;
    Line(turn.pitch);
    const double wound = chain_.model().pretension * (turn.pitch - turn.free_pitch) / 2;
    energy_offset_ = static_cast<double>(chain_.bodies() - 1) * wound - chain_.elastic().Energy();
  }

 private:
  absl::Status CheckDrive(double time) const override {
    for (const int end : {kFirstEnd, kLastEnd}) {
      if (!drive().Holds(end, time)) continue;
      SLINKY_RETURN_IF_ERROR(
          CheckPlanar(drive().PoseAt(end, time), end == kFirstEnd ? "first_clamp" : "last_clamp"));
    }
    return CheckPlanar(drive().loads());
  }

  void ObserveBodies(const FrameOptions& options, const Vectors& velocities,
                     Frame* frame) override {
    const chain::Triples& poses = chain_.state.poses;
    frame->bars.resize(chain_.bodies());
    for (size_t i = 0; i < chain_.bodies(); ++i) {
      frame->bars[i] = {poses[kX][i],      poses[kY][i],      poses[kAlpha][i],
                        velocities[kX][i], velocities[kY][i], velocities[kAlpha][i]};
    }
    frame->nodes.clear();
    if (options.nodes) Reconstruct(frame->bars, coil_, &frame->nodes);
  }

  const Coil coil_;
};

}  // namespace
}  // namespace esnn

absl::StatusOr<std::unique_ptr<Engine>> CreateEsnnEngine(const Scenario& scenario,
                                                         std::shared_ptr<const EsnnModel> model) {
  SLINKY_RETURN_IF_ERROR(Validate(scenario));
  SLINKY_RETURN_IF_ERROR(CheckFits(scenario, *model));
  return std::make_unique<esnn::BarEngine>(scenario, model->data());
}

}  // namespace slinky
