#include "server/daemon/daemon.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "grpc/health/v1/health.pb.h"
#include "server/daemon/inflate.h"
#include "server/daemon/listener.h"
#include "server/rpc/services.h"

namespace slinky::server {
namespace {

// Threads beyond those of streams and sessions, for calls that return at once.
constexpr int kCallThreads = 256;
constexpr int kKeepaliveMilliseconds = 60'000;
// For calls that are under way when the server drains. Sessions and stalled streams are then cut.
constexpr double kCallGraceSeconds = 1;
// The name in gRPC's health service that stays up while the store is full. A load balancer that
// watches it still lets deletions through.
constexpr char kReadsService[] = "reads";

template <typename Clock>
typename Clock::time_point After(double seconds) {
  return Clock::now() + std::chrono::duration_cast<typename Clock::duration>(
                            std::chrono::duration<double>(seconds));
}

// Ends the process at `deadline` unless it is destroyed first. A client that trickles an HTTP
// request holds its thread, and must not hold the server; jobs are as safe then as after any other
// death.
std::jthread ExitAt(std::chrono::steady_clock::time_point deadline, int code) {
  return std::jthread([deadline, code](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_until(lock, stop, deadline, [] { return false; });
    if (stop.stop_requested()) return;
    spdlog::warn("Exiting without waiting longer for the calls that are still open");
    std::_Exit(code);
  });
}

bool InCluster(const Settings& settings) { return !settings.store.nats.urls.empty(); }

void SetLimits(const Settings& settings, grpc::ServerBuilder& builder) {
  builder.SetMaxReceiveMessageSize(static_cast<int>(settings.max_message_bytes));
  LimitInflatedMessages(settings.max_message_bytes);
  builder.SetResourceQuota(grpc::ResourceQuota("slinkyd").SetMaxThreads(
      settings.max_streams + settings.max_sessions + kCallThreads));
  builder.SetSyncServerOption(grpc::ServerBuilder::MAX_POLLERS, kIdleThreads);
  // Otherwise a second server would silently share the port.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // A client whose machine has gone must not keep its streams and sessions.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // Clients may watch over the server in the same way.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 500);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Daemon>> Daemon::Start(const Settings& settings) {
  SLINKY_RETURN_IF_ERROR(CheckAddresses(settings));
  SLINKY_ASSIGN_OR_RETURN(Tokens tokens, LoadTokens(settings));
  SLINKY_ASSIGN_OR_RETURN(const auto credentials, LoadCredentials(settings));
  SLINKY_ASSIGN_OR_RETURN(std::unique_ptr<store::Store> store, store::Open(settings.store));
  std::unique_ptr<Daemon> daemon(new Daemon(settings, std::move(store), std::move(tokens)));
  SLINKY_RETURN_IF_ERROR(daemon->Listen(credentials));
  if (!settings.http.empty()) SLINKY_RETURN_IF_ERROR(daemon->ListenForHttp());
  daemon->workers_.emplace(daemon->backend_, settings.workers);
  daemon->activity_.Touch();
  return daemon;
}

Daemon::Daemon(const Settings& settings, std::unique_ptr<store::Store> store, Tokens tokens)
    : settings_(settings),
      store_(std::move(store)),
      models_(store_->models(), BundledModels()),
      memory_(settings.memory_bytes),
      backend_{
          .store = *store_,
          .models = models_,
          .metrics = metrics_,
          .activity = activity_,
          .memory = memory_,
          .draining = draining_.get_token(),
          .max_job_seconds = settings.max_job_seconds,
          .max_job_bytes = settings.store.quota_bytes,
          // A write costs a cluster milliseconds of CPU time, and a death a whole lease anyway.
          .flush_seconds = InCluster(settings) ? 0.25 : 0.03,
          .checkpoint_seconds = InCluster(settings)
                                    ? settings.store.nats.lease / std::chrono::duration<double>(10)
                                    : 0,
          .has_workers = settings.workers > 0},
      gate_(backend_, std::move(tokens), settings.max_streams, settings.max_sessions) {
  services_.push_back(MakeAdminService(backend_, gate_));
  services_.push_back(MakeScenarioService(backend_, gate_));
  services_.push_back(MakeJobService(backend_, gate_));
  services_.push_back(MakeModelService(backend_, gate_));
  services_.push_back(MakeTrainingService(backend_, gate_));
  services_.push_back(MakeInferenceService(backend_, gate_));
  services_.push_back(MakeOpenInferenceService(backend_, gate_, Release()));
}

Daemon::~Daemon() {
  const auto deadline = After<std::chrono::steady_clock>(settings_.drain_seconds);
  const std::jthread watchdog = ExitAt(deadline + std::chrono::seconds(15), exit_code_);
  if (grpc_) grpc_->GetHealthCheckService()->Shutdown();
  draining_.request_stop();
  http_.reset();
  if (grpc_) {
    grpc_->Shutdown(
        After<std::chrono::system_clock>(std::min(settings_.drain_seconds, kCallGraceSeconds)));
  }
  if (workers_) workers_->Join(deadline);
}

absl::Status Daemon::Listen(const std::shared_ptr<grpc::ServerCredentials>& credentials) {
  SLINKY_RETURN_IF_ERROR(CheckSocketFree(settings_.listen));
  grpc::EnableDefaultHealthCheckService(true);
  // Naming it links it in, for reflection.
  grpc::health::v1::HealthCheckRequest::descriptor();
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  SetLimits(settings_, builder);
  int port = 0;
  builder.AddListeningPort(settings_.listen, credentials, &port);
  for (const auto& service : services_) builder.RegisterService(service.get());
  grpc_ = builder.BuildAndStart();
  if (!grpc_) {
    return absl::UnavailableError(absl::StrCat(
        "--listen: cannot listen on ", settings_.listen,
        "; it is taken by another program, or not this user's to take",
        settings_.tls_key.empty() ? "" : ", or --tls-key does not go with --tls-cert"));
  }
  grpc_->GetHealthCheckService()->SetServingStatus(kReadsService, true);
  address_ = WithPort(settings_.listen, port);
  return absl::OkStatus();
}

absl::Status Daemon::ListenForHttp() {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  const auto hold_memory = [this](int64_t bytes) -> absl::StatusOr<std::shared_ptr<void>> {
    SLINKY_ASSIGN_OR_RETURN(MemoryLease lease, memory_.Take(bytes, "body"));
    return std::make_shared<MemoryLease>(std::move(lease));
  };
  SLINKY_ASSIGN_OR_RETURN(
      http_, http::HttpServer::Start({.address = settings_.http,
                                      .channel = grpc_->InProcessChannel(arguments),
                                      .metrics = [this] { return MetricsText(); },
                                      .readiness = [this] { return backend_.Readiness(); },
                                      .hold_memory = hold_memory,
                                      .allowed_origins = settings_.http_origins,
                                      .tls_certificate = settings_.tls_certificate,
                                      .tls_key = settings_.tls_key,
                                      .tls_client_ca = settings_.tls_client_ca}));
  spdlog::info("The dashboard is at {}", http_->url());
  return absl::OkStatus();
}

std::string Daemon::http_address() const {
  if (!http_) return "";
  const std::string url = http_->url();
  return url.substr(url.find("//") + 2);
}

double Daemon::IdleSeconds() {
  const absl::StatusOr<store::Usage> usage = store_->GetUsage();
  if (settings_.workers > 0 && usage.ok() && usage->queued_jobs + usage->running_jobs > 0) {
    activity_.Touch();
  }
  return activity_.idle_seconds();
}

absl::Status Daemon::CheckHealth() {
  SLINKY_RETURN_IF_ERROR(store_->CheckAlive());
  const absl::Status availability = backend_.Availability();
  const absl::Status readiness = availability.ok() ? store_->CheckRoom() : availability;
  grpc_->GetHealthCheckService()->SetServingStatus(kReadsService, availability.ok());
  if (readiness.ok() != std::exchange(healthy_, readiness.ok())) {
    grpc_->GetHealthCheckService()->SetServingStatus("", healthy_);
    healthy_ ? spdlog::info("Ready again") : spdlog::error("Not ready: {}", readiness.ToString());
  }
  return absl::OkStatus();
}

std::string Daemon::MetricsText() const {
  const absl::StatusOr<store::Usage> usage = store_->GetUsage();
  const bool writable = usage.ok() && store_->CheckRoom().ok();
  std::string text = absl::StrCat(
      metrics_.Text(),
      GaugeText("slinky_ready", "1 if the server can take work.",
                writable && !draining_.stop_requested() ? 1 : 0),
      GaugeText("slinky_store_writable", "0 while the store is full or does not answer.",
                writable ? 1 : 0),
      GaugeText("slinky_memory_budget_bytes", "For all jobs and sessions together.",
                static_cast<double>(memory_.total())),
      GaugeText("slinky_memory_taken_bytes", "What they hold of it, by their estimates.",
                static_cast<double>(memory_.taken())),
      GaugeText("slinky_jobs_awaiting_memory", "Jobs that a worker holds until there is room.",
                memory_.waiting()),
      GaugeText("slinky_workers", "Long jobs that can run at once.", settings_.workers),
      GaugeText("slinky_open_streams", "Open streams, waits and uploads.", gate_.open_streams()),
      GaugeText("slinky_open_sessions", "Open sessions.", gate_.open_sessions()));
  if (!usage.ok()) return text;
  return absl::StrCat(text,
                      GaugeText("slinky_queued_jobs", "Jobs that wait, in the whole service.",
                                static_cast<double>(usage->queued_jobs)),
                      GaugeText("slinky_running_jobs", "Jobs that run, in the whole service.",
                                static_cast<double>(usage->running_jobs)),
                      GaugeText("slinky_stored_bytes", "What the store holds.",
                                static_cast<double>(usage->stored_bytes)));
}

}  // namespace slinky::server
