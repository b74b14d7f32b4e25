// The energy of ring_network.h in SIMD, for many bonds of one kind at a time. A lane is a bond, and
// each may be of another coil. It runs in float32 on the best instruction set that the processor
// has.
#ifndef SLINKY_CORE_ESNN_RING_KERNEL_H_
#define SLINKY_CORE_ESNN_RING_KERNEL_H_

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "core/chain/columns.h"
#include "core/chain/ring_bonds.h"
#include "core/esnn/packed.h"
#include "core/esnn/ring_network.h"

namespace slinky::esnn {

// The coils of kMaxLanes bonds.
struct alignas(64) CoilTile {
  enum Row { kInverseLength, kSine, kCosine, kGripSine, kScales, kFeatures = kScales + 4 };

  // `grip_pitch` is in radii, and matters to a clamped bond alone.
  void Set(size_t lane, const Coil& coil, double grip_pitch = 0);
  // The same in every lane.
  static CoilTile Of(const Coil& coil);

  float rows[kFeatures + kCoilFeatures][chain::kMaxLanes];
};

// The first `count` rows of `strains`.
struct BondBatch {
  const chain::Sixes& strains;
  size_t count;
  // One tile for every kMaxLanes rows, or a single one for all.
  std::span<const CoilTile> coils;
  const RingUnits& units;
};

// Not thread-safe. Results are in the batch's own units.
class RingKernel {
 public:
  // Copies the weights of that kind of bond.
  RingKernel(const Network& network, BondKind kind);

  // Each bond's energy, and its derivatives by the strains.
  void Stress(const BondBatch& batch, chain::Sixes* stresses, chain::Columns<1>* energies);

  // The energy's Hessian times `rates`. With `learn`, the batch's power Σ stresses · rates also
  // joins the sum that AddWeightGradient differentiates.
  void StressRates(const BondBatch& batch, const chain::Sixes& rates, chain::Sixes* stress_rates,
                   bool learn = false);

  // Adds that sum's gradient to `gradient`, which is laid out as Network::weights.
  void AddWeightGradient(std::span<double> gradient) const;

  // What the code for each instruction set works on.
  struct Workspace {
    BondKind kind;
    bool linear_springs;
    PackedLayers net;
    chain::AlignedVector<float> scratch;
    // A vector for each weight, in their own order, whose lanes add up to its derivative.
    chain::AlignedVector<float> by_weights;
  };

 private:
  Workspace work_;
};

}  // namespace slinky::esnn

#endif  // SLINKY_CORE_ESNN_RING_KERNEL_H_
