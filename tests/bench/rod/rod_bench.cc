// What a simulated second of DER costs in CPU time and memory, start and frames included.
#include <benchmark/benchmark.h>
#include <malloc.h>
#include <unistd.h>

#include <cmath>
#include <fstream>
#include <numbers>

#include "core/rod/der_engine.h"
#include "core/scenario/properties.h"
#include "core/status_macros.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

double ResidentBytes() {
  double all = 0, resident = 0;
  std::ifstream("/proc/self/statm") >> all >> resident;
  return resident * static_cast<double>(sysconf(_SC_PAGESIZE));
}

absl::Status Simulate(const Scenario& scenario, RunSummary* summary, double* resident) {
  SLINKY_ASSIGN_OR_RETURN(const std::unique_ptr<Engine> engine, CreateDerEngine(scenario));
  SLINKY_RETURN_IF_ERROR(engine->Start(NeverStop));
  Frame frame;
  for (int64_t i = 0; i < FrameCount(scenario); ++i) {
    SLINKY_RETURN_IF_ERROR(engine->AdvanceTo(FrameTime(scenario, i), NeverStop));
    engine->Observe({}, &frame);
  }
  *summary = engine->summary();
  *resident = ResidentBytes();
  return absl::OkStatus();
}

void Der(benchmark::State& state, const Scenario& scenario) {
  RunSummary summary;
  malloc_trim(0);
  const double before = ResidentBytes();
  double after = 0;
  for ([[maybe_unused]] const auto iteration : state) {
    const absl::Status status = Simulate(scenario, &summary, &after);
    if (!status.ok()) return state.SkipWithError(status.ToString().c_str());
  }
  const auto time_for_each = [](double count) {
    return benchmark::Counter(
        count, benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert);
  };
  const auto steps = static_cast<double>(summary.steps);
  state.counters["per_simulated_second"] = time_for_each(scenario.duration);
  state.counters["per_node_step"] = time_for_each(steps * static_cast<double>(NodeCount(scenario)));
  state.counters["memory"] = after - before;
  state.counters["iterations_per_step"] = static_cast<double>(summary.iterations) / steps;
}

Scenario WithContact(Scenario scenario) {
  scenario.contact = true;
  scenario.damping = 0.1;
  return scenario;
}

// Forty turns of round wire as a polyline of 641 nodes, falling from rest along their axis.
Scenario Wire40() {
  Polyline line;
  for (int i = 0; i <= 640; ++i) {
    const double angle = i * std::numbers::pi / 8;
    line.points.push_back({0.033 * std::cos(angle), 0.033 * std::sin(angle), -0.000678 * i / 16});
  }
  Scenario scenario = Hanging(2);
  scenario.body = line;
  scenario.section = {.shape = Shape::kCircle, .width = 0.0011, .thickness = 0.0011};
  scenario.material.poisson_ratio = 0.3;
  scenario.gravity = {0, 0, -9.8};
  scenario.duration = 2;
  scenario.der.time_step = 0.001;
  return scenario;
}

// Every turn lies on the next, which is the most that contact can cost.
Scenario ClosedStack() {
  Scenario scenario = WithContact(Hanging(76));
  scenario.gravity = {-9.8, 0.2, 0};
  scenario.duration = 0.5;
  return scenario;
}

Scenario Long(int cycles) {
  Scenario scenario = WithContact(Sagging(cycles, 0.0047 * cycles));
  scenario.duration = 0.1;
  scenario.der.time_step = 0.002;
  return scenario;
}

// A hairpin whose legs are twisted round each other ten times, and touch all along.
Scenario Plectoneme(int edges) {
  constexpr double kRadius = 1e-3, kLength = 0.4, kApart = 0.98 * kRadius;
  Polyline line;
  for (int i = 0; i <= edges; ++i) {
    const double along = std::abs(2.0 * i / edges - 1), side = 2 * i < edges ? 1 : -1;
    // The last tenth opens into a loop.
    const double loop =
        along < 0.1 ? std::sin(std::numbers::pi * along / 0.1) * 8 * kRadius + kApart * along / 0.1
                    : kApart;
    const double angle = 20 * std::numbers::pi * std::max(along - 0.1, 0.0);
    line.points.push_back(
        {kLength * along, side * loop * std::cos(angle), side * loop * std::sin(angle)});
  }
  Scenario scenario = WithContact(Hanging(2));
  scenario.body = line;
  scenario.section = {.shape = Shape::kCircle, .width = 2 * kRadius, .thickness = 2 * kRadius};
  scenario.material = {.youngs_modulus = 1e7, .density = 1000};
  scenario.ends[kLastEnd].clamp = Clamp{};
  scenario.gravity = {-9.8, 0, 0};
  scenario.duration = 0.05;
  scenario.der.time_step = 1e-3;
  return scenario;
}

#define DER_BENCHMARK(name, scenario) \
  BENCHMARK_CAPTURE(Der, name, scenario)->Unit(benchmark::kMillisecond)

DER_BENCHMARK(wire40, Wire40());
DER_BENCHMARK(sagging76, Sagging(76, 0.35));
DER_BENCHMARK(sagging76_contact, WithContact(Sagging(76, 0.35)));
DER_BENCHMARK(closed76_contact, ClosedStack());
DER_BENCHMARK(drop86_contact, FilmedDrop());
DER_BENCHMARK(plectoneme_400, Plectoneme(400));
DER_BENCHMARK(plectoneme_4000, Plectoneme(4000));
DER_BENCHMARK(cycles_76, Long(76));
DER_BENCHMARK(cycles_760, Long(760));
DER_BENCHMARK(cycles_7600, Long(7600));

}  // namespace
}  // namespace slinky::testing
