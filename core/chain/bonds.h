// The geometry between neighbouring bars.
#ifndef SLINKY_CORE_CHAIN_BONDS_H_
#define SLINKY_CORE_CHAIN_BONDS_H_

#include <array>
#include <cstddef>

#include "core/chain/columns.h"
#include "core/chain/strain_range.h"

namespace slinky::chain {

inline constexpr int kTop = 0, kBottom = 1;

// A chain of n bars has n + 1 bonds. Bond b joins its left bar, b - 1, to its right bar, b. The
// first and the last are ghosts, which join an end bar to a copy of itself.
struct Bonds {
  explicit Bonds(size_t bars) : strain(bars + 1), axis(bars + 1), gap(bars + 1), lever(bars + 1) {}

  size_t bars() const { return strain.size() - 1; }

  // Filled by MeasureStrains.
  Triples strain;
  Columns<2> axis;    // The cosine and sine of the two bars' mean angle.
  StrainRange range;  // Without the ghosts.
  bool finite = true;

  // Filled by MeasureGaps.
  Columns<2> gap;    // Along the axis and above the wall, at the top and bottom tips, in m.
  Columns<1> lever;  // How fast the bottom gap grows with θ, in m.
  double min_gap = 0;
};

// Something for each bond that may differ as seen from its two bars.
struct Sides {
  explicit Sides(size_t bars) : left(bars + 1), right(bars + 1) {}

  Triples left;
  Triples right;
};

void MeasureStrains(const Triples& poses, Bonds* bonds);

// Requires the strains. A ghost's gaps are infinite.
void MeasureGaps(double radius, double wall, Bonds* bonds);

// Overwrites `forces` with what the `stresses`, derivatives of energies by the strains, exert on
// the bars.
void SpreadStresses(const Bonds& bonds, const Sides& stresses, Triples* forces);

// The derivatives of one gap by the poses of the bond's two bars.
struct GapSlopes {
  std::array<double, 3> left;
  std::array<double, 3> right;
};

inline GapSlopes SlopesOf(const Bonds& bonds, size_t bond, int tip) {
  const double cosine = bonds.axis[kX][bond];
  const double sine = bonds.axis[kY][bond];
  const double swing = bonds.strain[kShear][bond] / 2;
  const double lever = tip == kTop ? -bonds.lever[0][bond] : bonds.lever[0][bond];
  return {.left = {-cosine, -sine, swing - lever}, .right = {cosine, sine, swing + lever}};
}

}  // namespace slinky::chain

#endif  // SLINKY_CORE_CHAIN_BONDS_H_
