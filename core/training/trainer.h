// Finds a network's weights, one optimizer step at a time.
#ifndef SLINKY_CORE_TRAINING_TRAINER_H_
#define SLINKY_CORE_TRAINING_TRAINER_H_

#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/esnn/model.h"
#include "core/training/adam.h"
#include "core/training/demonstration.h"
#include "core/training/losses.h"
#include "core/training/random.h"
#include "core/training/recipe.h"

namespace slinky::training {

// Calls body(0) … body(count - 1), in any order and on any threads, and waits for them.
using ParallelFor = std::function<void(int count, const std::function<void(int)>& body)>;
void SerialFor(int count, const std::function<void(int)>& body);

struct TrainingReport {
  enum class Stage { kMatching, kRollouts };

  Stage stage = Stage::kMatching;
  int step = 0;  // Done in this stage.
  int total_steps = 0;
  std::optional<double> loss;
  int window = 0;
  std::optional<double> validation_error;
  double progress = 0;
  std::string note;  // For the user; mostly empty.
};

// The same recipe and demonstrations give the same bits on one kind of processor, whatever the
// threads, and whether or not the training was saved and restored on the way.
class Trainer {
 public:
  // Takes at least one demonstration. All have velocities and held-out frames, have passed
  // CheckTrainable and CheckMotion, and are of one body, which is also a planar base model's.
  // They are of rings if the recipe is.
  static absl::StatusOr<Trainer> Create(Recipe recipe, std::vector<Demonstration> demonstrations,
                                        ParallelFor parallel = SerialFor);

  // What the user should know about the way in which the demonstrations are used.
  const std::vector<std::string>& notes() const { return notes_; }

  bool done() const { return step_ >= recipe_.matching_steps + recipe_.epochs; }

  // Runs some matching steps or one epoch. Divergence is ABORTED.
  absl::StatusOr<TrainingReport> Advance();

  // The model with the weights that did best on the held-out frames.
  absl::StatusOr<ModelData> Finish() const;
  // Whether those are other than the weights that training began with.
  bool improved() const { return best_step_ > 0; }

  std::string Save() const;
  // From a trainer whose recipe differs at most in its epochs. Damage is DATA_LOSS.
  absl::Status Restore(std::string_view saved);

 private:
  struct Source {
    Demonstration demonstration;
    ForceOptions forces;
    double reach;
    double acceleration;
    StrainRange strains;
  };
  struct Task {
    const Source* source;
    Window window;
  };

  Trainer(Recipe recipe, std::vector<Demonstration> demonstrations, ParallelFor parallel);
  absl::Status Survey();

  absl::StatusOr<TrainingReport> Match();
  absl::StatusOr<TrainingReport> RunEpoch();
  std::vector<Task> DrawWindows(int epoch, Random& random) const;
  absl::StatusOr<Loss> BatchLoss(const std::vector<Task>& tasks, Random& random) const;
  TrajectoryWeights WeightsFor(const Source& source, Random& random) const;
  SolverOptions SolverFor(const Source& source, EsnnIntegrator integrator) const;
  absl::Status Descend(const std::vector<double>& gradient, double rate);
  std::optional<double> Validate();
  absl::Status Diverged(const std::string& symptom) const;
  double Progress() const;

  Recipe recipe_;
  ParallelFor parallel_;
  std::vector<Source> sources_;
  std::ptrdiff_t given_ = 0;  // The sources after so many are mirror images.
  std::vector<int> matched_;  // The sources whose frames are close enough to give accelerations.
  std::vector<size_t> unmatched_weights_;  // Those that only rollouts change.
  std::vector<std::string> notes_;
  ModelData model_;

  // With model_'s weights, all that changes.
  int step_ = 0;
  Adam adam_{0};
  double first_loss_ = 0;
  int failed_epochs_ = 0;  // In a row.
  double first_error_ = std::numeric_limits<double>::infinity();
  double last_error_ = first_error_;
  double best_error_ = first_error_;
  int best_step_ = 0;
  std::vector<float> best_weights_;
};

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_TRAINER_H_
