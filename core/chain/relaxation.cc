#include "core/chain/relaxation.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "core/chain/spaces.h"

namespace slinky::chain {
namespace {

// The motion is looked at this many times while a wave passes the whole chain once.
constexpr double kLooksPerPassage = 16;
// A slender coil's sideways swing is some tens of times slower than that wave.
constexpr int kMaxLooks = 20000;
// A chain that moves by this many radii from one look to the next, starting from rest, is about 100
// times as far from its equilibrium.
constexpr double kStill = 1e-6;
// Contact is solved only to a share of a gap, so after this many stops a hundredth of the barrier's
// reach counts as still too.
constexpr int kStopsBeforeNoise = 40;

struct Movement {
  double largest = 0;  // In m, with rotations at the rim.
  double squared = 0;  // Weighted by mass, and so in proportion to the mean kinetic energy.
};

template <class Space>
Movement Between(const Model<Space>& model, const typename Space::Poses& from,
                 const typename Space::Poses& to) {
  Movement movement;
  for (int k = 0; k < Space::kCoordinates; ++k) {
    const double lever = k < Space::kTranslations ? 1 : model.radius;
    for (size_t i = 0; i < from.size(); ++i) {
      const double way = lever * (to[k][i] - from[k][i]);
      movement.largest = std::max(movement.largest, std::abs(way));
      movement.squared += model.mass[0][i] * way * way;
    }
  }
  return movement;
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
  const auto halt = [&] {
    state.velocities.Clear();
    state.last_step = 0;
  };

  stepper->Begin();
  halt();
  Movement peak;
  typename Space::Poses before = state.poses;
  for (int look = 0, stops = 0; look < kMaxLooks; ++look) {
    before = state.poses;
    const absl::Status status =
        stepper->Advance(forcing, state.time + passage / kLooksPerPassage, stop);
    if (absl::IsAborted(status)) {
      return absl::AbortedError(
          absl::StrCat("start.equilibrium: while the body settled, ", status.message()));
    }
    if (!status.ok()) return status;
    const Movement movement = Between(model, before, state.poses);
    if (movement.squared > peak.squared) {
      peak = {std::max(peak.largest, movement.largest), movement.squared};
      continue;
    }
    const double noise = ++stops > kStopsBeforeNoise ? model.barrier.reach / 100 : 0;
    if (peak.largest <= std::max(kStill * model.radius, noise)) return absl::OkStatus();
    halt();
    peak = {};
  }
  return absl::AbortedError(
      "start.equilibrium: at t = 0 s ESNN finds no equilibrium, as the body keeps moving; give it "
      "a "
      "support, an obstacle to rest on, or more friction");
}

#define SLINKY_INSTANTIATE(Space)                                                       \
  template absl::Status Relax(const Forcing<Space>&, const StopCheck&, Stepper<Space>*, \
                              Chain<Space>*);
SLINKY_FOR_EACH_SPACE(SLINKY_INSTANTIATE)

}  // namespace slinky::chain
