// What the server adds to a job, in time and in memory.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <atomic>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/str_cat.h"
#include "proto/convert/fields.h"
#include "server/telemetry/clock.h"
#include "tests/bench/server/work.h"
#include "tests/support/server.h"

namespace slinky::testing {
namespace {

using server::Stopwatch;

class Reader {
 public:
  Reader(const Calls& calls, const std::string& id) {
    v1::StreamFramesRequest request;
    request.set_id(id);
    stream_ = calls.jobs->StreamFrames(context_.get(), request);
  }

  // Reads to the end. Gives the job if it succeeded and all its frames came.
  absl::StatusOr<v1::Job> Drain() {
    int64_t frames = 0;
    v1::Job job;
    for (v1::StreamFramesResponse response; stream_->Read(&response);) {
      frames += response.frames_size();
      job = response.job();
    }
    if (!stream_->Finish().ok() || frames != job.total_frames() || job.has_error()) {
      return absl::DataLossError("the stream was cut short");
    }
    return job;
  }

 private:
  std::unique_ptr<grpc::ClientContext> context_ = NewContext();
  std::unique_ptr<grpc::ClientReader<v1::StreamFramesResponse>> stream_;
};

void StartUp(benchmark::State& state) {
  TestServer server;
  for (auto _ : state) {
    Must(server.Start());
    Must(Call(*Calls(server.Channel()).models, &v1::ModelService::Stub::ListModels, {}));
    state.counters["idle_MB"] = server.PeakMegabytes();
    server.Kill();
  }
}
BENCHMARK(StartUp)->Iterations(20)->UseRealTime()->Unit(benchmark::kMillisecond);

// From submission to the last frame, beside the worker's own CPU time.
void ShortJob(benchmark::State& state) {
  TestServer server;
  Must(server.Start());
  const Calls calls(server.Channel());
  const v1::Simulation simulation = Paper(v1::ENGINE_ESNN, 2.5, 0.01);
  std::vector<double> whole;
  std::vector<double> compute;
  for (auto _ : state) {
    const Stopwatch run;
    compute.push_back(
        Must(Reader(calls, Must(calls.Submit(simulation)).id()).Drain()).compute_seconds());
    whole.push_back(run.seconds());
  }
  state.counters["median_ms"] = 1e3 * Quantile(whole, 0.5);
  state.counters["compute_ms"] = 1e3 * Quantile(compute, 0.5);
}
BENCHMARK(ShortJob)->Iterations(100)->UseRealTime()->Unit(benchmark::kMillisecond);

// From the call that cancels a DER job within a solve until its worker has begun the next job.
void Cancellation(benchmark::State& state) {
  TestServer server;
  Must(server.Start({"--workers=1"}));
  const Calls calls(server.Channel());
  v1::Simulation endless = Paper(v1::ENGINE_DER, 1e5, 1e5);
  endless.mutable_scenario()->set_contact(true);
  std::string running = Must(calls.Submit(endless)).id();
  calls.WaitForFrames(running, 1);
  double worst = 0;
  for (auto _ : state) {
    const std::string next = Must(calls.Submit(endless)).id();
    const absl::Time asked = absl::Now();
    Must(calls.Cancel(running));
    calls.WaitForFrames(next, 1);
    const absl::Time begun = convert::FromProto(Must(calls.Get(next)).start_time());
    worst = std::max(worst, absl::ToDoubleMilliseconds(begun - asked));
    running = next;
  }
  state.counters["worst_ms"] = worst;
}
BENCHMARK(Cancellation)->Iterations(10)->UseRealTime()->Unit(benchmark::kMillisecond);

// Jobs a second, from the first one's start to the last one's end.
double Throughput(int workers, double frame_interval) {
  constexpr int kJobs = 300;
  TestServer server;
  Must(server.Start({"--workers=0"}));
  std::vector<std::string> ids;
  const Calls queueing(server.Channel());
  for (int i = 0; i < kJobs; ++i) {
    ids.push_back(Must(queueing.Submit(Paper(v1::ENGINE_ESNN, 2.5, frame_interval))).id());
  }
  server.Stop();
  Must(server.Start({absl::StrCat("--workers=", workers)}));
  const Calls calls(server.Channel());
  const absl::Time end = convert::FromProto(Must(calls.Wait(ids.back())).end_time());
  const absl::Time start = convert::FromProto(Must(calls.Get(ids.front())).start_time());
  return kJobs / absl::ToDoubleSeconds(end - start);
}

// The argument is a job's frames. The store writes them for one worker at a time.
void ManySmallJobs(benchmark::State& state) {
  const double frame_interval = 2.5 / static_cast<double>(state.range(0) - 1);
  double one = 0;
  double two = 0;
  for (auto _ : state) {
    one = std::max(one, Throughput(1, frame_interval));
    two = std::max(two, Throughput(2, frame_interval));
  }
  state.counters["one_worker_per_s"] = one;
  state.counters["two_workers_per_s"] = two;
  state.counters["ratio"] = two / one;
}
BENCHMARK(ManySmallJobs)->Arg(2)->Arg(51)->Iterations(2)->UseRealTime()->Unit(benchmark::kSecond);

void Frames(benchmark::State& state) {
  TestServer server;
  Must(server.Start());
  const Calls calls(server.Channel());
  const v1::Simulation simulation = Paper(v1::ENGINE_ESNN, 0.01 * state.range(0), 0.01);
  for (auto _ : state) {
    const v1::Job job = Must(Reader(calls, Must(calls.Submit(simulation)).id()).Drain());
    state.counters["compute_s"] = job.compute_seconds();
  }
  state.counters["peak_MB"] = server.PeakMegabytes();
}
BENCHMARK(Frames)->Arg(10'000)->Arg(100'000)->Iterations(1)->UseRealTime()->Unit(
    benchmark::kSecond);

// 10,000 jobs wait behind a running one. 200 connections stream a job as it runs, and half of them
// read nothing until the others have finished.
void Load(benchmark::State& state) {
  constexpr int kQueued = 10'000;
  constexpr int kStreams = 200;
  TestServer server;
  Must(server.Start({"--listen=127.0.0.1:0", "--workers=1"}));
  const Calls calls(server.Channel());
  std::atomic<int> errors = 0;
  for (auto _ : state) {
    const v1::Simulation endless = Paper(v1::ENGINE_DER, 1e5, 1);
    const Stopwatch queueing;
    for (int i = 0; i <= kQueued; ++i) errors += !calls.Submit(endless).ok();
    state.counters["submits_per_s"] = kQueued / queueing.seconds();
    const std::string id = Must(calls.Submit(Paper(v1::ENGINE_ESNN, 40, 0.01))).id();
    std::vector<Calls> connections;
    std::vector<Reader> readers;
    for (int i = 0; i < kStreams; ++i) {
      readers.emplace_back(connections.emplace_back(server.Channel()), id);
    }
    for (const int half : {0, 1}) {
      std::vector<std::jthread> reading;
      for (int i = half; i < kStreams; i += 2) {
        reading.emplace_back([&, i] { errors += !readers[i].Drain().ok(); });
      }
    }
  }
  state.counters["errors"] = errors.load();
  state.counters["peak_MB"] = server.PeakMegabytes();
}
BENCHMARK(Load)->Iterations(1)->UseRealTime()->Unit(benchmark::kSecond);

}  // namespace
}  // namespace slinky::testing
