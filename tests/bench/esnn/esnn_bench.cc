// The networks' kernels, and the engine around them. Times are CPU times of one thread.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <array>
#include <cmath>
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
#include "tests/core/esnn/ring_run.h"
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

void Simulate(Engine& engine, double duration, int frames, benchmark::State& state) {
  absl::Status status = engine.Start(NeverStop);
  Frame frame;
  for (int k = 1; k <= frames && status.ok(); ++k) {
    status = engine.AdvanceTo(duration * k / frames, NeverStop);
    if (status.ok()) engine.Observe({.rings = false}, &frame);
  }
  if (!status.ok()) state.SkipWithError(status.ToString().c_str());
}

std::shared_ptr<const EsnnModel> Bundled(const std::string& name) {
  std::ifstream file(SourcePath("server/models/bundled/" + name + ".slinky-model"),
                     std::ios::binary);
  return EsnnModel::Parse(std::string(std::istreambuf_iterator<char>(file), {})).value();
}

// The bundled planar model where it fits.
std::shared_ptr<const EsnnModel> PlanarModelFor(const Scenario& scenario) {
  const auto bundled = Bundled("slinky");
  return CheckFits(scenario, *bundled).ok() ? bundled : NonlinearSpringModel(scenario);
}

struct Run {
  Scenario scenario;
  double duration;
  int frames = 10;
  bool rings = false;
};

// Returns the CPU seconds for each simulated second, set-up and start included.
double RunEsnn(const Run& run, benchmark::State& state) {
  const Scenario& scenario = run.scenario;
  const double duration = run.duration;
  const auto model = run.rings ? Bundled("universal") : PlanarModelFor(scenario);
  RunSummary summary;
  const double seconds = CpuSeconds([&] {
                           for ([[maybe_unused]] auto _ : state) {
                             const auto engine = CreateEsnnEngine(scenario, model).value();
                             Simulate(*engine, duration, run.frames, state);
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

void CompareWithDer(const Run& run, benchmark::State& state) {
  const double esnn = RunEsnn(run, state);
  const double der = CpuSeconds(
      [&] { Simulate(*CreateDerEngine(run.scenario).value(), run.duration, run.frames, state); });
  state.counters["times_der"] = der / run.duration / esnn;
}

void EsnnSag(benchmark::State& state) {
  Scenario scenario = Sagging(kBars, 0.35);
  scenario.contact = state.range(0);
  scenario.damping = 0.1;
  CompareWithDer({scenario, 10, static_cast<int>(state.range(1)), state.range(2) != 0}, state);
}
BENCHMARK(EsnnSag)
    ->ArgNames({"contact", "frames", "rings"})
    ->ArgsProduct({{0, 1}, {10, 1000}, {0, 1}})
    ->Iterations(20)
    ->Unit(benchmark::kMillisecond);

// What observing adds to a run whose steps are the same either way. The step that a frame tries is
// kept for the run, so only such a difference shows a frame's cost.
void EsnnFrame(benchmark::State& state) {
  constexpr int kFrames = 250;
  Scenario scenario = Sagging(kBars, 0.35);
  scenario.contact = state.range(0);
  const auto model = PlanarModelFor(scenario);
  std::array<double, 2> least = {INFINITY, INFINITY};
  Frame frame;
  for ([[maybe_unused]] auto _ : state) {
    for (const bool observes : {false, true}) {
      const auto engine = CreateEsnnEngine(scenario, model).value();
      absl::Status status = engine->Start(NeverStop);
      least[observes] = std::min(least[observes], CpuSeconds([&] {
                                   for (int k = 1; k <= kFrames && status.ok(); ++k) {
                                     status = engine->AdvanceTo(0.01 * k, NeverStop);
                                     if (observes && status.ok())
                                       engine->Observe({.rings = false}, &frame);
                                   }
                                 }));
      if (!status.ok()) state.SkipWithError(status.ToString().c_str());
    }
  }
  state.counters["us_per_frame"] = 1e6 * (least[1] - least[0]) / kFrames;
}
BENCHMARK(EsnnFrame)->ArgName("contact")->Arg(0)->Arg(1)->Iterations(100)->Unit(
    benchmark::kMillisecond);

// Most turns end up touching.
void EsnnDrop(benchmark::State& state) {
  CompareWithDer({FilmedDrop(), 0.32, 10, state.range(0) != 0}, state);
}
BENCHMARK(EsnnDrop)->ArgName("rings")->Arg(0)->Arg(1)->Iterations(50)->Unit(
    benchmark::kMillisecond);

void EsnnStairs(benchmark::State& state) {
  state.counters["times_real_time"] = 1 / RunEsnn({OnStairs(), 1.8, 90, true}, state);
}
BENCHMARK(EsnnStairs)->Iterations(5)->Unit(benchmark::kMillisecond);

void EsnnCycles(benchmark::State& state) {
  const int cycles = static_cast<int>(state.range(0));
  Scenario scenario = Sagging(cycles, 0.35 * cycles / kBars);
  scenario.contact = true;
  state.counters["ns_per_bar_s"] = 1e9 * RunEsnn({scenario, 0.5}, state) / cycles;
}
BENCHMARK(EsnnCycles)->Arg(76)->Arg(760)->Arg(7600)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace slinky::testing

BENCHMARK_MAIN();
