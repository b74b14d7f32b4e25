// How far a ring network's stresses are from those of static bonds.
#ifndef SLINKY_CORE_TRAINING_STATIC_LOSS_H_
#define SLINKY_CORE_TRAINING_STATIC_LOSS_H_

#include <array>
#include <span>
#include <vector>

#include "core/esnn/network.h"
#include "core/esnn/ring_kernel.h"
#include "core/training/static_bonds.h"

namespace slinky::training {

// Bonds of one kind, ready for the kernel. An error in stress counts as the strain that it would
// cause, since that is what moves a coil, and as a share of the bond's own strain.
class StaticBatch {
 public:
  // Requires at least one bond.
  explicit StaticBatch(std::span<const StaticBond> bonds);

  // The mean error. With `gradient`, adds that of a smooth form of it by the weights.
  double Error(const Network& network, std::span<double> gradient = {}) const;

 private:
  // From an error in stress to the weighted share of strain, row by row.
  using Compliance = std::array<double, 36>;

  esnn::BondKind kind_;
  chain::Sixes strains_;
  chain::Sixes stresses_;
  std::vector<esnn::CoilTile> coils_;
  std::vector<Compliance> compliances_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_STATIC_LOSS_H_
