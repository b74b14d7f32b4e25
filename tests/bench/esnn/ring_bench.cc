// The ring model: what its forces and gradients cost, and how far it is from DER.
#include <benchmark/benchmark.h>

#include <cmath>
#include <ctime>
#include <string>
#include <vector>

#include "core/esnn/esnn_engine.h"
#include "core/esnn/ring_fit.h"
#include "core/esnn/ring_law.h"
#include "core/esnn/ring_rollout.h"
#include "core/rod/der_engine.h"
#include "tests/core/esnn/ring_exercises.h"
#include "tests/core/esnn/ring_samples.h"
#include "tests/support/scenarios.h"

namespace slinky::testing {
namespace {

constexpr int kRings = 76;

// From poses to forces and energy, between two clamps.
void RingForces(benchmark::State& state) {
  esnn::RingLaw law(UniversalModel()->data().network, PaperSlinky(kRings));
  chain::ElasticRings rings(&law, kRings);
  rings.SetEnds({{{true, 0.004}, {true, 0.004}}});
  chain::RingPoses poses(kRings);
  for (int i = 0; i < kRings; ++i)
    SetRing(i, {0.004 * i, 0, 0}, Turn({0.01 * i, 0, 0.005 * i}), &poses);
  for ([[maybe_unused]] auto _ : state) rings.Evaluate(poses);
}
BENCHMARK(RingForces)->Unit(benchmark::kMicrosecond);

// Two seconds of a swung Slinky, in steps of 20 ms.
void RolloutGradient(benchmark::State& state) {
  Scenario scenario = Hanging(40);
  scenario.contact = state.range(0) != 0;
  scenario.damping = 0.5;
  esnn::RolloutInputs inputs = {.step = 0.02, .steps = 100};
  for (int n = 1; n <= inputs.steps; ++n) {
    const double swing = 1 - std::cos(0.05 * n);
    inputs.clamps[kFirstEnd].insert(inputs.clamps[kFirstEnd].end(),
                                    {0, 0.05 * swing, 0.03 * swing, 0, 0, 0});
  }
  const auto model = UniversalModel();
  double forward = 0, backward = 0;
  for ([[maybe_unused]] auto _ : state) {
    const std::clock_t begin = std::clock();
    const auto rollout = esnn::RingRollout::Run(scenario, model, inputs, NeverStop).value();
    const std::clock_t middle = std::clock();
    rollout->Backward(rollout->rings(), NeverStop).value();
    forward += static_cast<double>(middle - begin);
    backward += static_cast<double>(std::clock() - middle);
  }
  state.counters["forward_runs"] = (forward + backward) / forward;
}
BENCHMARK(RolloutGradient)
    ->ArgName("contact")
    ->Arg(0)
    ->Arg(1)
    ->Iterations(20)
    ->Unit(benchmark::kMillisecond);

// In percent, for docs/validation.md.
void RingErrors(benchmark::State& state) {
  const Exercise exercise = Exercises()[state.range(0)];
  state.SetLabel(exercise.name);
  for ([[maybe_unused]] auto _ : state) {
    const Motion der = MotionOf(*CreateDerEngine(exercise.scenario).value(), exercise.scenario);
    const auto error = [&](const std::shared_ptr<const EsnnModel>& model) {
      return 100 * ErrorOf(MotionOf(*CreateEsnnEngine(exercise.scenario, model).value(),
                                    exercise.scenario),
                           der);
    };
    state.counters["a_springs"] = error(esnn::ClosedFormModel(true));
    state.counters["b_closed_form"] = error(esnn::ClosedFormModel());
    state.counters["c_universal"] = error(UniversalModel());
  }
}
BENCHMARK(RingErrors)
    ->DenseRange(0, static_cast<int>(Exercises().size()) - 1)
    ->Iterations(1)
    ->Unit(benchmark::kSecond);

}  // namespace
}  // namespace slinky::testing
