// From a Slinky's centre line in 3D to rings, and to planar bars.
#ifndef SLINKY_CORE_CHAIN_PROJECTION_H_
#define SLINKY_CORE_CHAIN_PROJECTION_H_

#include <optional>
#include <span>
#include <vector>

#include "core/engine/frame.h"
#include "core/scenario/scenario.h"

namespace slinky {

// Nodes at equal steps of the turn coordinate s, from 0 to the number of turns. In a ring's axes
// the wire at s lies towards y cos 2πs + z sin 2πs, or with -z if the coil is left-handed.
struct CentreLine {
  std::span<const Vec3> positions;
  std::span<const Vec3> velocities;
  // It is even. With `turns`, only the count of positions matters.
  int nodes_per_cycle;
  bool left_handed = false;
  // Given if they are not whole. At least 1.
  std::optional<double> turns;
};

// One ring for each turn, and one for a part turn. Ring i stands for the wire around s = i + 1/2,
// and the last for the last whole turn of wire.
//
// It fits c + d s + a cos 2πs + b sin 2πs to the nodes by least squares, under a hat window two
// turns wide. An end ring has only its own turn, unweighted. The ring's centre is c, and its y and
// z axes are the orthonormal pair nearest to a and b. Under the hat the four terms are orthogonal,
// so c is the centroid and a and b are the first harmonics. Any uniform helix gives its exact
// rings.
//
// Each quaternion has the sign that brings it nearest to the one before, and the first has w >= 0.
void ProjectRings(const CentreLine& line, std::vector<Ring>* rings);

// One bar for each turn, with alpha in [-π, π]. Part turns give the bars of their rings.
//
// Ring: the wire's centroid and the angle of its area normal, under a hat window two turns wide
// that is centred on s = i + 1/2. Unlike a window of one turn, it does not lean on a stretched
// helix. An end bar has only its own turn, unweighted.
//
// Vertex: the line from the wire at s = i + 1/2 to the wire at s = i.
void ProjectBars(const CentreLine& line, Projection projection, std::vector<Bar>* bars);

// Rings as seen along z: their centres and the angles of their axes, in [-π, π].
void BarsOfRings(std::span<const Ring> rings, std::vector<Bar>* bars);

// Adds whole turns to the angles, to bring the first nearest to `first_alpha` and each other one
// nearest to the one before.
void UnwrapBars(double first_alpha, std::span<Bar> bars);

}  // namespace slinky

#endif  // SLINKY_CORE_CHAIN_PROJECTION_H_
