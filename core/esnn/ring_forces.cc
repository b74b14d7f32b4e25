#include "core/esnn/ring_forces.h"

#include "core/base/check.h"
#include "core/chain/blocks.h"
#include "core/chain/rings.h"
#include "core/esnn/ring_fit.h"
#include "core/esnn/ring_law.h"
#include "core/scenario/properties.h"

namespace slinky {

struct RingForces::State {
  State(const ModelData& data, const Scenario& given, size_t rings)
      : model{.range = data.range},
        scenario(given),
        law(esnn::MakeRingLaw(data, given)),
        elastic(law.get(), rings),
        poses(rings) {}

  ModelData model;  // Only its range.
  Scenario scenario;
  std::unique_ptr<chain::RingElasticity> law;
  chain::ElasticRings elastic;
  chain::RingPoses poses;
};

RingForces::RingForces(const ModelData& model, const Scenario& scenario, int rings) {
  SLINKY_CHECK(model.has_rings() && scenario.helix() && rings >= 2);
  state_ = std::make_unique<State>(model, scenario, rings);
  const Helix& helix = *scenario.helix();
  const double pitch = scenario.start.span
                           ? *scenario.start.span / (helix.turn_count() - 1)
                           : TurnOf(helix, scenario.section, scenario.material).pitch;
  chain::RingEnds ends;
  for (const int end : {kFirstEnd, kLastEnd}) {
    const std::optional<Clamp>& clamp = scenario.ends[end].clamp;
    ends[end] = {.clamped = clamp && clamp->support != Support::kPin, .grip_pitch = pitch};
  }
  state_->elastic.SetEnds(ends);
}

RingForces::RingForces(RingForces&&) noexcept = default;
RingForces& RingForces::operator=(RingForces&&) noexcept = default;
RingForces::~RingForces() = default;

void RingForces::Forces(std::span<const double> poses, std::span<double> forces) {
  const size_t rings = state_->poses.size();
  SLINKY_CHECK(poses.size() == chain::Rings::kCoordinates * rings);
  SLINKY_CHECK(forces.size() == chain::Rings::kDofs * rings);
  state_->poses.ReadRows(poses);
  chain::Rings::Normalize(&state_->poses);
  state_->elastic.Evaluate(state_->poses);
  state_->elastic.forces().WriteRows(forces);
}

double RingForces::Energy() const { return state_->elastic.Energy(); }

double RingForces::RangeExcess() const {
  const StrainRange& met = state_->elastic.bonds().range;
  return esnn::RingRangeOf(state_->model, state_->scenario, met).Excess(met);
}

void RingForces::Stiffness(std::span<double> blocks) {
  SLINKY_CHECK(blocks.size() == chain::kBlockValuesPerBody<6> * state_->poses.size());
  state_->elastic.Stiffness(blocks);
}

}  // namespace slinky
