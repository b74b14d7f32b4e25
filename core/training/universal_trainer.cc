#include "core/training/universal_trainer.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <span>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/check.h"
#include "core/base/seal.h"
#include "core/esnn/ring_fit.h"
#include "core/status_macros.h"

namespace slinky::training {
namespace {

constexpr SealedFormat kFormat = {"SLKRINGS", 1, "checkpoint of the universal recipe",
                                  absl::StatusCode::kDataLoss};

// Enough bonds to hide what a step costs besides them: packing the weights, and Adam.
constexpr size_t kBondsInBatch = 128;
// A step takes a fraction of a millisecond.
constexpr int kStepsInReport = 1000;
// The coils' random streams lie above those of the steps.
constexpr uint64_t kFirstCoilStream = uint64_t{1} << 32;

}  // namespace

absl::StatusOr<std::vector<StaticBond>> SolveRandomCoils(
    int coils, uint64_t seed, const ParallelFor& parallel,
    const std::function<void(double)>& progress) {
  std::vector<absl::StatusOr<std::vector<StaticBond>>> solved(coils);
  for (int tenth = 0; tenth < 10; ++tenth) {
    const int first = coils * tenth / 10;
    parallel(coils * (tenth + 1) / 10 - first, [&](int i) {
      Random random(seed, kFirstCoilStream + first + i);
      solved[first + i] = SolveRandomCoil(random);
    });
    if (progress) progress((tenth + 1) / 10.0);
  }
  // A few loads lie past a coil's limit of stability, and have no equilibrium.
  std::vector<StaticBond> bonds;
  absl::Status failure;
  int failures = 0;
  for (const auto& coil : solved) {
    failure.Update(coil.status());
    failures += !coil.ok();
    if (coil.ok()) bonds.insert(bonds.end(), coil->begin(), coil->end());
  }
  if (2 * failures <= coils) return bonds;
  return absl::AbortedError(absl::StrFormat("DER failed on %d of %d coils, first with: %s",
                                            failures, coils, failure.message()));
}

UniversalTrainer::UniversalTrainer(Recipe recipe, const std::vector<StaticBond>& bonds)
    : recipe_(std::move(recipe)),
      bonds_(bonds.size()),
      network_(InitialRingNetwork(recipe_)),
      adam_(network_.weights.size()) {
  for (const esnn::BondKind kind : esnn::kBondKinds) {
    std::vector<StaticBond> own;
    std::ranges::copy_if(bonds, std::back_inserter(own),
                         [&](const StaticBond& bond) { return bond.kind == kind; });
    SLINKY_CHECK(own.size() >= 10);
    const size_t trained = own.size() - own.size() / 10;
    held_out_.emplace_back(std::span(own).subspan(trained));
    const size_t count = std::max<size_t>(1, trained / kBondsInBatch);
    std::vector<StaticBatch>& batches = batches_.emplace_back();
    for (size_t i = 0; i < count; ++i) {
      batches.emplace_back(
          std::span(own).subspan(i * kBondsInBatch, std::min(trained, kBondsInBatch)));
    }
  }
}

absl::StatusOr<TrainingReport> UniversalTrainer::Advance() {
  const int steps = std::min(kStepsInReport, recipe_.matching_steps - step_);
  std::vector<double> gradient(network_.weights.size());
  double sum = 0;
  for (int i = 0; i < steps; ++i, ++step_) {
    Random random(recipe_.seed, step_);
    std::ranges::fill(gradient, 0);
    for (const std::vector<StaticBatch>& batches : batches_) {
      sum += batches[random.Below(static_cast<int>(batches.size()))].Error(network_, gradient);
    }
    const double rate = recipe_.MatchingRate(step_);
    adam_.Step(gradient, rate, network_.weights);
    DecayMatrices(rate * recipe_.weight_decay, network_);
  }
  // An error of the strain's own size is no better than no law at all.
  const double loss = sum / steps / std::ssize(batches_);
  if (!(loss < 1)) {
    return absl::AbortedError(absl::StrFormat(
        "training diverged at matching step %d: the loss is %.3g; try a learning_rate well below "
        "%g. No model was saved",
        step_, loss, recipe_.learning_rate));
  }
  return TrainingReport{.step = step_,
                        .total_steps = recipe_.matching_steps,
                        .loss = loss,
                        .validation_error = HeldOutError(),
                        .progress = static_cast<double>(step_) / recipe_.matching_steps};
}

double UniversalTrainer::HeldOutError(esnn::BondKind kind) const {
  return held_out_[static_cast<int>(kind)].Error(network_);
}

double UniversalTrainer::HeldOutError() const {
  double sum = 0;
  for (const esnn::BondKind kind : esnn::kBondKinds) sum += HeldOutError(kind);
  return sum / std::ssize(esnn::kBondKinds);
}

absl::StatusOr<ModelData> UniversalTrainer::Finish() const {
  return ModelData{.network = network_,
                   .range = esnn::kUniversalStrains,
                   .recipe = absl::StrFormat("%s; %d static bonds; held-out inner, clamped and "
                                             "free bonds are %.2g%%, %.2g%% and %.2g%% "
                                             "off",
                                             recipe_.Describe(), bonds_,
                                             100 * HeldOutError(esnn::BondKind::kInner),
                                             100 * HeldOutError(esnn::BondKind::kClamped),
                                             100 * HeldOutError(esnn::BondKind::kFree)),
                   .validation_error = HeldOutError(),
                   .wires = esnn::kUniversalWires};
}

std::string UniversalTrainer::Save() const {
  ArchiveWriter archive;
  archive.Put<int32_t>(step_);
  archive.PutArray<float>(network_.weights);
  adam_.Save(&archive);
  return Seal(kFormat, std::move(archive).Finish());
}

absl::Status UniversalTrainer::Restore(std::string_view saved) {
  SLINKY_ASSIGN_OR_RETURN(const std::string_view payload, Unseal(kFormat, saved));
  ArchiveReader archive(payload);
  step_ = archive.Get<int32_t>();
  archive.GetArray<float>(network_.weights);
  adam_.Restore(&archive);
  if (archive.ok() && archive.remaining() == 0 && step_ >= 0) return absl::OkStatus();
  return absl::DataLossError("the training's checkpoint is of another network");
}

}  // namespace slinky::training
