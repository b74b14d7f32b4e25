// Sessions, batches and rollouts as a Python program meets them, over a Unix socket.
#include <benchmark/benchmark.h>

#include <cmath>
#include <cstdio>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/esnn/esnn_engine.h"
#include "proto/convert/scenario.h"
#include "proto/files/scenario_file.h"
#include "server/live/parallel.h"
#include "server/models/bundled.h"
#include "server/telemetry/clock.h"
#include "tests/bench/server/work.h"
#include "tests/support/server.h"

namespace slinky::testing {
namespace {

// As in from_python.py.
constexpr double kStep = 0.02;

// The numbers that from_python.py prints.
std::vector<double> FromPython(const TestServer& server, const std::string& arguments) {
  const std::string command =
      absl::StrCat("PYTHONPATH='", ProgramPath("../python").string(), "' /usr/bin/python3 -B '",
                   SourcePath("tests/bench/live/from_python.py").string(), "' '", server.address(),
                   "' ", arguments);
  const std::unique_ptr<FILE, int (*)(FILE*)> output(popen(command.c_str(), "r"), pclose);
  std::vector<double> numbers;
  for (double number = 0; std::fscanf(output.get(), "%lf", &number) == 1;)
    numbers.push_back(number);
  if (numbers.empty()) Must(absl::InternalError("from_python.py printed nothing"));
  return numbers;
}

// The steps of one copy that a second gives, with no frames and no server.
double BareRate(int copies, int steps) {
  const auto file = Must(files::ScenarioFile::Load(SourcePath("examples/hang40.yaml")));
  const Scenario scenario = Must(convert::FromProto(file.scenario()));
  const auto model = Must(EsnnModel::Parse(server::BundledModels().at("universal")));
  std::vector<std::unique_ptr<Engine>> engines;
  for (int i = 0; i < copies; ++i) {
    engines.push_back(Must(CreateEsnnEngine(scenario, model)));
    Must(engines.back()->Start(NeverStop));
  }
  const server::Stopwatch stepping;
  server::ParallelFor(copies, NeverStop, [&](size_t copy, const StopCheck& stop) {
    Engine& engine = *engines[copy];
    for (int k = 1; k <= steps; ++k) {
      const Keyframe target{k * kStep, {.translation = {0, 0.01 * std::sin(k * kStep), 0}}};
      engine.drive().MoveClamp(kFirstEnd, engine.time(), target);
      Must(engine.AdvanceTo(target.time, stop));
    }
  });
  return copies * steps / stepping.seconds();
}

// Copies of 40 turns on "universal", with a moving clamp and so many rings coming back.
void PythonBatch(benchmark::State& state) {
  constexpr int kSteps = 50;
  const auto copies = static_cast<int>(state.range(0));
  TestServer server;
  Must(server.Start());
  std::vector<double> python, bare;
  for (auto _ : state) {
    python.push_back(
        FromPython(server, absl::StrCat("batch ", copies, " ", kSteps, " ", state.range(1)))[0]);
    bare.push_back(BareRate(copies, kSteps));
  }
  state.counters["python_per_s"] = Quantile(python, 0.5);
  state.counters["bare_per_s"] = Quantile(bare, 0.5);
  state.counters["ratio"] = Quantile(python, 0.5) / Quantile(bare, 0.5);
}
BENCHMARK(PythonBatch)->Args({256, 1})->Args({256, 40})->Iterations(3)->Unit(benchmark::kSecond);

void PythonSession(benchmark::State& state) {
  TestServer server;
  Must(server.Start());
  for (auto _ : state) {
    for (const std::string model : {"slinky", "universal"}) {
      state.counters[model + "_us"] = 1e6 * FromPython(server, "session " + model)[0];
    }
  }
}
BENCHMARK(PythonSession)->Iterations(1)->Unit(benchmark::kSecond);

// The rollouts that it takes to swing a Slinky's end to a point and stop it there.
void SwingSearch(benchmark::State& state) {
  TestServer server;
  Must(server.Start());
  for (auto _ : state) {
    const std::vector<double> found = FromPython(server, "search");
    state.counters["by_gradient"] = found.at(0);
    state.counters["by_sampling"] = found.at(1);
    state.counters["sampling_miss_mm"] = 1e3 * found.at(2);
  }
}
BENCHMARK(SwingSearch)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace slinky::testing
