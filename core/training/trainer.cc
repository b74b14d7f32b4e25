#include "core/training/trainer.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/esnn/ring_fit.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"

namespace slinky::training {
namespace {

// Restore reads every version from 1 to this one.
constexpr uint32_t kCheckpointVersion = 1;

// A matching step sees this many frames: some hundreds of bonds, which averages out their noise.
constexpr int kFramesInBatch = 8;
// Matching steps are so short that one report stands for many.
constexpr int kStepsInReport = 50;
// A validation costs about as much as an epoch.
constexpr int kEpochsInValidation = 5;
// The paper's loss takes this many bars, drawn at random.
constexpr int kPaperBars = 20;
// Frames further apart than this many passage times miss too much of the accelerations.
constexpr double kCoarsestMatch = 3;

// Matching is undone if it leaves this many times the validation error that it found.
constexpr double kSetback = 1.5;

// Training has diverged if the matching loss grows by this factor,
constexpr double kLossGrowth = 100;
// or the validation error grows by this one and was never below its first value,
constexpr double kErrorGrowth = 3;
// or every rollout fails in so many epochs in a row.
constexpr int kFailedEpochs = 5;
// A rollout fails if it needs steps this many times shorter than linear springs do.
constexpr double kStepShrinkage = 10;

// Above this share of touching turns, too few are left to learn elasticity from.
constexpr double kMostTouching = 0.98;

bool HasFreeEnd(const Scenario& scenario) {
  return std::ranges::any_of(scenario.ends,
                             [](const End& end) { return !end.clamp || end.clamp->release_at; });
}

// The share of the inner bars, over all training frames, that touch a neighbour.
double TouchingShare(const Demonstration& demonstration) {
  if (!demonstration.scenario.contact) return 0;
  int64_t touching = 0;
  for (int frame = 0; frame < demonstration.training_frames(); ++frame) {
    const std::vector<bool> guided = GuidedBodies(demonstration, frame, frame);
    touching += std::count(guided.begin() + 1, guided.end() - 1, true);
  }
  return static_cast<double>(touching) / demonstration.training_frames() /
         (demonstration.bars() - 2);
}

}  // namespace

void SerialFor(int count, const std::function<void(int)>& body) {
  for (int i = 0; i < count; ++i) body(i);
}

absl::StatusOr<Trainer> Trainer::Create(Recipe recipe, std::vector<Demonstration> demonstrations,
                                        ParallelFor parallel) {
  Trainer trainer(std::move(recipe), std::move(demonstrations), std::move(parallel));
  SLINKY_RETURN_IF_ERROR(trainer.Survey());
  return trainer;
}

Trainer::Trainer(Recipe recipe, std::vector<Demonstration> demonstrations, ParallelFor parallel)
    : recipe_(std::move(recipe)), parallel_(std::move(parallel)) {
  const Scenario first = demonstrations.front().scenario;
  const bool rings = recipe_.architecture == Architecture::kRing;
  if (recipe_.base) {
    model_ = recipe_.base->data();
  } else if (!rings) {
    model_ = {.radius = first.helix()->radius,
              .pitch = first.helix()->pitch.value_or(first.section.thickness),
              .section = first.section,
              .material = first.material,
              .projection = recipe_.projection};
  }
  // What it learns from one coil says nothing of others.
  if (rings) model_.wires = esnn::WiresOf(first);
  given_ = std::ssize(demonstrations);
  if (recipe_.method == Method::kStandard && recipe_.architecture == Architecture::kPaper) {
    // That network is not symmetric about a stretched chain's own axis, so it is shown both sides.
    for (int i = 0; i < given_; ++i) demonstrations.push_back(Mirrored(demonstrations[i]));
  }
  StrainRange range = model_.range.value_or(StrainRange{});
  for (Demonstration& demonstration : demonstrations) {
    Source source = {.reach = ReachOf(demonstration), .strains = StrainsOf(demonstration)};
    range.Include(rings ? esnn::ModelRangeOf(demonstration.scenario, source.strains)
                        : source.strains);
    if (!rings) {
      source.forces = ForceOptionsFor(demonstration.scenario, model_.material.youngs_modulus);
      source.acceleration = AccelerationScale(demonstration);
    }
    source.demonstration = std::move(demonstration);
    sources_.push_back(std::move(source));
  }
  model_.range = range;
  model_.network = rings ? InitialRingNetwork(recipe_) : InitialNetwork(recipe_, first, range);
  best_weights_ = model_.network.weights;
  adam_ = Adam(best_weights_.size());
}

absl::Status Trainer::Survey() {
  for (int i = 0; i < std::ssize(sources_); ++i) {
    const Demonstration& demonstration = sources_[i].demonstration;
    // A stretched coil with a free end unwinds, and its bars then show a shear that carries no
    // force. Matching would explain that by a stiffness near zero, at which the chain buckles.
    // Rollouts are not misled.
    if (HasFreeEnd(demonstration.scenario)) unmatched_weights_ = ShearWeights(model_.network);
    const double touching = TouchingShare(demonstration);
    if (touching > kMostTouching) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "contact: in demonstration %d the turns touch almost all the time, which hides their "
          "elasticity; record a stretched Slinky, or say contact: false if nothing collided",
          i + 1));
    }
    if (touching > 0 && i < given_) {
      notes_.push_back(absl::StrFormat(
          "Demonstration %d: %.2g%% of the poses are of turns that touch, and are not learnt from.",
          i + 1, 100 * touching));
    }
    const double coarsest = kCoarsestMatch * PassageTime(demonstration.scenario);
    if (demonstration.interval <= coarsest && sources_[i].acceleration > 0) {
      matched_.push_back(i);
    } else if (recipe_.matching_steps > 0 && i < given_) {
      notes_.push_back(absl::StrFormat(
          "Demonstration %d: frames %g s apart give no accelerations, so only rollouts learn from "
          "it. Frames at most %.1g s apart make a better model.",
          i + 1, demonstration.interval, coarsest / 4));
    }
  }
  if (matched_.empty()) recipe_.matching_steps = 0;
  if (done()) {
    return absl::InvalidArgumentError(
        "epochs: 0 leaves nothing to do, since the frames are too far apart for matching");
  }
  return absl::OkStatus();
}

absl::StatusOr<TrainingReport> Trainer::Advance() {
  if (step_ == 0) {
    Validate();
    first_error_ = last_error_;
  }
  SLINKY_ASSIGN_OR_RETURN(TrainingReport report,
                          step_ < recipe_.matching_steps ? Match() : RunEpoch());
  report.progress = Progress();
  return report;
}

absl::StatusOr<TrainingReport> Trainer::Match() {
  const int steps = std::min(kStepsInReport, recipe_.matching_steps - step_);
  double sum = 0;
  for (int i = 0; i < steps; ++i, ++step_) {
    const Source& source = sources_[matched_[step_ % matched_.size()]];
    Random random(recipe_.seed, step_);
    std::array<int, kFramesInBatch> frames;
    for (int& frame : frames) {
      frame = kMatchingMargin +
              random.Below(source.demonstration.training_frames() - 2 * kMatchingMargin);
    }
    // The paper's network meets its ghost bar only at a free end, so it must learn that bar too.
    const MatchingOptions options = {
        .scale = source.acceleration,
        .free_end_bars = recipe_.architecture == Architecture::kPaper ? 0 : 2};
    Replay<chain::Bars> replay(model_.network, source.demonstration, source.forces);
    Loss loss = MatchingLoss(replay, frames, options);
    for (const size_t weight : unmatched_weights_) loss.gradient[weight] = 0;
    if (step_ == 0) first_loss_ = loss.value;
    if (!(loss.value <= kLossGrowth * std::max(first_loss_, 1.0))) {
      return Diverged(absl::StrFormat("the loss went from %.3g to %.3g", first_loss_, loss.value));
    }
    sum += loss.value;
    SLINKY_RETURN_IF_ERROR(Descend(loss.gradient, recipe_.MatchingRate(step_)));
  }
  TrainingReport report = {
      .step = step_, .total_steps = recipe_.matching_steps, .loss = sum / steps};
  if (step_ == recipe_.matching_steps) {
    report.validation_error = Validate();
    adam_ = Adam(best_weights_.size());
    if (recipe_.epochs > 0 && last_error_ > kSetback * best_error_) {
      model_.network.weights = best_weights_;
      report.note = "Matching did harm on the held-out frames, so rollouts begin without it.";
    }
  }
  return report;
}

absl::StatusOr<TrainingReport> Trainer::RunEpoch() {
  const int epoch = step_ - recipe_.matching_steps;
  Random random(recipe_.seed, step_);
  const std::vector<Task> tasks = DrawWindows(epoch, random);
  TrainingReport report = {
      .stage = TrainingReport::Stage::kRollouts, .step = epoch + 1, .total_steps = recipe_.epochs};
  for (const Task& task : tasks) report.window = std::max(report.window, task.window.samples);
  if (absl::StatusOr<Loss> loss = BatchLoss(tasks, random); loss.ok()) {
    failed_epochs_ = 0;
    report.loss = loss->value;
    SLINKY_RETURN_IF_ERROR(Descend(loss->gradient, recipe_.RolloutRate(epoch)));
  } else if (++failed_epochs_ >= kFailedEpochs) {
    return Diverged(std::string(loss.status().message()));
  }
  ++step_;
  if (report.step % kEpochsInValidation == 0 || done()) report.validation_error = Validate();
  return report;
}

// The demonstrations take turns, and no window is drawn twice.
std::vector<Trainer::Task> Trainer::DrawWindows(int epoch, Random& random) const {
  std::vector<int> counts(sources_.size());
  for (int i = 0; i < recipe_.windows_in_batch; ++i) {
    ++counts[(epoch * recipe_.windows_in_batch + i) % counts.size()];
  }
  std::vector<Task> tasks;
  for (size_t i = 0; i < sources_.size(); ++i) {
    const Demonstration& demonstration = sources_[i].demonstration;
    const int last = demonstration.training_frames() - 1;
    const int stride = std::min(SampleStride(demonstration.scenario, demonstration.interval), last);
    const int samples = std::min(recipe_.WindowAt(epoch), last / stride + 1);
    for (const int first : random.Choose(counts[i], last - (samples - 1) * stride + 1)) {
      tasks.push_back({&sources_[i], {first, stride, samples}});
    }
  }
  return tasks;
}

// The mean over the windows that succeed.
absl::StatusOr<Loss> Trainer::BatchLoss(const std::vector<Task>& tasks, Random& random) const {
  const EsnnIntegrator integrator =
      recipe_.method == Method::kPaper ? EsnnIntegrator::kDormandPrince : EsnnIntegrator::kVerlet;
  std::vector<TrajectoryWeights> weights;
  std::vector<SolverOptions> solvers;
  for (size_t i = 0; i < tasks.size(); ++i) {
    const bool same = i > 0 && tasks[i].source == tasks[i - 1].source;
    weights.push_back(same ? weights.back() : WeightsFor(*tasks[i].source, random));
    solvers.push_back(same ? solvers.back() : SolverFor(*tasks[i].source, integrator));
  }
  std::vector<absl::StatusOr<Loss>> losses(tasks.size());
  parallel_(static_cast<int>(tasks.size()), [&](int i) {
    const Source& source = *tasks[i].source;
    losses[i] = WithReplay(model_.network, source.demonstration, source.forces, [&](auto& replay) {
      return RolloutLoss(replay, tasks[i].window, solvers[i], weights[i]);
    });
  });
  const auto count = static_cast<double>(std::ranges::count_if(losses, &absl::StatusOr<Loss>::ok));
  if (count == 0) return losses.front().status();
  Loss mean = {.gradient = std::vector<double>(best_weights_.size())};
  for (const absl::StatusOr<Loss>& loss : losses) {
    if (!loss.ok()) continue;
    mean.value += loss->value / count;
    for (size_t i = 0; i < mean.gradient.size(); ++i) mean.gradient[i] += loss->gradient[i] / count;
  }
  if (recipe_.method == Method::kStandard) {
    // The gradient's size swings by orders of magnitude with the window, which would upset Adam.
    const double norm = std::sqrt(
        std::inner_product(mean.gradient.begin(), mean.gradient.end(), mean.gradient.begin(), 0.0));
    for (double& slope : mean.gradient) slope /= std::max(norm, 1e-300);
  }
  return mean;
}

TrajectoryWeights Trainer::WeightsFor(const Source& source, Random& random) const {
  const int bars = source.demonstration.bars();
  if (recipe_.method == Method::kPaper) {
    return {{100, 1}, {100, 1}, random.Choose(kPaperBars, bars)};
  }
  const Scenario& scenario = source.demonstration.scenario;
  TrajectoryWeights weights = {.pose = {1, scenario.helix()->radius / std::numbers::sqrt2},
                               .bodies = random.Choose(bars, bars)};
  for (int j = 0; j < 2; ++j) {
    weights.pose[j] /= source.reach;
    weights.velocity[j] = weights.pose[j] * PassageTime(scenario);
  }
  return weights;
}

SolverOptions Trainer::SolverFor(const Source& source, EsnnIntegrator integrator) const {
  const Scenario& scenario = source.demonstration.scenario;
  const bool rings = source.demonstration.rings;
  const auto stable_step = [&](const Network& network, const ForceOptions& options) {
    return WithReplay(network, source.demonstration, options, [&](auto& replay) {
      return replay.StableStep(rings ? source.strains : *model_.range);
    });
  };
  const auto untrained = rings ? esnn::ClosedFormModel() : LinearSpringModel(scenario);
  return {.integrator = integrator,
          .step = stable_step(model_.network, source.forces),
          .least_step = stable_step(untrained->data().network, {}) / kStepShrinkage};
}

absl::Status Trainer::Descend(const std::vector<double>& gradient, double rate) {
  std::vector<float>& weights = model_.network.weights;
  adam_.Step(gradient, rate, weights);
  DecayMatrices(rate * recipe_.weight_decay, model_.network);
  if (std::ranges::all_of(weights, [](float weight) { return std::isfinite(weight); })) {
    return absl::OkStatus();
  }
  return Diverged("the weights are no longer finite");
}

// Gives the worst error of any demonstration, unless it is infinite or unknown. Where it is
// unknown, the latest weights count as the best.
std::optional<double> Trainer::Validate() {
  std::vector<std::optional<double>> errors(sources_.size());
  parallel_(static_cast<int>(sources_.size()), [&](int i) {
    // As the engine would run it. Verlet also bounds the cost of a network that is still unstable.
    const SolverOptions solver = SolverFor(sources_[i], EsnnIntegrator::kVerlet);
    errors[i] = WithReplay(model_.network, sources_[i].demonstration, sources_[i].forces,
                           [&](auto& replay) { return ValidationError(replay, solver); });
  });
  const std::optional<double> worst = *std::ranges::max_element(errors);
  if (worst) last_error_ = *worst;
  if (!worst || *worst < best_error_) {
    best_error_ = worst.value_or(best_error_);
    best_step_ = step_;
    best_weights_ = model_.network.weights;
  }
  return worst && std::isfinite(*worst) ? worst : std::nullopt;
}

absl::Status Trainer::Diverged(const std::string& symptom) const {
  const bool matching = step_ < recipe_.matching_steps;
  return absl::AbortedError(absl::StrFormat(
      "training diverged at %s %d: %s; try a learning_rate well below %g. No model was saved",
      matching ? "matching step" : "epoch",
      matching ? step_ + 1 : std::min(step_ - recipe_.matching_steps + 1, recipe_.epochs), symptom,
      recipe_.learning_rate));
}

// A matching step costs about as much as two samples of one window.
double Trainer::Progress() const {
  double done = 2.0 * std::min(step_, recipe_.matching_steps);
  double total = 2.0 * recipe_.matching_steps;
  const int growing = std::min(recipe_.epochs, 2 * kLongestWindow);
  const int epochs_done = std::max(0, step_ - recipe_.matching_steps);
  for (int epoch = 0; epoch < growing; ++epoch) {
    total += recipe_.windows_in_batch * recipe_.WindowAt(epoch);
    if (epoch < epochs_done) done += recipe_.windows_in_batch * recipe_.WindowAt(epoch);
  }
  const double full = recipe_.windows_in_batch * kLongestWindow;
  return (done + full * std::max(0, epochs_done - growing)) /
         (total + full * (recipe_.epochs - growing));
}

absl::StatusOr<ModelData> Trainer::Finish() const {
  if (!improved() && !(last_error_ < kErrorGrowth * first_error_)) {
    return Diverged(absl::StrFormat("the error on held-out frames went from %.3g%% to %.3g%%",
                                    100 * first_error_, 100 * last_error_));
  }
  ModelData model = model_;
  model.network.weights = best_weights_;
  model.validation_error.reset();
  if (std::isfinite(best_error_)) model.validation_error = best_error_;
  double seconds = 0;
  for (const Source& source : std::span(sources_).first(given_)) {
    seconds += (source.demonstration.training_frames() - 1) * source.demonstration.interval;
  }
  model.recipe = absl::StrFormat("%s; %.3g s of motion in %d demonstration%s; best at epoch %d",
                                 recipe_.Describe(), seconds, given_, given_ == 1 ? "" : "s",
                                 std::max(0, best_step_ - recipe_.matching_steps));
  return model;
}

std::string Trainer::Save() const {
  ArchiveWriter archive;
  archive.Put(kCheckpointVersion);
  for (const int32_t count : {step_, failed_epochs_, best_step_}) archive.Put(count);
  for (const double x : {first_loss_, first_error_, last_error_, best_error_}) archive.Put(x);
  archive.PutArray<float>(model_.network.weights);
  archive.PutArray<float>(best_weights_);
  adam_.Save(&archive);
  return std::move(archive).Finish();
}

absl::Status Trainer::Restore(std::string_view saved) {
  ArchiveReader archive(saved);
  const auto version = archive.Get<uint32_t>();
  for (int* count : {&step_, &failed_epochs_, &best_step_}) *count = archive.Get<int32_t>();
  for (double* x : {&first_loss_, &first_error_, &last_error_, &best_error_}) {
    *x = archive.Get<double>();
  }
  archive.GetArray<float>(model_.network.weights);
  archive.GetArray<float>(best_weights_);
  adam_.Restore(&archive);
  const bool known = version >= 1 && version <= kCheckpointVersion;
  if (!known || !archive.ok() || archive.remaining() != 0 || step_ < 0) {
    return absl::DataLossError("the training's checkpoint is damaged, or from a newer release");
  }
  if (const int epochs_done = step_ - recipe_.matching_steps; epochs_done > recipe_.epochs) {
    return absl::InvalidArgumentError(
        absl::StrFormat("epochs: %d is fewer than the %d that are done; ask for more",
                        recipe_.epochs, epochs_done));
  }
  return absl::OkStatus();
}

}  // namespace slinky::training
