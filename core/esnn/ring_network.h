// The energy of a bond between two rings, for any coil: a closed form that three networks correct.
//
// Lengths are in coil radii R and energies in GJ/R. A coil then has three parameters, and one
// network serves all sizes and materials. Strains are those of core/chain/ring_bonds.h, for a
// right-handed coil. An end bond is seen from its end: the end ring is the left one.
//
// Closed form. With ℓ the length of a turn's wire, its slope has the sine s = ξ/ℓ and the cosine c,
// which are s₀ and c₀ at rest. With a = EI₁/GJ and b = EI₂/GJ,
//
//   z₀ = ((2π + τ) s - 2π s₀) / √ℓ        the wire's torsion, as in Love's helix,
//   z₁ = ((2π + τ) c - 2π c₀) √(a/ℓ)      its curvature,
//   (z₂, z₃) = η √(a/π)                   the shear of a flat turn,
//   (z₄, z₅) = κ / √(π (1 + 1/b))         and its bend,
//   energy = |z|² / 2.
//
// Networks. Each is `depth` tanh layers of HiddenWidth and a linear one. It reads kInputGain × z
// and the coil's Features, and gives the entries of a matrix B. The energy is |z + B z|² / 2, so it
// is never negative, and at rest there is no force.
//
//   Inner bond. The inputs are z₀, z₁ and the three dot products of shear and bend, so the energy
//   is
//     symmetric about the axis and under reversal. B has a diagonal entry each for z₀, z₁, shear
//     and bend, and one that adds bend to shear.
//   Clamped and free end. The wire stops at one place around the axis, which couples all strains.
//     The inputs are z itself, and B is any lower triangular matrix, row by row.
//
// A clamp fixes the wire's slope, whose sine is g there, and its distance from the axis. Where the
// coil's own differ, the coil leans and shifts although no force bends it. So with m = s - g, a
// clamped bond counts ηy + m (s + g) / 2 + τ / 2π, ηz + ξ m / 2 and κy - m as its shear and bend.
//
// Beyond its data a network could soften shear or bend until nothing resists them. So where the
// length of either part of z passes kTrustedStrain, half the square of the excess is added.
//
// A pre-tension P adds P (ξ - pitch) (1 + τ / 2π), the work of a constant torque in the wire.
//
// At depth 0 there are no networks, and every bond is the closed form.
#ifndef SLINKY_CORE_ESNN_RING_NETWORK_H_
#define SLINKY_CORE_ESNN_RING_NETWORK_H_

#include <array>
#include <vector>

#include "core/esnn/network.h"
#include "core/scenario/scenario.h"

namespace slinky::esnn {

// In the order of their networks' weights.
enum class BondKind { kInner, kClamped, kFree };
inline constexpr std::array kBondKinds = {BondKind::kInner, BondKind::kClamped, BondKind::kFree};

// The largest strains give a z near 1, and most lie below a third of that.
inline constexpr double kInputGain = 3;
// Training reaches about this far in shear and in bend.
inline constexpr double kTrustedStrain = 0.35;
inline constexpr int kCoilFeatures = 3;
constexpr int StrainInputs(BondKind kind) { return kind == BondKind::kInner ? 5 : 6; }
// Inner bonds are nearly all of the work, and need the least correction.
constexpr int HiddenWidth(BondKind kind, int width) {
  return kind == BondKind::kInner ? (width + 1) / 2 : width;
}
constexpr int Outputs(BondKind kind) { return kind == BondKind::kInner ? 5 : 21; }

// The layers of one of a ring model's networks; none at depth 0.
std::vector<Layer> LayersOf(const Network& network, BondKind kind);

// All that a bond's energy knows of a coil.
struct Coil {
  // Requires a valid Slinky.
  static Coil Of(const Scenario& scenario);

  double Length() const;
  // The factors of z₀, z₁, shear and bend.
  std::array<double, 4> Scales() const;
  // ln a, ln b and the pitch, each shifted and scaled to lie within about ±1.5.
  std::array<double, kCoilFeatures> Features() const;

  double in_plane = 1;      // a: EI for bending in the ring's plane, over GJ.
  double out_of_plane = 1;  // b.
  double pitch = 0;         // At rest.
};

// Between a Slinky's strains and energies in SI units, and those of the networks.
struct RingUnits {
  // Requires a valid Slinky.
  static RingUnits Of(const Scenario& scenario);

  // A network's strain is (strain - origin) × scale. Its stretch counts from the pitch, and the
  // signs mirror a left-handed coil.
  std::array<double, 6> origin{};
  std::array<double, 6> scale{1, 1, 1, 1, 1, 1};
  double energy = 1;      // J.
  double pretension = 0;  // In the networks' units.
};

// The signs that the strains take when a chain is numbered from its other end. That is half a turn
// about y, which takes the wire's last end to its first.
inline constexpr std::array<double, 6> kReversal = {1, -1, 1, 1, -1, 1};

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_RING_NETWORK_H_
