// slinky-train: the child in which slinkyd runs all that needs LibTorch.
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <future>
#include <iostream>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/status_macros.h"
#include "core/training/simulation.h"
#include "core/training/torch_network.h"
#include "core/training/trainer.h"
#include "core/training/universal_trainer.h"
#include "proto/convert/fields.h"
#include "proto/convert/scenario.h"
#include "server/training/child_process.h"
#include "server/training/messages.h"
#include "server/training/plan.h"

namespace slinky::server {
namespace {

constexpr std::chrono::seconds kCheckpointPeriod{1};
// The share of the progress that goes to DER: for demonstrations, and for the universal recipe.
constexpr double kDemonstrationShare = 0.05;
constexpr double kStaticsShare = 0.8;

training::ParallelFor OnThreads(int threads) {
  return [threads](int count, const std::function<void(int)>& body) {
    std::atomic<int> next = 0;
    const auto work = [&] {
      for (int i = next++; i < count; i = next++) body(i);
    };
    std::vector<std::future<void>> others;
    for (int i = 1; i < std::min(threads, count); ++i) {
      others.push_back(std::async(std::launch::async, work));
    }
    work();
    for (std::future<void>& other : others) other.get();
  };
}

// The reports are the same in every run, so that the runner can tell which ones it has had.
class TrainingRun {
 public:
  explicit TrainingRun(Order order) : order_(std::move(order)), quiet_(!order_.state.empty()) {}

  absl::StatusOr<std::string> Run() {
    SLINKY_ASSIGN_OR_RETURN(const training::Recipe recipe, RecipeOf(order_.training, order_.model));
    last_.set_stage("demonstration");
    const bool universal = recipe.method == training::Method::kUniversal;
    SLINKY_ASSIGN_OR_RETURN(ModelData data,
                            universal ? LearnFromStatics(recipe) : LearnFromMotion(recipe));
    SLINKY_ASSIGN_OR_RETURN(const auto model, EsnnModel::Create(std::move(data)));
    return model->Serialize();
  }

 private:
  absl::StatusOr<ModelData> LearnFromStatics(const training::Recipe& recipe) {
    der_share_ = kStaticsShare;
    last_.set_total_steps(10);
    SLINKY_ASSIGN_OR_RETURN(const std::vector<training::StaticBond> bonds,
                            training::SolveRandomCoils(training::kUniversalCoils, /*seed=*/0,
                                                       OnThreads(order_.training.threads()),
                                                       [this](double) { Tick(); }));
    training::UniversalTrainer trainer(recipe, bonds);
    return Optimize(trainer);
  }

  absl::StatusOr<ModelData> LearnFromMotion(const training::Recipe& recipe) {
    SLINKY_ASSIGN_OR_RETURN(std::vector<training::Demonstration> demonstrations, Gather(recipe));
    SLINKY_ASSIGN_OR_RETURN(training::Trainer trainer,
                            training::Trainer::Create(recipe, std::move(demonstrations),
                                                      OnThreads(order_.training.threads())));
    for (const std::string& note : trainer.notes()) Note(note);
    SLINKY_ASSIGN_OR_RETURN(ModelData data, Optimize(trainer));
    if (!trainer.improved()) {
      Note("No step did better on the held-out frames than the first weights, which are kept.");
    }
    if (!data.validation_error) {
      Note(
          "The model is not validated: every turn is clamped or touches another at some time near "
          "the held-out frames. Check it with `slinky compare`.");
    }
    return data;
  }

  // Reports a tenth of one of DER's tasks.
  void Tick() {
    last_.set_step(last_.step() + 1);
    last_.set_progress(der_share_ * last_.step() / last_.total_steps());
    Send(last_);
  }

  absl::Status Choose(const Scenario& scenario, std::vector<Scenario>& scenarios) {
    SLINKY_ASSIGN_OR_RETURN(const training::ChosenDemonstrations chosen,
                            training::ChooseDemonstrations(scenario));
    scenarios.insert(scenarios.end(), chosen.scenarios.begin(), chosen.scenarios.end());
    Note(absl::StrFormat("Chose %d demonstrations of %.2g s with the same wire.",
                         chosen.scenarios.size(), scenarios.back().duration));
    if (!chosen.cover_all) {
      Note(
          "The scenario strains its turns further than they do; check the model with `slinky "
          "compare`.");
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<Scenario>> Scenarios() {
    std::vector<Scenario> scenarios;
    for (const v1::Scenario& message : order_.training.scenarios()) {
      SLINKY_ASSIGN_OR_RETURN(const Scenario scenario, convert::FromProto(message));
      if (order_.training.auto_demonstration()) {
        SLINKY_RETURN_IF_ERROR(Choose(scenario, scenarios));
        continue;
      }
      scenarios.push_back(scenario);
      if (const std::vector<std::string> fields = training::OverriddenFields(scenario);
          !fields.empty()) {
        Note(absl::StrFormat(
            "Demonstration %d is simulated without %s: a model learns elasticity alone, and the "
            "rest is added when it runs.",
            scenarios.size(), absl::StrJoin(fields, ", ")));
      }
    }
    return scenarios;
  }

  absl::StatusOr<std::vector<training::Demonstration>> Gather(const training::Recipe& recipe) {
    SLINKY_ASSIGN_OR_RETURN(const std::vector<Scenario> scenarios, Scenarios());
    last_.set_total_steps(10 * std::ssize(scenarios));
    std::vector<training::Demonstration> demonstrations;
    for (const Scenario& scenario : scenarios) {
      absl::StatusOr<training::Demonstration> made = training::Demonstrate(
          scenario, recipe.projection, recipe.architecture == Architecture::kRing,
          [this](double) { Tick(); });
      if (!made.ok()) {
        return convert::Prefixed(absl::StrCat("demonstration ", demonstrations.size() + 1, ": "),
                                 made.status());
      }
      if (made->frames() < training::DemonstrationFrames(scenario).value()) {
        Note(absl::StrFormat(
            "Demonstration %d ends at %.3g s, where two turns fold at right angles.",
            demonstrations.size() + 1, made->frames() * made->interval));
      }
      demonstrations.push_back(*std::move(made));
    }
    for (training::Demonstration& recording : order_.recordings) {
      training::PrepareRecording(recording);
      demonstrations.push_back(std::move(recording));
    }
    return demonstrations;
  }

  template <typename Trainer>
  absl::StatusOr<ModelData> Optimize(Trainer& trainer) {
    if (!order_.state.empty()) SLINKY_RETURN_IF_ERROR(trainer.Restore(order_.state));
    quiet_ = false;
    std::chrono::steady_clock::time_point next_checkpoint;
    while (!trainer.done()) {
      SLINKY_ASSIGN_OR_RETURN(const training::TrainingReport report, trainer.Advance());
      last_.Clear();
      last_.set_stage(report.stage == training::TrainingReport::Stage::kMatching ? "matching"
                                                                                 : "rollouts");
      last_.set_step(report.step);
      last_.set_total_steps(report.total_steps);
      last_.set_window(report.window);
      last_.set_progress(std::lerp(der_share_, 1, report.progress));
      v1::TrainingProgress message = last_;
      if (report.loss) message.set_loss(*report.loss);
      if (report.validation_error) message.set_validation_error(*report.validation_error);
      Send(message);
      if (!report.note.empty()) Note(report.note);
      if (trainer.done() || std::chrono::steady_clock::now() >= next_checkpoint) {
        SendToParent(Encode(Reply::kState, trainer.Save()));
        next_checkpoint = std::chrono::steady_clock::now() + kCheckpointPeriod;
      }
    }
    return trainer.Finish();
  }

  void Note(const std::string& note) {
    v1::TrainingProgress message = last_;
    message.set_note(note);
    Send(message);
  }

  void Send(const v1::TrainingProgress& message) const {
    if (!quiet_) SendToParent(Encode(Reply::kProgress, message.SerializeAsString()));
  }

  Order order_;
  double der_share_ = kDemonstrationShare;
  // While a resumed run makes its demonstrations again.
  bool quiet_;
  // Where the last report stood.
  v1::TrainingProgress last_;
};

absl::StatusOr<std::string> Obey(std::string input) try {
  SLINKY_ASSIGN_OR_RETURN(Order order, DecodeOrder(std::exchange(input, {})));
  if (order.task == Order::Task::kTrain) return TrainingRun(std::move(order)).Run();
  SLINKY_ASSIGN_OR_RETURN(const auto model, EsnnModel::Parse(order.model));
  return training::ToTorchScript(model->data().network);
} catch (const std::bad_alloc&) {
  return absl::ResourceExhaustedError("the server has too little memory for this training");
} catch (const std::exception& error) {
  std::cerr << "slinky-train: " << error.what() << '\n';
  return absl::InternalError("LibTorch failed; the server's log has its message");
}

}  // namespace
}  // namespace slinky::server

int main(int argc, char** argv) {
  namespace server = slinky::server;
  absl::StatusOr<std::string> input = server::MeetParent(argc == 2 ? argv[1] : "");
  if (!input.ok()) {
    std::cerr << "slinky-train: " << input.status().message() << '\n';
    return 2;
  }
  const absl::StatusOr<std::string> result = server::Obey(*std::move(input));
  server::SendToParent(result.ok() ? server::Encode(server::Reply::kResult, *result)
                                   : server::EncodeFailure(result.status()));
  return 0;
}
