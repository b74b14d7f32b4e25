// The geometry between neighbouring rings, and its first two derivatives.
//
// A ring's pose is its centre and a unit quaternion (w, x, y, z), whose x axis is the coil's. A
// motion is a translation and a rotation vector, and a force is a force and a torque, all in the
// world's axes.
//
// For neighbours with orientations Q₁ and Q₂, r = log(Q₁ᵀQ₂), and d is the difference of their
// centres in the frame halfway between them. The strains are (d, r): stretch ξ, shear η in y and z,
// twist τ, and bend κ about y and z. Moving or turning both rings together changes none of them.
#ifndef SLINKY_CORE_CHAIN_RING_BONDS_H_
#define SLINKY_CORE_CHAIN_RING_BONDS_H_

#include <cstddef>

#include "core/chain/columns.h"
#include "core/chain/strain_range.h"

namespace slinky::chain {

using RingPoses = Columns<7>;
// For rings: motions or forces. For bonds: strains, their rates, or an energy's derivatives by
// them.
using Sixes = Columns<6>;

// The columns of a bond's strains.
namespace ring {
inline constexpr int kStretch = 0, kShearY = 1, kShearZ = 2, kTwist = 3, kBendY = 4, kBendZ = 5;
}  // namespace ring

// A chain of n rings has n + 1 rows. Bond b joins ring b - 1 to ring b, so the first and the last
// are ghosts, which hold zeros.
struct RingBonds {
  explicit RingBonds(size_t rings) : strain(rings + 1), middle(rings + 1), rodrigues(rings + 1) {}

  size_t rings() const { return strain.size() - 1; }

  Sixes strain;
  Columns<4> middle;     // The quaternion of the halfway frame.
  Columns<3> rodrigues;  // The modified Rodrigues parameters of r: its axis times tan(|r| / 4).
  StrainRange range;     // Without the ghosts.
  bool finite = true;
};

// Neighbours that differ by more than half a turn are taken the short way round.
void MeasureStrains(const RingPoses& poses, RingBonds* bonds);

// Overwrites `rates` with how fast the strains change when the rings move at `motions`.
void StrainRates(const RingBonds& bonds, const Sixes& motions, Sixes* rates);

// Overwrites `forces` with what the `stresses`, derivatives of an energy by the strains, exert on
// the rings. `scratch` has a row for each bond. The ghosts' stresses are not read.
void SpreadStresses(const RingBonds& bonds, const Sixes& stresses, Sixes* scratch, Sixes* forces);

// Overwrites `force_rates` with how fast those forces change when the rings move at `motions` and
// the stresses change at `stress_rates`.
void SpreadStressRates(const RingBonds& bonds, const Sixes& stresses, const Sixes& stress_rates,
                       const Sixes& motions, Sixes* scratch, Sixes* force_rates);

// The forces' Jacobian is symmetric but for the commutator of two rotations. Adding that turns
// their rates along `weights` into the gradient of weights · forces.
void AddCommutator(const Sixes& forces, const Sixes& weights, Sixes* force_rates);

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_RING_BONDS_H_
