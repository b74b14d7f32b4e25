// Where a server keeps what must outlive it: jobs with their queue and output, models and data
// sets.
//
// Every method may be called from any thread, and may wait for the disk or the network. Besides the
// errors that it names, each may give RESOURCE_EXHAUSTED (the disk is full, or the quota reached),
// UNAVAILABLE (the cluster does not answer) or DATA_LOSS.
#ifndef SLINKY_SERVER_STORE_STORE_H_
#define SLINKY_SERVER_STORE_STORE_H_

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/store/dataset_store.h"
#include "server/store/job_store.h"
#include "server/store/model_store.h"

namespace slinky::store {

struct NatsOptions {
  // Addresses of NATS servers, separated by commas. Empty: no cluster.
  std::string urls;
  // Begins the name of each stream and subject, so that services can share a NATS account.
  std::string prefix = "slinky";
  // Copies that JetStream keeps. 0: three if NATS is clustered, else one.
  int replicas = 0;
  // A .creds file, or a file with one line: TOKEN or USER:PASSWORD.
  std::filesystem::path credentials;
  // PEM files. Any of them turns TLS on.
  std::filesystem::path tls_ca;
  std::filesystem::path tls_certificate;
  std::filesystem::path tls_key;
  // A job goes to another worker when its own has been silent this long.
  std::chrono::milliseconds lease{30'000};
  // How long one request to NATS may take.
  std::chrono::milliseconds timeout{2'000};
};

struct Options {
  // The embedded back end's folder; made if it is missing.
  std::filesystem::path folder;
  NatsOptions nats;
  // Jobs that may wait at one time.
  int64_t max_queued = 100'000;
  // A job fails once this many workers in a row have died on it without getting it any further.
  int max_attempts = 5;
  // Bytes that may be stored. 0: no limit.
  int64_t quota_bytes = 0;
  // Jobs are removed this long after they end. 0: never.
  std::chrono::milliseconds retention{0};
  // The embedded back end waits for the disk at each change, so that even a power cut loses
  // nothing.
  bool sync = false;
};

struct Usage {
  int64_t queued_jobs = 0;
  int64_t running_jobs = 0;
  int64_t stored_bytes = 0;
};

// Must outlive each claim, subscription and writer that it gives out.
class Store {
 public:
  virtual ~Store() = default;

  virtual JobStore& jobs() = 0;
  virtual ModelStore& models() = 0;
  virtual DatasetStore& datasets() = 0;

  // Of the whole service. Also serves as the test of readiness.
  virtual absl::StatusOr<Usage> GetUsage() = 0;
};

// Opens the cluster if `options.nats.urls` is set, and else the folder. Jobs that were running when
// the folder was last used are queued again. FAILED_PRECONDITION if another process has the folder,
// or if a newer release wrote the data.
absl::StatusOr<std::unique_ptr<Store>> Open(const Options& options);

}  // namespace slinky::store

#endif  // SLINKY_SERVER_STORE_STORE_H_
