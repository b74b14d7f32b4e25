#include "server/store/nats/open.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <optional>
#include <thread>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "server/store/job_record.h"
#include "server/store/nats/datasets.h"
#include "server/store/nats/jobs.h"
#include "server/store/nats/models.h"

namespace slinky::store::nats {
namespace {

using std::chrono::steady_clock;

// Raise it with a change that older releases would misread.
constexpr int kFormat = 1;
constexpr char kFormatKey[] = "format";
// Holds a random id, which tells this bucket from a later one of the same name.
constexpr char kInstanceKey[] = "instance";
// A NATS server that is starting may deny for a moment that a stream exists.
constexpr std::chrono::seconds kPatienceWithLoss{5};

// A NATS cluster that has just started needs some seconds to elect its leaders.
constexpr std::chrono::seconds kPatienceAtStart{60};
constexpr std::chrono::hours kOrphanPeriod{6};

absl::Status CheckOptions(const NatsOptions& options) {
  const std::string& prefix = options.prefix;
  const auto allowed = [](char c) { return absl::ascii_isalnum(c) || c == '-' || c == '_'; };
  if (prefix.empty() || prefix.size() > 64 || !std::all_of(prefix.begin(), prefix.end(), allowed)) {
    return absl::InvalidArgumentError(absl::StrCat("nats-prefix: \"", absl::CHexEscape(prefix),
                                                   "\" must be 1 to 64 letters, digits, - and _"));
  }
  if (options.replicas < 0 || options.replicas > 5) {
    return absl::InvalidArgumentError(
        absl::StrCat("nats-replicas: ", options.replicas, " must be from 1 to 5"));
  }
  if (options.lease.count() < 100 || options.timeout.count() < 100) {
    return absl::InvalidArgumentError("nats-lease and nats-timeout must be at least 100ms");
  }
  return absl::OkStatus();
}

absl::Status CheckFormat(Cluster& cluster) {
  SLINKY_ASSIGN_OR_RETURN(const Entry entry, cluster.bucket.Get(kFormatKey));
  if (!entry.value) return cluster.bucket.Put(kFormatKey, absl::StrCat(kFormat));
  const std::string name = "the NATS bucket " + cluster.options.nats.prefix;
  int format = 0;
  if (!absl::SimpleAtoi(*entry.value, &format)) {
    return absl::FailedPreconditionError(name + " is another program's; use another nats-prefix");
  }
  if (format > kFormat) return WrittenByNewerRelease(name, format, kFormat);
  // Older records are read as they are. The new number keeps older releases out from now on.
  return format < kFormat ? cluster.bucket.Put(kFormatKey, absl::StrCat(kFormat))
                          : absl::OkStatus();
}

// Gives the bucket's id; empty if there is no room for one.
absl::StatusOr<std::string> EnsureStreams(Cluster& cluster) {
  SLINKY_RETURN_IF_ERROR(cluster.bucket.Ensure());
  SLINKY_RETURN_IF_ERROR(CheckFormat(cluster));
  SLINKY_RETURN_IF_ERROR(cluster.blobs.Ensure());
  SLINKY_RETURN_IF_ERROR(cluster.queue.Ensure());
  const absl::Status named = cluster.bucket.CompareAndSet(kInstanceKey, 0, NewId()).status();
  if (!IsNoRoom(named)) SLINKY_RETURN_IF_ERROR(named);
  SLINKY_ASSIGN_OR_RETURN(const Entry instance, cluster.bucket.Get(kInstanceKey));
  return instance.value.value_or("");
}

absl::StatusOr<std::string> AwaitStreams(Cluster& cluster) {
  const auto deadline = steady_clock::now() + kPatienceAtStart;
  for (bool first = true;; first = false) {
    absl::StatusOr<std::string> instance = EnsureStreams(cluster);
    const absl::Status& status = instance.status();
    if (!absl::IsUnavailable(status) || steady_clock::now() > deadline) return instance;
    if (first) spdlog::info("Waiting for JetStream ({})", std::string(status.message()));
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
  }
}

class ClusterStore final : public Store {
 public:
  ClusterStore(const Options& options, std::unique_ptr<Client> client)
      : cluster_(options, std::move(client)) {}

  absl::Status Start() {
    SLINKY_ASSIGN_OR_RETURN(instance_, AwaitStreams(cluster_));
    SLINKY_ASSIGN_OR_RETURN(jobs_, OpenJobs(&cluster_, &table_));
    janitor_ = std::jthread([this](const std::stop_token& stop) { Tidy(stop); });
    return absl::OkStatus();
  }

  JobStore& jobs() override { return *jobs_; }
  ModelStore& models() override { return models_; }
  DatasetStore& datasets() override { return datasets_; }

  absl::StatusOr<Usage> GetUsage() override {
    SLINKY_ASSIGN_OR_RETURN(Usage usage, cluster_.queue.Count());
    SLINKY_ASSIGN_OR_RETURN(usage.stored_bytes, cluster_.StoredBytes());
    return usage;
  }

  absl::Status CheckRoom() override { return cluster_.CheckRoom(); }

  // What this node has cached, such as model versions and consumers, is wrong for new streams.
  absl::Status CheckAlive() override {
    if (cluster_.client->closed()) {
      return absl::UnauthenticatedError("NATS has turned this server away; check its credentials");
    }
    const absl::StatusOr<Entry> instance = cluster_.bucket.Get(kInstanceKey);
    const bool replaced = instance.ok() && !instance_.empty() && instance->value != instance_;
    if (!replaced && !IsMissingStream(instance.ok() ? GetUsage().status() : instance.status())) {
      lost_since_.reset();
      return absl::OkStatus();
    }
    if (!lost_since_) lost_since_ = steady_clock::now();
    const bool certain = replaced && instance->value.has_value();
    if (!certain && steady_clock::now() - *lost_since_ < kPatienceWithLoss) return absl::OkStatus();
    return absl::DataLossError("NATS no longer has the streams that this server began with");
  }

  absl::StatusOr<std::unique_ptr<Backup>> BeginBackup() override {
    return absl::FailedPreconditionError(
        "this server keeps its data in NATS; back that up with NATS's own tools, as "
        "docs/cluster.md describes");
  }

 private:
  // Each node does this; it does no harm if two meet.
  void Tidy(const std::stop_token& stop) {
    const std::chrono::milliseconds retention = cluster_.options.retention;
    auto orphans_due = steady_clock::now() + kOrphanPeriod;
    while (Pause(retention.count() > 0 ? RetentionPeriod(retention) : kOrphanPeriod, stop)) {
      absl::Status status;
      if (retention.count() > 0) status = table_.RemoveExpired(stop);
      if (steady_clock::now() >= orphans_due) {
        orphans_due += kOrphanPeriod;
        status.Update(table_.RemoveOrphans());
        status.Update(models_.RemoveOrphans());
        status.Update(datasets_.RemoveOrphans());
      }
      if (!status.ok()) spdlog::warn("Cannot remove old data: {}", status.ToString());
    }
  }

  Cluster cluster_;
  std::string instance_;
  std::optional<steady_clock::time_point> lost_since_;
  JobTable table_{&cluster_};
  Models models_{&cluster_};
  Datasets datasets_{&cluster_};
  std::unique_ptr<JobStore> jobs_;
  std::jthread janitor_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Open(const Options& options) {
  SLINKY_RETURN_IF_ERROR(CheckOptions(options.nats));
  SLINKY_ASSIGN_OR_RETURN(std::unique_ptr<Client> client, Client::Connect(options.nats));
  auto store = std::make_unique<ClusterStore>(options, std::move(client));
  SLINKY_RETURN_IF_ERROR(store->Start());
  return store;
}

}  // namespace slinky::store::nats
