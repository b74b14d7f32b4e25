#include "core/chain/model.h"

#include <algorithm>
#include <cmath>

#include "core/base/check.h"
#include "core/chain/spaces.h"
#include "core/scenario/vectors.h"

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
      left_handed(scenario.helix()->left_handed),
      section(scenario.section),
      turn(TurnOf(*scenario.helix(), scenario.section, scenario.material)),
      pretension(scenario.helix()->pretension),
      damping(scenario.damping),
      gravity(scenario.gravity),
      barrier(TurnBarrier(scenario)),
      contact(scenario.contact),
      friction(scenario.friction),
      obstacles(scenario.obstacles),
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
  forcing->slides.clear();
  for (const int end : {kFirstEnd, kLastEnd}) {
    if (!drive.Holds(end, end_time)) continue;
    const Clamp& clamp = *drive.clamp(end);
    const size_t body = EndBody(end);
    forcing->Hold(body, clamp.support == Support::kPin ? Space::kTranslations : Space::kDofs);
    if (clamp.support != Support::kSlider) continue;
    for (int k = 0; k < Space::kTranslations; ++k)
      forcing->inverse_mass[k][body] = 1 / mass[k][body];
    forcing->slides.push_back({body, vec::Unit(clamp.axis)});
  }
  forcing->drive = &drive;
  // Verlet's error in a frequency is (ω h)² / 24, which is then 0.1%.
  constexpr double kStepsPerPeriod = 40;
  forcing->longest_step = drive.ShortestPeriod(end_time) / kStepsPerPeriod;
  forcing->loaded.clear();
  for (const Load& load : drive.loads()) {
    if (!Drive::Acts(load, end_time)) continue;
    const size_t body = BodyAt(load.at);
    if (std::ranges::count(forcing->loaded, body) == 0) forcing->loaded.push_back(body);
    for (int k = 0; k < Space::kDofs; ++k) {
      const int component = Space::kComponents[k];
      forcing->force[k][body] += component < 3 ? load.force[component] : load.torque[component - 3];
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
