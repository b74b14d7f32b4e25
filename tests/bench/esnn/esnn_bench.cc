// The networks' kernels, and the engine around them. Times are CPU times of one thread.
#include <benchmark/benchmark.h>

#include <cstdint>
#include <ctime>
#include <fstream>
#include <functional>
#include <iterator>
#include <memory>
#include <string>
#include <vector>

#include "core/esnn/chain_forces.h"
#include "core/esnn/esnn_engine.h"
#include "core/rod/der_engine.h"
#include "hwy/targets.h"
#include "tests/bench/esnn/fma_peak.h"
#include "tests/core/esnn/samples.h"
#include "tests/support/paths.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

constexpr int kBars = 76;

double CpuSeconds(const std::function<void()>& work) {
  const std::clock_t begin = std::clock();
  work();
  return static_cast<double>(std::clock() - begin) / CLOCKS_PER_SEC;
}

// While it lives, the kernels use the best instruction set or, with `narrow`, AVX2 at the most.
class TargetChoice {
 public:
  TargetChoice(benchmark::State& state, bool narrow) {
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
      if (narrow && target < HWY_AVX2) continue;
      hwy::SetSupportedTargetsForTest(target);
      state.SetLabel(hwy::TargetName(target));
      break;
    }
  }
  ~TargetChoice() { hwy::SetSupportedTargetsForTest(0); }
};

// From poses to forces, with the geometry.
void BondForce(benchmark::State& state) {
  const TargetChoice target(state, state.range(0));
  ChainForces chain(RandomNetwork(Architecture::kBond, static_cast<int>(state.range(1)), 2, 1),
                    kBars);
  const std::vector<double> poses = RandomChain(kBars, 1);
  std::vector<double> forces(poses.size());
  for ([[maybe_unused]] auto _ : state) chain.Forces(poses, forces);
}
BENCHMARK(BondForce)
    ->ArgNames({"narrow", "width"})
    ->ArgsProduct({{0, 1}, {8, 16}})
    ->Unit(benchmark::kMicrosecond);

// The peak is measured in turns with the kernel, so that both see the same clock and neighbours.
// `share_of_peak` counts the matrix products of the network as the paper states it, forward and
// back. `folded_share` counts only those left once its first layer is folded into the others.
void PaperForce(benchmark::State& state) {
  const TargetChoice target(state, state.range(0));
  const Network network = RandomNetwork(Architecture::kPaper, 32, 5, 1);
  ChainForces chain(network, kBars);
  const std::vector<double> poses = RandomChain(kBars, 1);
  std::vector<double> forces(poses.size());
  double seconds = 0, peak_seconds = 0, peak_operations = 0;
  for ([[maybe_unused]] auto _ : state) {
    seconds += CpuSeconds([&] { chain.Forces(poses, forces); });
    state.PauseTiming();
    peak_seconds += CpuSeconds([&] { peak_operations += SpinFma(); });
    state.ResumeTiming();
  }
  double stated = 0;
  for (const Layer& layer : LayersOf(network)) stated += layer.inputs * layer.outputs;
  const double folded = stated - network.depth * network.width * (network.width - 6);
  const double peak = peak_operations / peak_seconds;
  // Two operations a weight, forward and back, for four copies of each bar.
  const double share =
      2.0 * 2 * 4 * kBars * static_cast<double>(state.iterations()) / seconds / peak;
  state.counters["peak_GFLOPs"] = peak / 1e9;
  state.counters["share_of_peak"] = stated * share;
  state.counters["folded_share"] = folded * share;
}
BENCHMARK(PaperForce)->ArgName("narrow")->Arg(0)->Arg(1)->Unit(benchmark::kMicrosecond);

void Simulate(Engine& engine, double duration, benchmark::State& state) {
  absl::Status status = engine.Start(NeverStop);
  Frame frame;
  for (int k = 1; k <= 10 && status.ok(); ++k) {
    status = engine.AdvanceTo(duration * k / 10, NeverStop);
    if (status.ok()) engine.Observe({}, &frame);
  }
  if (!status.ok()) state.SkipWithError(status.ToString().c_str());
}

// The bundled model where it fits.
std::shared_ptr<const EsnnModel> ModelFor(const Scenario& scenario) {
  std::ifstream file(SourcePath("server/models/bundled/slinky.slinky-model"), std::ios::binary);
  const auto bundled =
      EsnnModel::Parse(std::string(std::istreambuf_iterator<char>(file), {})).value();
  return CheckFits(scenario, *bundled).ok() ? bundled : NonlinearSpringModel(scenario);
}

// Returns the CPU seconds for each simulated second, set-up and start included.
double RunEsnn(const Scenario& scenario, double duration, benchmark::State& state) {
  const auto model = ModelFor(scenario);
  RunSummary summary;
  const double seconds = CpuSeconds([&] {
                           for ([[maybe_unused]] auto _ : state) {
                             const auto engine = CreateEsnnEngine(scenario, model).value();
                             Simulate(*engine, duration, state);
                             summary = engine->summary();
                           }
                         }) /
                         static_cast<double>(state.iterations());
  const auto steps = static_cast<double>(summary.steps);
  state.counters["ms_per_s"] = 1e3 * seconds / duration;
  state.counters["us_per_step"] = 1e6 * seconds / steps;
  state.counters["iterations_per_step"] = static_cast<double>(summary.iterations) / steps;
  return seconds / duration;
}

void CompareWithDer(const Scenario& scenario, double duration, benchmark::State& state) {
  const double esnn = RunEsnn(scenario, duration, state);
  const double der =
      CpuSeconds([&] { Simulate(*CreateDerEngine(scenario).value(), duration, state); }) / duration;
  state.counters["times_der"] = der / esnn;
}

void EsnnSag(benchmark::State& state) {
  Scenario scenario = Sagging(kBars, 0.35);
  scenario.contact = state.range(0);
  scenario.damping = 0.1;
  CompareWithDer(scenario, 10, state);
}
BENCHMARK(EsnnSag)->ArgName("contact")->Arg(0)->Arg(1)->Iterations(50)->Unit(
    benchmark::kMillisecond);

// Most turns end up touching.
void EsnnDrop(benchmark::State& state) { CompareWithDer(FilmedDrop(), 0.32, state); }
BENCHMARK(EsnnDrop)->Iterations(100)->Unit(benchmark::kMillisecond);

void EsnnCycles(benchmark::State& state) {
  const int cycles = static_cast<int>(state.range(0));
  Scenario scenario = Sagging(cycles, 0.35 * cycles / kBars);
  scenario.contact = true;
  state.counters["ns_per_bar_s"] = 1e9 * RunEsnn(scenario, 0.5, state) / cycles;
}
BENCHMARK(EsnnCycles)->Arg(76)->Arg(760)->Arg(7600)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace slinky::testing

BENCHMARK_MAIN();
