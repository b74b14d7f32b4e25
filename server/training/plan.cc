#include "server/training/plan.h"

#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/training/simulation.h"
#include "proto/convert/fields.h"
#include "proto/convert/scenario.h"

namespace slinky::server {
namespace {

constexpr int kMaxSources = 64;
constexpr int kMaxThreads = 64;

template <typename T>
std::optional<T> Given(bool present, T value) {
  return present ? std::optional(value) : std::nullopt;
}

training::Method MethodOf(v1::Recipe recipe) {
  if (recipe == v1::RECIPE_UNIVERSAL) return training::Method::kUniversal;
  return recipe == v1::RECIPE_PAPER ? training::Method::kPaper : training::Method::kStandard;
}

std::optional<Architecture> ArchitectureOf(v1::Architecture architecture) {
  if (architecture == v1::ARCHITECTURE_UNSPECIFIED) return std::nullopt;
  if (architecture == v1::ARCHITECTURE_RING) return Architecture::kRing;
  return architecture == v1::ARCHITECTURE_PAPER ? Architecture::kPaper : Architecture::kBond;
}

absl::Status CheckCounts(const v1::Training& training) {
  const int sources = training.scenarios_size() + training.jobs_size() + training.datasets_size();
  const bool universal = training.recipe() == v1::RECIPE_UNIVERSAL;
  if (universal && sources > 0) {
    return absl::InvalidArgumentError(
        "recipe: the universal one draws its own coils; leave out the scenarios, jobs and data "
        "sets");
  }
  if (!universal && sources == 0) {
    return absl::InvalidArgumentError(
        "scenarios: there is nothing to learn from; give a scenario, a job or a data set");
  }
  if (sources > kMaxSources) {
    return absl::ResourceExhaustedError(
        absl::StrCat("scenarios: ", sources, " sources are past the limit of ", kMaxSources));
  }
  if (training.auto_demonstration() && training.scenarios().empty()) {
    return absl::InvalidArgumentError(
        "auto_demonstration: it needs a scenario to cover; give one, or leave it out");
  }
  if (training.has_threads() && (training.threads() < 1 || training.threads() > kMaxThreads)) {
    return absl::InvalidArgumentError(
        absl::StrCat("threads: ", training.threads(), " is out of range; give 1 to ", kMaxThreads));
  }
  return absl::OkStatus();
}

// Checks that all sources are of one body and one projection, and not too large together.
class SourceSurvey {
 public:
  SourceSurvey(const v1::Training& training, bool rings)
      : rings_(rings),
        automatic_(training.auto_demonstration()),
        projection_(Given(training.projection() != v1::PROJECTION_UNSPECIFIED,
                          convert::FromProto(training.projection()))) {}

  void AddBase(const ModelData& base) {
    if (base.has_rings()) return;
    body_ = Scenario{.body = Helix{.radius = base.radius, .pitch = base.pitch},
                     .section = base.section,
                     .material = base.material};
    if (!projection_) projection_ = base.projection;
  }

  absl::Status Add(const v1::Scenario& message) {
    if (!message.start().from_job().empty()) {
      return absl::InvalidArgumentError(
          "start.from_job: a demonstration cannot continue a job; run it as a job, and train on "
          "that");
    }
    SLINKY_ASSIGN_OR_RETURN(const Scenario scenario, convert::FromProto(message));
    SLINKY_RETURN_IF_ERROR(automatic_ ? training::CheckChoosable(scenario)
                                      : training::CheckTrainable(scenario, rings_));
    if (automatic_) return Count(scenario, 0);
    SLINKY_ASSIGN_OR_RETURN(const int frames, training::DemonstrationFrames(scenario));
    return Count(scenario, frames);
  }

  absl::Status Add(const Recording& recording) {
    if (recording.rings != rings_) {
      return absl::InvalidArgumentError(
          rings_ ? "it has bars, and a ring model learns from rings; record rings, or train a "
                   "planar model"
                 : "it has rings, and a planar model learns from bars; give --base universal");
    }
    if (projection_.value_or(recording.projection) != recording.projection) {
      return absl::InvalidArgumentError(absl::StrCat(
          "its bars are of the ", recording.projection == Projection::kRing ? "ring" : "vertex",
          " projection, but the training's are not; use one projection throughout"));
    }
    projection_ = recording.projection;
    return Count(recording.scenario, recording.frames);
  }

  bool rings() const { return rings_; }
  Projection projection() const { return projection_.value_or(Projection::kRing); }

 private:
  absl::Status Count(const Scenario& scenario, int64_t frames) {
    if (!body_) body_ = scenario;
    SLINKY_RETURN_IF_ERROR(training::CheckSameBody(scenario, *body_));
    poses_ += frames * scenario.helix()->cycles;
    if (poses_ <= training::kMaxTrainingPoses) return absl::OkStatus();
    return absl::ResourceExhaustedError(
        absl::StrCat("duration: the sources have ", poses_, " poses so far, past the limit of ",
                     training::kMaxTrainingPoses, "; give fewer or shorter ones"));
  }

  bool rings_;
  bool automatic_;
  std::optional<Projection> projection_;
  std::optional<Scenario> body_;
  int64_t poses_ = 0;
};

absl::Status AddRecordings(const v1::Training& training, store::Store& store, SourceSurvey& survey,
                           std::vector<Recording>& recordings) {
  for (const bool jobs : {true, false}) {
    int index = 0;
    for (const std::string& id : jobs ? training.jobs() : training.datasets()) {
      const absl::StatusOr<Recording> found =
          jobs ? FindJob(store, id, survey.rings()) : FindDataset(store, id);
      const absl::Status status = found.ok() ? survey.Add(*found) : found.status();
      const std::string path = absl::StrCat(jobs ? "jobs[" : "datasets[", index++, "]: ");
      if (!status.ok()) return convert::Prefixed(path, status);
      recordings.push_back(*found);
    }
  }
  return absl::OkStatus();
}

// Unless it is said, the base model decides, or else the first data set.
bool LearnsRings(const v1::Training& training, const EsnnModel* base, store::Store& store) {
  if (training.architecture() != v1::ARCHITECTURE_UNSPECIFIED) {
    return training.architecture() == v1::ARCHITECTURE_RING;
  }
  if (base) return base->data().has_rings();
  if (training.datasets().empty()) return false;
  const absl::StatusOr<Recording> first = FindDataset(store, training.datasets(0));
  return first.ok() && first->rings;
}

}  // namespace

absl::StatusOr<TrainingPlan> PlanTraining(const v1::Training& training,
                                          const TrainingContext& context) {
  SLINKY_RETURN_IF_ERROR(convert::RefuseUnknown(training));
  SLINKY_RETURN_IF_ERROR(CheckCounts(training));
  TrainingPlan plan = {.training = training};
  std::shared_ptr<const EsnnModel> model;
  if (!training.base_model().empty()) {
    absl::StatusOr<FoundModel> base = context.find_model(training.base_model());
    if (!base.ok()) return convert::Prefixed("base_model: ", base.status());
    plan.training.set_base_model(base->reference);
    plan.base_file = std::move(base->file);
    SLINKY_ASSIGN_OR_RETURN(model, EsnnModel::Parse(plan.base_file));
  }
  SourceSurvey survey(training, LearnsRings(training, model.get(), *context.store));
  if (model) survey.AddBase(model->data());
  if (survey.rings()) plan.training.set_architecture(v1::ARCHITECTURE_RING);
  if (survey.rings() && training.auto_demonstration()) {
    return absl::InvalidArgumentError(
        "auto_demonstration: it chooses planar motions, which teach a ring model nothing that "
        "`universal` lacks; leave it out, and give motions of your own");
  }
  for (int i = 0; i < training.scenarios_size(); ++i) {
    const absl::Status status = survey.Add(training.scenarios(i));
    if (status.ok()) continue;
    if (training.scenarios_size() == 1) return status;
    return convert::Prefixed(absl::StrCat("scenarios[", i, "]."), status);
  }
  SLINKY_RETURN_IF_ERROR(AddRecordings(training, *context.store, survey, plan.recordings));
  plan.training.set_projection(convert::ToProto(survey.projection()));
  SLINKY_RETURN_IF_ERROR(RecipeOf(plan.training, plan.base_file).status());
  return plan;
}

absl::StatusOr<training::Recipe> RecipeOf(const v1::Training& training,
                                          std::string_view base_file) {
  training::TrainingOptions options = {
      .method = MethodOf(training.recipe()),
      .architecture = ArchitectureOf(training.architecture()),
      .projection = convert::FromProto(training.projection()),
      .width = Given(training.has_width(), training.width()),
      .depth = Given(training.has_depth(), training.depth()),
      .epochs = Given(training.has_epochs(), training.epochs()),
      .matching_steps = Given(training.has_matching_steps(), training.matching_steps()),
      .learning_rate = Given(training.has_learning_rate(), training.learning_rate()),
      .seed = training.seed()};
  if (!base_file.empty()) {
    SLINKY_ASSIGN_OR_RETURN(options.base, EsnnModel::Parse(base_file));
  }
  return training::Recipe::From(options);
}

}  // namespace slinky::server
