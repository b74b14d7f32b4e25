#include "core/chain/relaxation.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/chain/spaces.h"
#include "core/status_macros.h"

namespace slinky::chain {
namespace {

// The motion is looked at about this many times while a wave passes the whole chain once.
constexpr double kLooksPerPassage = 16;
// A slender coil's sideways swing is some tens of times slower than that wave.
constexpr int kMaxLooks = 20000;
// A chain that moves by this many radii from one look to the next, at the fastest, is about 10
// times as far from its equilibrium.
constexpr double kStill = 1e-6;
// Contact is solved only to a share of a gap, so after this many stops a hundredth of the barrier's
// reach counts as still too.
constexpr int kStopsBeforeNoise = 40;

// Replaces the velocities by their means since `before`. That leaves slow motion as it is, and
// takes the kinetic energy out of vibrations, which would hide its peaks. Returns the largest
// movement in m, with rotations at the rim.
template <class Space>
double Smooth(const Forcing<Space>& forcing, const typename Space::Poses& before, double duration,
              Chain<Space>* chain) {
  State<Space>& state = chain->state;
  double largest = 0;
  for (size_t i = 0; i < chain->bodies(); ++i) {
    const auto way = forcing.FreePart(i, Space::Way(before, state.poses, i));
    for (int k = 0; k < Space::kDofs; ++k) {
      const double lever = k < Space::kTranslations ? 1 : chain->model().radius;
      largest = std::max(largest, lever * std::abs(way[k]));
      state.velocities[k][i] = way[k] / duration;
    }
  }
  state.last_step = 0;
  return largest;
}

}  // namespace

template <class Space>
absl::Status Relax(const Forcing<Space>& forcing, const StopCheck& stop, Stepper<Space>* stepper,
                   Chain<Space>* chain) {
  const Model<Space>& model = chain->model();
  State<Space>& state = chain->state;
  const double mass = std::reduce(model.mass.column(0).begin(), model.mass.column(0).end());
  const double passage =
      std::sqrt(mass * static_cast<double>(chain->bodies()) / model.turn.axial_stiffness);
  // Looks are at uneven times, by the golden ratio, so that no vibration keeps in step with them.
  const auto advance = [&](int look) {
    const double uneven = 0.5 + std::fmod(look * std::numbers::phi, 1.0);
    const absl::Status status =
        stepper->Advance(forcing, state.time + uneven * passage / kLooksPerPassage, stop);
    if (!absl::IsAborted(status)) return status;
    return absl::AbortedError(
        absl::StrCat("start.equilibrium: while the body settled, ", status.message()));
  };

  stepper->Begin();
  state.velocities.Clear();
  double peak_energy = 0, peak_movement = 0;
  typename Space::Poses before = state.poses;
  for (int look = 0, stops = 0; look < kMaxLooks; ++look) {
    before = state.poses;
    const double begin = state.time;
    SLINKY_RETURN_IF_ERROR(advance(look));
    peak_movement = std::max(peak_movement, Smooth(forcing, before, state.time - begin, chain));
    const double energy = chain->KineticEnergy(state.velocities);
    if (energy > std::exchange(peak_energy, energy)) continue;
    state.velocities.Clear();
    const double noise = ++stops > kStopsBeforeNoise ? model.barrier.reach / 100 : 0;
    // One more look leaves the state with the forces of its contacts.
    if (peak_movement <= std::max(kStill * model.radius, noise)) return advance(look + 1);
    peak_energy = peak_movement = 0;
  }
  return absl::AbortedError(
      "start.equilibrium: at t = 0 s ESNN finds no equilibrium, as the body keeps moving; give it "
      "a support, an obstacle to rest on, or more friction");
}

#define SLINKY_INSTANTIATE(Space)                                                       \
  template absl::Status Relax(const Forcing<Space>&, const StopCheck&, Stepper<Space>*, \
                              Chain<Space>*);
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
