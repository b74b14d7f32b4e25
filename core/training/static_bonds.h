// Strains and stresses of bonds between rings, from DER's equilibria of short coils under random
// loads. At rest each bond carries the loads beyond it exactly, so this data has no noise, unlike
// accelerations.
#ifndef SLINKY_CORE_TRAINING_STATIC_BONDS_H_
#define SLINKY_CORE_TRAINING_STATIC_BONDS_H_

#include <array>
#include <vector>

#include "absl/status/statusor.h"
#include "core/esnn/ring_network.h"
#include "core/training/random.h"

namespace slinky::training {

// In the units of core/esnn/ring_network.h.
struct StaticBond {
  esnn::BondKind kind;
  esnn::Coil coil;
  double grip_pitch;
  std::array<double, 6> strains;
  std::array<double, 6> stresses;
};

// Draws a coil of esnn::kUniversalWires and loads that aim at esnn::kUniversalStrains, and solves
// it. Gives a few bonds, or DER's failure.
absl::StatusOr<std::vector<StaticBond>> SolveRandomCoil(Random& random);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_STATIC_BONDS_H_
