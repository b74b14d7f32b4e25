// Training, and the paper's network against eager LibTorch. Times are CPU times of one thread.
#include <benchmark/benchmark.h>
#include <unistd.h>

#include <cstdlib>
#include <ctime>
#include <vector>

#include "core/text/decode.h"
#include "core/training/simulation.h"
#include "core/training/torch_network.h"
#include "core/training/trainer.h"
#include "tests/core/esnn/samples.h"
#include "tests/support/paths.h"
#include "tests/support/scenarios.h"

namespace slinky::training {
namespace {

constexpr int kBars = 76;

Demonstration PaperDemonstration() {
  Scenario scenario = testing::Sagging(kBars, 0.35);
  scenario.duration = 0.7;
  return Demonstrate(scenario, Projection::kRing).value();
}

// The two take turns, so that both see the same machine. Both go from poses to forces in float32.
void PaperForceAgainstEagerTorch(benchmark::State& state) {
  constexpr int kNativeCalls = 20;
  const Network network = testing::RandomNetwork(Architecture::kPaper, 32, 5, 1);
  const std::vector<double> poses = testing::RandomChain(kBars, 1);
  ChainForces chain(network, kBars);
  std::vector<double> forces = TorchForces(network, poses, Precision::kFloat);
  double eager = 0;
  double native = 0;
  for ([[maybe_unused]] auto _ : state) {
    const std::clock_t begin = std::clock();
    forces = TorchForces(network, poses, Precision::kFloat);
    const std::clock_t middle = std::clock();
    for (int i = 0; i < kNativeCalls; ++i) chain.Forces(poses, forces);
    eager += static_cast<double>(middle - begin) / CLOCKS_PER_SEC;
    native += static_cast<double>(std::clock() - middle) / CLOCKS_PER_SEC / kNativeCalls;
  }
  state.counters["eager_us"] = {1e6 * eager, benchmark::Counter::kAvgIterations};
  state.counters["native_us"] = {1e6 * native, benchmark::Counter::kAvgIterations};
  state.counters["speedup"] = eager / native;
}
BENCHMARK(PaperForceAgainstEagerTorch)->Iterations(300)->Unit(benchmark::kMillisecond);

// With its demonstration.
void DefaultTraining(benchmark::State& state) {
  for ([[maybe_unused]] auto _ : state) {
    Trainer trainer = Trainer::Create(Recipe::From({}).value(), {PaperDemonstration()}).value();
    while (!trainer.done()) trainer.Advance().value();
    state.counters["held_out_percent"] = 100 * trainer.Finish().value().validation_error.value();
  }
}
BENCHMARK(DefaultTraining)->Iterations(1)->Unit(benchmark::kSecond);

// Five windows of 70 samples, forward and back, with a trained network's stiffness.
void PaperRecipeEpoch(benchmark::State& state) {
  const auto file = testing::SourcePath("server/models/bundled/paper.slinky-model");
  const auto model = EsnnModel::Parse(text::ReadFile(file, kMaxModelBytes).value()).value();
  const Demonstration demonstration = PaperDemonstration();
  Random random(0, 0);
  const TrajectoryWeights weights = {{100, 1}, {100, 1}, random.Choose(20, kBars)};
  const SolverOptions solver = {.integrator = EsnnIntegrator::kDormandPrince, .least_step = 2e-4};
  for ([[maybe_unused]] auto _ : state) {
    for (int first = 0; first < 5; ++first) {
      Replay<chain::Bars> replay(model->data().network, demonstration, {});
      RolloutLoss(replay, {first, 5, kLongestWindow}, solver, weights).value();
    }
  }
}
BENCHMARK(PaperRecipeEpoch)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace slinky::training

int main(int argc, char** argv) {
  // LibTorch's libraries read these as they load, and would otherwise take every core.
  if (!std::getenv("OPENBLAS_NUM_THREADS") || !std::getenv("OMP_NUM_THREADS")) {
    setenv("OPENBLAS_NUM_THREADS", "1", 1);
    setenv("OMP_NUM_THREADS", "1", 1);
    return execv("/proc/self/exe", argv);
  }
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
}
