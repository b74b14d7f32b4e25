// From planar bars back to a wire in 3D.
#ifndef SLINKY_CORE_CHAIN_RECONSTRUCTION_H_
#define SLINKY_CORE_CHAIN_RECONSTRUCTION_H_

#include <span>
#include <vector>

#include "core/engine/frame.h"
#include "core/scenario/scenario.h"

namespace slinky {

struct Coil {
  double radius = 0;  // m.
  double pitch = 0;   // At rest, in m. Only a single bar needs it.
  int nodes_per_cycle = 16;
  Projection projection = Projection::kRing;
};

// Overwrites `nodes` with the centre line at s = 0, 1 / nodes_per_cycle, … bars.size(), where DER
// has its nodes. Vertex bars are joined by the paper's half circles, from each top to its bottom
// and on to the next top. Ring bars are cross-sections of a tube, on which the wire winds.
void Reconstruct(std::span<const Bar> bars, const Coil& coil, std::vector<Vec3>* nodes);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_RECONSTRUCTION_H_
