// What the wire carries between two turns, from the force and moment of their bond.
#ifndef SLINKY_CORE_CHAIN_WIRE_LOADS_H_
#define SLINKY_CORE_CHAIN_WIRE_LOADS_H_

#include "core/engine/frame.h"
#include "core/scenario/properties.h"
#include "core/scenario/scenario.h"

namespace slinky::chain {

// In the bond's halfway frame, about its middle: what the wire after it exerts on the wire before.
struct BondLoad {
  double stretch = 0;  // m.
  Wrench wrench;
  double twist = 0;  // rad.
};

// At one place of the bond's wire, in the same frame.
struct WireLoad {
  Vec3 position;
  Wrench wrench;  // About that place.
  SectionStress stress;
};

struct CoilSection {
  double radius;
  bool left_handed;
  Section section;
};

// By statics, for the wire `share` of a turn past the bond's middle, from -1/2 to 1/2.
WireLoad WireLoadAt(const CoilSection& coil, const BondLoad& bond, double share);

// The radius in m of a helix with the bond's stretch and twist, and the wire of a turn at `pitch`.
double RadiusOf(const CoilSection& coil, double pitch, const BondLoad& bond);

// The greatest moment that the load can put on the wire, or a little more, squared. It ranks bonds
// cheaply.
inline double SquaredSeverity(double radius, const Wrench& load) {
  double sum = 0;
  for (int k = 0; k < 3; ++k) {
    sum += radius * radius * load.force[k] * load.force[k] + load.torque[k] * load.torque[k];
  }
  return 2 * sum;
}

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_WIRE_LOADS_H_
