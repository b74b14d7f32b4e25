// Finds the weights of a ring model for all wire, from DER's equilibria alone.
#ifndef SLINKY_CORE_TRAINING_UNIVERSAL_TRAINER_H_
#define SLINKY_CORE_TRAINING_UNIVERSAL_TRAINER_H_

#include <array>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/esnn/model.h"
#include "core/training/adam.h"
#include "core/training/recipe.h"
#include "core/training/static_bonds.h"
#include "core/training/static_loss.h"
#include "core/training/trainer.h"

namespace slinky::training {

// Some twenty bonds for each weight of the usual networks, so that they cannot learn them by heart.
inline constexpr int kUniversalCoils = 12'000;

// Solves `coils` random coils, and gives the bonds of those for which DER finds an equilibrium.
// `progress` gets the share that is done, ten times. ABORTED if most fail.
absl::StatusOr<std::vector<StaticBond>> SolveRandomCoils(
    int coils, uint64_t seed, const ParallelFor& parallel = SerialFor,
    const std::function<void(double)>& progress = nullptr);

// Its methods are as Trainer's. All its steps are matching steps.
class UniversalTrainer {
 public:
  // Takes at least ten bonds of each kind, and holds the last tenth of each kind out.
  UniversalTrainer(Recipe recipe, const std::vector<StaticBond>& bonds);

  bool done() const { return step_ >= recipe_.matching_steps; }
  absl::StatusOr<TrainingReport> Advance();
  absl::StatusOr<ModelData> Finish() const;

  // The mean error of the held-out bonds of one kind, as StaticBatch counts it.
  double HeldOutError(esnn::BondKind kind) const;

  std::string Save() const;
  absl::Status Restore(std::string_view saved);

 private:
  double HeldOutError() const;

  Recipe recipe_;
  size_t bonds_;
  // For each kind of bond.
  std::vector<std::vector<StaticBatch>> batches_;
  std::vector<StaticBatch> held_out_;

  Network network_;
  Adam adam_;
  int step_ = 0;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_UNIVERSAL_TRAINER_H_
