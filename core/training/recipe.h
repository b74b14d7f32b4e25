// What a training does, step by step: the user's choices with every default filled in.
#ifndef SLINKY_CORE_TRAINING_RECIPE_H_
#define SLINKY_CORE_TRAINING_RECIPE_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "core/chain/strain_range.h"
#include "core/engine/frame.h"
#include "core/esnn/model.h"
#include "core/esnn/network.h"
#include "core/scenario/scenario.h"

namespace slinky::training {

inline constexpr int kMaxTrainingSteps = 1'000'000;

enum class Method { kStandard, kPaper, kUniversal };

// proto/slinky/v1/training.proto documents each field.
struct TrainingOptions {
  Method method = Method::kStandard;
  std::optional<Architecture> architecture;
  Projection projection = Projection::kRing;
  std::optional<int> width;
  std::optional<int> depth;
  std::optional<int> epochs;
  std::optional<int> matching_steps;
  std::optional<double> learning_rate;
  uint64_t seed = 0;
  std::shared_ptr<const EsnnModel> base;
};

struct Recipe {
  // INVALID_ARGUMENT names an option that is out of range or at odds with the base model.
  static absl::StatusOr<Recipe> From(const TrainingOptions& options);

  // Adam's rates, for a step or an epoch counted from 0.
  double MatchingRate(int step) const;
  double RolloutRate(int epoch) const;
  // Samples in an epoch's windows, if the demonstration is long enough.
  int WindowAt(int epoch) const;

  // For people to read, in the model file.
  std::string Describe() const;

  Method method;
  Architecture architecture;
  Projection projection;
  int width;
  int depth;
  int matching_steps;
  int epochs;
  double learning_rate;
  double weight_decay;  // Of the matrices, for each unit of learning rate.
  int windows_in_batch;
  uint64_t seed;
  std::shared_ptr<const EsnnModel> base;  // Or null.
};

// The base model's network, or a random one. The standard recipe's begins close to the three linear
// springs of `scenario`, with inputs scaled to `range`.
Network InitialNetwork(const Recipe& recipe, const Scenario& scenario, const StrainRange& range);

// The same for rings. A new network corrects nothing yet, so it is the closed form.
Network InitialRingNetwork(const Recipe& recipe);

// Weight decay: takes `share` off every weight but the biases.
void DecayMatrices(double share, Network& network);

// The weights through which a bond network's shear stiffness can change; none for the paper's.
std::vector<size_t> ShearWeights(const Network& network);

// The paper's network in the paper's units, with all weights zero.
Network PaperNetwork(int width, int depth);

}  // namespace slinky::training

#endif  // SLINKY_CORE_TRAINING_RECIPE_H_
