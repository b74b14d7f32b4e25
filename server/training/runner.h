// Runs trainings in the child program slinky-train, so that the server never loads LibTorch.
#ifndef SLINKY_SERVER_TRAINING_RUNNER_H_
#define SLINKY_SERVER_TRAINING_RUNNER_H_

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "server/store/store.h"
#include "slinky/v1/training.pb.h"

namespace slinky::server {

struct FoundModel {
  // NAME@VERSION.
  std::string reference;
  std::string file;
};

// Where a training finds what it names.
struct TrainingContext {
  store::Store* store = nullptr;
  // Takes NAME or NAME@VERSION, bundled models included.
  std::function<absl::StatusOr<FoundModel>(const std::string& model)> find_model;
  // Empty: slinky-train beside the running program.
  std::filesystem::path program;
};

struct PreparedTraining {
  // What to store in the job: the base model's version is fixed, and a resumed job's fields are in.
  v1::Training training;
  // For JobStore::Submit. Empty unless the training resumes another job.
  std::string checkpoint;
};

// Refuses at submission all that can be known to fail, but for the model's name, which is the
// caller's to check. Quick: it simulates nothing and starts no process.
absl::StatusOr<PreparedTraining> PrepareTraining(const v1::Training& training,
                                                 const TrainingContext& context);

// All are called on the thread that runs the training. An error from one ends it with that error.
struct TrainingHooks {
  // What `save_checkpoint` or PrepareTraining last gave; empty to begin afresh.
  std::string checkpoint;
  // How many reports are stored. Those that come again after a resumption are left out.
  int64_t next_index = 0;
  // Gets each report with its index, in order: some hundreds in all, or one for each epoch.
  std::function<absl::Status(const v1::TrainingProgress&)> report;
  // Every few seconds and at the end; under 1 MB for the usual networks. Store the reports that
  // came before it no later than it.
  std::function<absl::Status(const std::string&)> save_checkpoint;
  // Polled every 20 ms. Once it holds, the child is killed and the result is CANCELLED.
  StopCheck stop = NeverStop;
  // Gets the child's CPU seconds so far, as often.
  std::function<void(double)> spent = [](double) {};
};

struct TrainingResult {
  // The model file. Divergence is ABORTED, and a child that crashed INTERNAL.
  absl::StatusOr<std::string> model_file;
  // The child's, whether it succeeded or not.
  double cpu_seconds = 0;
};

// Takes a prepared training. The child dies with the calling thread.
TrainingResult RunTraining(const v1::Training& training, const TrainingContext& context,
                           const TrainingHooks& hooks);

// A model file as TorchScript. Takes about a second, in the child.
absl::StatusOr<std::string> ExportTorchScript(const std::string& model_file,
                                              const TrainingContext& context,
                                              const StopCheck& stop);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_TRAINING_RUNNER_H_
