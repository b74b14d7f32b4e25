// The engine of rings in 3D.
#include <vector>

#include "absl/strings/str_format.h"
#include "core/chain/point_contacts.h"
#include "core/chain/projection.h"
#include "core/chain/reconstruction.h"
#include "core/chain/ring_contact.h"
#include "core/chain/ring_frames.h"
#include "core/esnn/chain_engine.h"
#include "core/esnn/engines.h"
#include "core/esnn/ring_fit.h"
#include "core/esnn/ring_law.h"

namespace slinky::esnn {
namespace {

using chain::ToVec3;
using Eigen::Quaterniond;
using Eigen::Vector3d;

Quaterniond ToEigen(const Quaternion& q) {
  return Quaterniond(q[0], q[1], q[2], q[3]).normalized();
}

// Most runs stay within these, and so choose their step once. They hardly shorten it.
StrainRange OrdinaryStrains(const Scenario& scenario) {
  const double radius = scenario.helix()->radius;
  const double pitch = TurnOf(*scenario.helix(), scenario.section, scenario.material).pitch;
  return {.min_stretch = pitch - radius / 10,
          .max_stretch = pitch + radius / 2,
          .max_shear = radius / 20,
          .max_bend = 0.2,
          .max_twist = 0.05};
}

class RingEngine final : public ChainEngine<chain::Rings> {
 public:
  RingEngine(const Scenario& scenario, const ModelData& model)
      : ChainEngine(scenario, {.law = MakeRingLaw(model, scenario),
                               .expected = OrdinaryStrains(scenario),
                               .warnings = RingWireWarnings(model, scenario)}),
        model_{.range = model.range} {}

 private:
  void LayStart() override {
    const std::vector<Ring> rings = StartRings(scenario_);
    for (size_t i = 0; i < rings.size(); ++i) {
      chain::SetRing(rings[i], i, &chain_.state.poses, &chain_.state.velocities);
    }
  }

  std::optional<StrainRange> TrainedRange(const StrainRange& met) const override {
    return RingRangeOf(model_, scenario_, met);
  }

  Surroundings Survey(bool solved) const override {
    if (!chain_.contact()) return {.least_gap = chain_.min_gap()};
    chain::PointContacts& points = chain_.contact()->points();
    const chain::State<chain::Rings>& state = chain_.state;
    const double neighbours =
        chain_.contact()->Measure(state.poses, chain_.elastic().mutable_bonds());
    chain::RingSearch::Survey survey =
        points.search().Look(state.poses, chain_.bonds(), drive(), state.time, neighbours);
    Surroundings surroundings{.least_gap = survey.least_gap,
                              .energy = survey.energy,
                              .obstacle_forces = solved && points.finished()
                                                     ? points.obstacle_forces()
                                                     : survey.obstacle_forces};
    if (const auto& pair = survey.nearest; pair && survey.least_gap <= 0) {
      surroundings.nearest =
          pair->with_ring()
              ? absl::StrFormat("turns %d and %d", pair->part, pair->ring)
              : absl::StrFormat("obstacles[%d] and turn %d", pair->obstacle, pair->ring);
    }
    return surroundings;
  }

  void ObserveBodies(const FrameOptions& options, const Vectors& velocities,
                     Frame* frame) const override {
    const chain::State<chain::Rings>& state = chain_.state;
    frame->rings.resize(chain_.bodies());
    for (size_t i = 0; i < chain_.bodies(); ++i)
      frame->rings[i] = chain::RingAt(state.poses, velocities, i);
    BarsOfRings(frame->rings, &frame->bars);
    UnwrapBars(state.record.heading, frame->bars);
    frame->nodes.clear();
    if (options.nodes) RebuildWire(scenario_, *frame, Projection::kRing, &frame->nodes);
    if (!options.rings) frame->rings.clear();
  }

  const ModelData model_;  // Only its range.
};

}  // namespace

std::vector<Ring> StartRings(const Scenario& scenario) {
  const Helix& helix = *scenario.helix();
  const Start& start = scenario.start;
  std::vector<Ring> rings = start.rings;
  if (!start.nodes.empty()) {
    std::vector<Vec3> velocities = start.node_velocities;
    velocities.resize(start.nodes.size());
    ProjectRings({start.nodes, velocities, scenario.der.nodes_per_cycle, helix.left_handed},
                 &rings);
  }
  if (start.is_given()) return rings;
  const double spacing = start.span ? *start.span / (helix.cycles - 1)
                                    : TurnOf(helix, scenario.section, scenario.material).pitch;
  const Quaternion placement = PlacementOf(helix);
  const Vector3d step = ToEigen(placement) * Vector3d(spacing, 0, 0);
  for (int i = 0; i < helix.cycles; ++i) {
    rings.push_back({ToVec3(Vector3d(helix.origin.data()) + i * step), placement});
  }
  return rings;
}

std::unique_ptr<ChainEngine<chain::Rings>> MakeRingEngine(const Scenario& scenario,
                                                          const ModelData& model) {
  return std::make_unique<RingEngine>(scenario, model);
}

}  // namespace slinky::esnn
