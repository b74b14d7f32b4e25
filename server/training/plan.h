// From a Training message to what it means, with every check that needs no simulation.
#ifndef SLINKY_SERVER_TRAINING_PLAN_H_
#define SLINKY_SERVER_TRAINING_PLAN_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/training/recipe.h"
#include "server/training/datasets.h"
#include "server/training/runner.h"
#include "slinky/v1/training.pb.h"

namespace slinky::server {

struct TrainingPlan {
  // With the base model's version and the projection filled in.
  v1::Training training;
  std::string base_file;
  // The jobs and then the data sets.
  std::vector<Recording> recordings;
};

// Leaves `resume_job` to the caller. A path in a refusal begins inside the scenario if there is
// only one, and else with "scenarios[i].".
absl::StatusOr<TrainingPlan> PlanTraining(const v1::Training& training,
                                          const TrainingContext& context);

// `base_file` may be empty.
absl::StatusOr<training::Recipe> RecipeOf(const v1::Training& training, std::string_view base_file);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_TRAINING_PLAN_H_
