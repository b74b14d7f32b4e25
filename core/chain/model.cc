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

// Half of the default step. A step that long damps impacts by itself, and no longer one needs more.
double ImpactTime(const TurnProperties& turn, int cycles) {
  const double stable = 0.8 * std::sqrt(turn.mass / turn.shear_stiffness);
  return std::min(AccurateStep(turn, cycles), stable) / 2;
}

}  // namespace

// Waves get 2.5 steps to pass a turn, and at least 130 to pass the whole spring, which keeps the
// phase of its slowest mode over many periods.
double AccurateStep(const TurnProperties& turn, int cycles) {
  return std::sqrt(turn.mass / turn.axial_stiffness) * std::min(0.4, cycles / 130.0);
}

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
      impact_time(ImpactTime(turn, scenario.helix()->cycles)),
      friction(scenario.friction),
      obstacles(scenario.obstacles),
      mass(scenario.helix()->cycles),
      inverse_mass(mass.size()),
      weight(mass.size()) {
  for (size_t i = 0; i < bodies(); ++i) {
    double carried = turn.mass;
    for (const int end : {kFirstEnd, kLastEnd}) {
      if (i == EndBody(end)) carried += scenario.ends[end].mass;
    }
    for (int k = 0; k < Space::kDofs; ++k) {
      mass[k][i] = k < Space::kTranslations ? carried : carried * turn.inertia / turn.mass;
      inverse_mass[k][i] = 1 / mass[k][i];
      if (k < Space::kTranslations) weight[k][i] = mass[k][i] * gravity[k];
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
  forcing->inverse_mass = inverse_mass;
  forcing->force = weight;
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
  forcing.inverse_mass = inverse_mass;
  for (const int end : {kFirstEnd, kLastEnd}) forcing.Hold(EndBody(end));
  return forcing;
}

#define SLINKY_INSTANTIATE(Space) template struct Model<Space>;
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
