// What a job and a frame cost in each back end, with no physics and no gRPC.
//
// Time is the wait of one caller. `node_us` and `nats_us` are the CPU time of this process and of
// all NATS servers together, for one job, frame or call. `vs_embedded` is their sum over the
// embedded back end's in the same run.
#include <benchmark/benchmark.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <functional>
#include <map>
#include <memory>
#include <random>
#include <string>

#include "server/store/job_record.h"
#include "server/store/store.h"
#include "tests/support/nats.h"
#include "tests/support/paths.h"

namespace slinky::store {
namespace {

// Of 76 bars, and as many as the server puts in a batch.
constexpr int kFrameBytes = 3800;
constexpr int kBatchFrames = 35;
constexpr int kBatches = 400;
constexpr int kQueued = 10'000;
constexpr Lane kLanes[] = {Lane::kShort};

void Check(const absl::Status& status) {
  if (status.ok()) return;
  std::fprintf(stderr, "%s\n", status.ToString().c_str());
  std::exit(EXIT_FAILURE);
}

// Like doubles, these do not compress.
std::string Noise(size_t size) {
  std::minstd_rand random(1);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random() >> 8);
  return bytes;
}

// A fresh store for one benchmark, whose argument is the number of NATS servers.
class Rig {
 public:
  explicit Rig(benchmark::State& state) : state_(state) {
    Options options{.folder = folder_ / "data"};
    if (const int servers = static_cast<int>(state.range(0)); servers > 0) {
      static std::map<int, testing::NatsServers> running;
      nats_ = &running.try_emplace(servers, servers).first->second;
      Check(nats_->Start());
      options.nats = {.urls = nats_->urls(), .prefix = NewId(), .timeout = std::chrono::seconds(5)};
    }
    absl::StatusOr<std::unique_ptr<Store>> store = Open(options);
    Check(store.status());
    store_ = *std::move(store);
  }

  JobStore& jobs() { return store_->jobs(); }

  std::string Submit(Lane lane = Lane::kShort) {
    v1::Job job;
    job.mutable_options()->set_request_id(NewId());
    job.mutable_simulation()->set_model(std::string(200, 'x'));  // The size of a scenario.
    const absl::StatusOr<Submitted> submitted = jobs().Submit(job, lane);
    Check(submitted.status());
    return submitted->job.id();
  }

  // Runs the benchmark's loop. Each call of `step` handles that many `items`.
  void Measure(const std::string& name, int items, const std::function<void()>& step) {
    const double node_before = NodeSeconds();
    const double nats_before = NatsSeconds();
    while (state_.KeepRunningBatch(items)) step();
    const double scale = 1e6 / static_cast<double>(state_.iterations());
    const double node = (NodeSeconds() - node_before) * scale;
    const double nats = (NatsSeconds() - nats_before) * scale;
    state_.counters["node_us"] = node;
    state_.counters["nats_us"] = nats;
    static std::map<std::string, double> embedded;
    if (nats_ == nullptr) embedded[name] = node;
    if (embedded.contains(name)) state_.counters["vs_embedded"] = (node + nats) / embedded[name];
  }

 private:
  static double NodeSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }
  double NatsSeconds() const { return nats_ == nullptr ? 0 : nats_->CpuSeconds(); }

  benchmark::State& state_;
  testing::ScratchFolder folder_;
  testing::NatsServers* nats_ = nullptr;
  std::unique_ptr<Store> store_;
};

// Submitted, taken, finished with one frame and a checkpoint, and read.
void RunJob(Rig& rig) {
  static const Update result{.batches = {{0, 1, Noise(kFrameBytes)}}, .checkpoint = Noise(8000)};
  const std::string id = rig.Submit();
  Check(rig.jobs().Take(kLanes, {})->Finish(result, absl::OkStatus()));
  Check(rig.jobs().Read(id, 0, 1).status());
}

void Job(benchmark::State& state) {
  Rig rig(state);
  rig.Measure("job", 1, [&] { RunJob(rig); });
}

void JobBeside10000Queued(benchmark::State& state) {
  Rig rig(state);
  for (int i = 0; i < kQueued; ++i) rig.Submit(Lane::kLong);
  rig.Measure("queued", 1, [&] { RunJob(rig); });
}

void ListPageOf10000(benchmark::State& state) {
  Rig rig(state);
  for (int i = 0; i < kQueued; ++i) rig.Submit();
  rig.Measure("list", 1, [&] { Check(rig.jobs().List({}).status()); });
}

void AppendBatch(Claim& claim) {
  static const std::string batch = Noise(size_t{kFrameBytes} * kBatchFrames);
  Check(claim.Append({.batches = {{claim.next_index(), kBatchFrames, batch}}}));
}

void WriteFrame(benchmark::State& state) {
  Rig rig(state);
  rig.Submit();
  const std::unique_ptr<Claim> claim = rig.jobs().Take(kLanes, {});
  rig.Measure("write", kBatchFrames, [&] { AppendBatch(*claim); });
}

void ReadFrame(benchmark::State& state) {
  Rig rig(state);
  const std::string id = rig.Submit();
  const std::unique_ptr<Claim> claim = rig.jobs().Take(kLanes, {});
  for (int i = 0; i < kBatches; ++i) AppendBatch(*claim);
  int64_t batch = 0;
  rig.Measure("read", kBatchFrames,
              [&] { Check(rig.jobs().Read(id, batch++ * kBatchFrames, 1).status()); });
}

void EachBackEnd(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("nats")->Arg(0)->Arg(1)->Arg(3)->UseRealTime()->Unit(benchmark::kMicrosecond);
}

// Filling three replicas would take most of the run.
void EmbeddedAndOneServer(benchmark::internal::Benchmark* benchmark) {
  benchmark->ArgName("nats")->Arg(0)->Arg(1)->UseRealTime()->Unit(benchmark::kMicrosecond);
}

BENCHMARK(Job)->Apply(EachBackEnd)->Iterations(500);
BENCHMARK(WriteFrame)->Apply(EachBackEnd)->Iterations(int64_t{kBatches} * kBatchFrames);
BENCHMARK(ReadFrame)->Apply(EachBackEnd)->Iterations(int64_t{kBatches} * kBatchFrames);
BENCHMARK(JobBeside10000Queued)->Apply(EmbeddedAndOneServer)->Iterations(500);
BENCHMARK(ListPageOf10000)->Apply(EmbeddedAndOneServer)->Iterations(10);

}  // namespace
}  // namespace slinky::store
