#include "core/esnn/ring_network.h"

#include <cmath>
#include <numbers>

#include "core/scenario/properties.h"

namespace slinky::esnn {

using std::numbers::pi;

std::vector<Layer> LayersOf(const Network& network, BondKind kind) {
  const std::vector<Layer> all = slinky::LayersOf(network);
  const ptrdiff_t count = std::ssize(all) / std::ssize(kBondKinds);
  const auto first = all.begin() + count * static_cast<int>(kind);
  return {first, first + count};
}

Coil Coil::Of(const Scenario& scenario) {
  const WireProperties wire = WireOf(scenario.section, scenario.material);
  const TurnProperties turn = TurnOf(*scenario.helix(), scenario.section, scenario.material);
  return {.in_plane = wire.bending_in_width / wire.twisting,
          .out_of_plane = wire.bending_in_thickness / wire.twisting,
          .pitch = turn.pitch / scenario.helix()->radius};
}

double Coil::Length() const { return std::hypot(2 * pi, pitch); }

std::array<double, 4> Coil::Scales() const {
  return {std::sqrt(1 / Length()), std::sqrt(in_plane / Length()), std::sqrt(in_plane / pi),
          std::sqrt(1 / (pi * (1 + 1 / out_of_plane)))};
}

// Over the sections in use, a runs from 0.5 to 22 and b from 0.09 to 4.4.
std::array<double, kCoilFeatures> Coil::Features() const {
  return {std::log(in_plane / 3), std::log(out_of_plane / 0.7), 2 * pitch - 1};
}

RingUnits RingUnits::Of(const Scenario& scenario) {
  const Helix& helix = *scenario.helix();
  const double hand = helix.left_handed ? -1 : 1;  // The mirror is the plane z = 0.
  const double length = 1 / helix.radius;
  const double energy = WireOf(scenario.section, scenario.material).twisting / helix.radius;
  return {.origin = {TurnOf(helix, scenario.section, scenario.material).pitch},
          .scale = {length, length, hand * length, hand, hand, 1},
          .energy = energy,
          .pretension = helix.pretension * helix.radius / energy};
}

}  // namespace slinky::esnn
