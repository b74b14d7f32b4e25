// The latency of sessions and force calls, over TCP on loopback.
#include <benchmark/benchmark.h>
#include <grpcpp/grpcpp.h>
#include <spdlog/spdlog.h>

#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "server/daemon/daemon.h"
#include "server/telemetry/clock.h"
#include "tests/bench/server/work.h"
#include "tests/support/server.h"

namespace slinky::testing {
namespace {

using server::Stopwatch;

// Steps of 10 ms for 76 bars with contact, a clamp moving, while a DER job runs.
void SessionStep(benchmark::State& state) {
  TestServer server;
  Must(server.Start({"--listen=127.0.0.1:0"}));
  const Calls calls(server.Channel());
  calls.WaitForFrames(Must(calls.Submit(Paper(v1::ENGINE_DER, 1e5, 0.1))).id(), 1);
  const auto context = NewContext();
  const auto session = calls.inference->Session(context.get());
  v1::SessionRequest request;
  v1::SessionResponse response;
  const auto exchange = [&] {
    if (!session->Write(request) || !session->Read(&response)) {
      Must(convert::FromGrpc(session->Finish()));
    }
  };
  *request.mutable_open() = Paper(v1::ENGINE_ESNN, 0, 0.01);
  request.mutable_open()->mutable_scenario()->set_contact(true);
  exchange();
  request.mutable_step()->set_duration(0.01);
  auto& translation = *request.mutable_step()->mutable_first_clamp()->mutable_translation();
  translation.Resize(3, 0);
  std::vector<double> seconds;
  for (auto _ : state) {
    translation[1] = 0.01 * std::sin(response.frame().time());
    const Stopwatch step;
    exchange();
    seconds.push_back(step.seconds());
  }
  state.counters["median_ms"] = 1e3 * Quantile(seconds, 0.5);
  state.counters["p99_ms"] = 1e3 * Quantile(seconds, 0.99);
}
BENCHMARK(SessionStep)->Iterations(10'000)->UseRealTime()->Unit(benchmark::kMicrosecond);

// Does nothing but send a ready answer.
class EmptyService final : public v1::InferenceService::Service {
 public:
  explicit EmptyService(v1::ComputeForcesResponse answer) : answer_(std::move(answer)) {}

  grpc::Status ComputeForces(grpc::ServerContext* /*context*/,
                             const v1::ComputeForcesRequest* /*request*/,
                             v1::ComputeForcesResponse* response) override {
    *response = answer_;
    return grpc::Status::OK;
  }

 private:
  const v1::ComputeForcesResponse answer_;
};

// One chain of 76 bars a call. Both servers run in this process, and take turns.
void ForceCall(benchmark::State& state) {
  spdlog::set_level(spdlog::level::warn);
  const ScratchFolder folder;
  const auto daemon = Must(server::Daemon::Start(
      Must(server::ReadSettings({"--listen=127.0.0.1:0", "--data", folder.path()}, {}))));
  const auto connect = [](const std::string& address) {
    grpc::ChannelArguments arguments;
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    return Calls(grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments));
  };
  v1::ComputeForcesRequest request;
  request.set_bars(76);
  for (int i = 0; i < request.bars(); ++i) {
    for (const double x : {0.005 * i, 1e-5 * i * i, 0.002 * i}) request.add_poses(x);
  }
  const auto call = [&](const Calls& calls) {
    return Must(Call(*calls.inference, &v1::InferenceService::Stub::ComputeForces, request));
  };
  const Calls real = connect(daemon->address());

  EmptyService service(call(real));
  grpc::ServerBuilder builder;
  int port = 0;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  builder.SetSyncServerOption(grpc::ServerBuilder::MAX_POLLERS, server::kIdleThreads);
  const std::unique_ptr<grpc::Server> bare = builder.RegisterService(&service).BuildAndStart();
  const Calls empty = connect(absl::StrCat("127.0.0.1:", port));

  const auto rate = [&](const Calls& calls) {
    constexpr int kCalls = 200;
    const Stopwatch turn;
    for (int i = 0; i < kCalls; ++i) call(calls);
    return kCalls / turn.seconds();
  };
  std::vector<double> real_rates;
  std::vector<double> empty_rates;
  for (auto _ : state) {
    real_rates.push_back(rate(real));
    empty_rates.push_back(rate(empty));
  }
  state.counters["forces_per_s"] = Quantile(real_rates, 0.5);
  state.counters["empty_per_s"] = Quantile(empty_rates, 0.5);
  state.counters["ratio"] = Quantile(real_rates, 0.5) / Quantile(empty_rates, 0.5);
}
BENCHMARK(ForceCall)->Iterations(50)->UseRealTime()->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace slinky::testing
