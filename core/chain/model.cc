#include "core/chain/model.h"

#include <cmath>

#include "core/base/check.h"
#include "core/chain/spaces.h"

namespace slinky::chain {
namespace {

const Helix& HelixOf(const Scenario& scenario) {
  SLINKY_CHECK(scenario.helix() && scenario.helix()->cycles >= 2);
  return *scenario.helix();
}

// A scenario's barrier acts on a sixteenth of a turn, which is one node at DER's usual resolution.
Barrier TurnBarrier(const Scenario& scenario) {
  Barrier barrier = BarrierOf(scenario);
  barrier.stiffness *= 16;
  return barrier;
}

}  // namespace

template <class Space>
Model<Space>::Model(const Scenario& scenario)
    : radius(HelixOf(scenario).radius),
      section(scenario.section),
      turn(TurnOf(*scenario.helix(), scenario.section, scenario.material)),
      pretension(scenario.helix()->pretension),
      damping(scenario.damping),
      gravity(scenario.gravity),
      barrier(TurnBarrier(scenario)),
      contact(scenario.contact),
      mass(scenario.helix()->cycles) {
  for (size_t i = 0; i < bodies(); ++i) {
    double carried = turn.mass;
    for (const int end : {kFirstEnd, kLastEnd}) {
      if (i == EndBody(end)) carried += scenario.ends[end].mass;
    }
    for (int k = 0; k < Space::kDofs; ++k) {
      mass[k][i] = k < Space::kTranslations ? carried : carried * turn.inertia / turn.mass;
    }
  }
}

template <class Space>
size_t Model<Space>::BodyAt(double at) const {
  SLINKY_CHECK(at >= 0 && at <= 1);
  return std::lround(at * static_cast<double>(bodies() - 1));
}

template <class Space>
void Model<Space>::ForcingAt(const Drive& drive, double end_time, Forcing<Space>* forcing) const {
  for (int k = 0; k < Space::kDofs; ++k) {
    const double pull = k < Space::kTranslations ? gravity[k] : 0;
    for (size_t i = 0; i < bodies(); ++i) {
      forcing->inverse_mass[k][i] = 1 / mass[k][i];
      forcing->force[k][i] = mass[k][i] * pull;
    }
  }
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (drive.Holds(end, end_time)) forcing->Hold(EndBody(end));
  }
  for (const Load& load : drive.loads()) {
    if (!Drive::Acts(load, end_time)) continue;
    for (int k = 0; k < Space::kDofs; ++k) {
      const int component = Space::kComponents[k];
      forcing->force[k][BodyAt(load.at)] +=
          component < 3 ? load.force[component] : load.torque[component - 3];
    }
  }
}

template <class Space>
Forcing<Space> Model<Space>::HeldAtBothEnds() const {
  Forcing<Space> forcing(bodies());
  for (int k = 0; k < Space::kDofs; ++k) {
    for (size_t i = 1; i + 1 < bodies(); ++i) forcing.inverse_mass[k][i] = 1 / mass[k][i];
  }
  return forcing;
}

#define SLINKY_INSTANTIATE(Space) template struct Model<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
