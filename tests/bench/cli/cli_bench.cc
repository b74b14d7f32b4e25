// `slinky run` as a user meets it: the wall time of the whole process, for 76 cycles and 2.5 s on
// ESNN, with the frames written to a file.
#include <benchmark/benchmark.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <vector>

#include "tests/support/paths.h"
#include "tests/support/server.h"

namespace slinky {
namespace {

using Words = std::vector<std::string>;

bool Slinky(Words words) {
  words.insert(words.begin(), testing::ProgramPath("slinky"));
  std::vector<char*> argv;
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
  pid_t pid = 0;
  int status = posix_spawn(&pid, argv[0], &files, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  return status == 0 && waitpid(pid, &status, 0) == pid && status == 0;
}

Words RunTo(const std::string& output) {
  return {"run", testing::SourcePath("examples/train76.yaml"), "--engine", "esnn", "-o", output};
}

// What loading the program and its libraries takes of the figures below.
void ProcessAlone(benchmark::State& state) {
  for (auto _ : state) {
    if (!Slinky({"--version"})) return state.SkipWithError("slinky failed");
  }
}

void AgainstRunningServer(benchmark::State& state, const char* file) {
  testing::TestServer server;
  if (!server.Start().ok()) return state.SkipWithError("slinkyd did not start");
  Words words = RunTo(server.folder() / file);
  words.insert(words.end(), {"--server", server.address()});
  for (auto _ : state) {
    if (!Slinky(words)) return state.SkipWithError("slinky failed");
  }
}

// Each run starts its server, on a new data folder.
void StartingPrivateServer(benchmark::State& state) {
  unsetenv("SLINKY_SERVER");
  for (auto _ : state) {
    const testing::ScratchFolder home;
    setenv("SLINKY_HOME", home.path().c_str(), 1);
    const bool ran = Slinky(RunTo(home / "frames.csv"));
    state.PauseTiming();
    const bool stopped = Slinky({"server", "stop"});
    state.ResumeTiming();
    if (!ran || !stopped) return state.SkipWithError("slinky failed");
  }
}

void WallTime(benchmark::internal::Benchmark* benchmark) {
  benchmark->UseRealTime()->Unit(benchmark::kMillisecond)->Iterations(20);
}

BENCHMARK(ProcessAlone)->Apply(WallTime);
BENCHMARK_CAPTURE(AgainstRunningServer, csv, "frames.csv")->Apply(WallTime);
BENCHMARK_CAPTURE(AgainstRunningServer, npz, "frames.npz")->Apply(WallTime);
BENCHMARK_CAPTURE(AgainstRunningServer, glb, "frames.glb")->Apply(WallTime);
BENCHMARK(StartingPrivateServer)->Apply(WallTime);

}  // namespace
}  // namespace slinky

BENCHMARK_MAIN();
