// Demonstrations that DER makes.
#ifndef SLINKY_CORE_TRAINING_SIMULATION_H_
#define SLINKY_CORE_TRAINING_SIMULATION_H_

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/engine/frame.h"
#include "core/scenario/scenario.h"
#include "core/training/demonstration.h"

namespace slinky::training {

// The fields that Demonstrate overrides in a trainable scenario, such as "contact".
std::vector<std::string> OverriddenFields(const Scenario& scenario);

// The frames that Demonstrate gives for a trainable scenario. Refuses too few and too many.
absl::StatusOr<int> DemonstrationFrames(const Scenario& scenario);

// Simulates a trainable scenario with elasticity alone, as bars or `rings`, at the frame interval
// that training needs. It runs on past the scenario's duration, and those frames are the held-out
// ones. `progress` gets the share that is done, ten times.
absl::StatusOr<Demonstration> Demonstrate(const Scenario& scenario, Projection projection,
                                          bool rings = false,
                                          const std::function<void(double)>& progress = nullptr);

// Refuses a valid scenario for which ChooseDemonstrations cannot.
absl::Status CheckChoosable(const Scenario& scenario);

struct ChosenDemonstrations {
  // Trainable, and of the same wire and coil: a short Slinky that sags between two clamps, one
  // that hangs and, if need be, one that is compressed.
  std::vector<Scenario> scenarios;
  // False if the strains are too large for a turn to stay a ring, and are covered only that far.
  bool cover_all;
};

// Demonstrations whose strains cover those that `scenario` meets.
absl::StatusOr<ChosenDemonstrations> ChooseDemonstrations(const Scenario& scenario);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_SIMULATION_H_
