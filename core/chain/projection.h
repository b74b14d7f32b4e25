// From a Slinky's centre line in 3D to planar bars.
#ifndef SLINKY_CORE_CHAIN_PROJECTION_H_
#define SLINKY_CORE_CHAIN_PROJECTION_H_

#include <span>
#include <vector>

#include "core/engine/frame.h"
#include "core/scenario/scenario.h"

namespace slinky {

// Nodes at turn coordinates s = k / nodes_per_cycle over whole turns; nodes_per_cycle is even.
struct CentreLine {
  std::span<const Vec3> positions;
  std::span<const Vec3> velocities;
  int nodes_per_cycle;
};

// One bar for each turn, with alpha in [-π, π].
//
// Ring: the wire's centroid and the angle of its area normal, under a hat window two turns wide
// that is centred on s = i + 1/2. Unlike a window of one turn, it does not lean on a stretched
// helix. An end bar has only its own turn, unweighted.
//
// Vertex: the line from the wire at s = i + 1/2 to the wire at s = i.
void ProjectBars(const CentreLine& line, Projection projection, std::vector<Bar>* bars);

// Adds whole turns to the angles, to bring the first nearest to `first_alpha` and each other one
// nearest to the one before.
void UnwrapBars(double first_alpha, std::span<Bar> bars);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_PROJECTION_H_
