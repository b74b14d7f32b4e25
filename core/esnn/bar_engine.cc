// The engine of planar bars.
#include <utility>

#include "absl/strings/str_format.h"
#include "core/chain/bars.h"
#include "core/chain/reconstruction.h"
#include "core/esnn/chain_engine.h"
#include "core/esnn/engines.h"
#include "core/esnn/kernels.h"
#include "core/status_macros.h"

namespace slinky::esnn {
namespace {

using chain::kAlpha;
using chain::kX;
using chain::kY;

// Among random planar scenarios, all that were over 1.5% from DER within the training range had no
// more turns than this.
constexpr int kFewTurns = 20;

std::vector<std::string> DoubtsAbout(const Scenario& scenario) {
  if (scenario.helix()->cycles > kFewTurns) return {};
  return {absl::StrFormat(
      "slinky.cycles: with only %d turns the wire's ends matter, and a planar model does not know "
      "them, so the result may be several percent off; use the model universal, or the engine der",
      scenario.helix()->cycles)};
}

class BarEngine final : public ChainEngine<chain::Bars> {
 public:
  BarEngine(const Scenario& scenario, const ModelData& model)
      : ChainEngine(scenario, {.law = MakeKernel(model.network, scenario.material.youngs_modulus /
                                                                    model.material.youngs_modulus),
                               .expected = model.range,
                               .warnings = DoubtsAbout(scenario)}),
        projection_(model.projection),
        trained_(model.range) {
    // At rest, the only elastic energy is what winding the pre-tension put in.
    const TurnProperties& turn = chain_.model().turn;
    Line(turn.pitch);
    chain_.Evaluate(chain_.state.poses);
    const double wound = chain_.model().pretension * (turn.pitch - turn.free_pitch) / 2;
    energy_offset_ = static_cast<double>(chain_.bodies() - 1) * wound - chain_.elastic().Energy();
  }

 private:
  void Line(double spacing) {
    for (size_t i = 0; i < chain_.bodies(); ++i) {
      chain_.state.poses.SetRow(i, {spacing * static_cast<double>(i), 0, 0});
    }
  }

  void LayStart() override { Line(StartSpacing()); }

  std::optional<StrainRange> TrainedRange(const StrainRange&) const override { return trained_; }

  absl::Status CheckDrive(double time) const override {
    for (const int end : {kFirstEnd, kLastEnd}) {
      if (!drive().Holds(end, time)) continue;
      SLINKY_RETURN_IF_ERROR(
          CheckPlanar(drive().PoseAt(end, time), end == kFirstEnd ? "first_clamp" : "last_clamp"));
    }
    return CheckPlanar(drive().loads());
  }

  void ObserveBodies(const FrameOptions& options, const Vectors& velocities,
                     Frame* frame) const override {
    const chain::Triples& poses = chain_.state.poses;
    frame->bars.resize(chain_.bodies());
    for (size_t i = 0; i < chain_.bodies(); ++i) {
      frame->bars[i] = {poses[kX][i],      poses[kY][i],      poses[kAlpha][i],
                        velocities[kX][i], velocities[kY][i], velocities[kAlpha][i]};
    }
    frame->rings.clear();
    if (options.rings) RingsOfBars(frame->bars, &frame->rings);
    frame->nodes.clear();
    if (options.nodes)
      Reconstruct(frame->bars, CoilOf(scenario_, *frame, projection_), &frame->nodes);
  }

  const Projection projection_;
  const std::optional<StrainRange> trained_;
};

}  // namespace

std::unique_ptr<Engine> MakeBarEngine(const Scenario& scenario, const ModelData& model) {
  return std::make_unique<BarEngine>(scenario, model);
}

}  // namespace slinky::esnn
