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

// All that a store held at one moment, as the bytes of a file. For one thread at a time.
class Backup {
 public:
  virtual ~Backup() = default;

  // Of the whole file.
  virtual int64_t bytes() const = 0;
  // The file's next part; empty at its end. ABORTED if the caller has stalled for so long that the
  // store had to move on.
  virtual absl::StatusOr<std::string> Next() = 0;
};

// Must outlive each backup, claim, subscription and writer that it gives out.
class Store {
 public:
  virtual ~Store() = default;

  virtual JobStore& jobs() = 0;
  virtual ModelStore& models() = 0;
  virtual DatasetStore& datasets() = 0;

  // Of the whole service. Also serves as the test of readiness.
  virtual absl::StatusOr<Usage> GetUsage() = 0;
  // RESOURCE_EXHAUSTED while there is no room for more. Reading and deleting still work then.
  virtual absl::Status CheckRoom() = 0;
  // An error once this object can never work again, though one that is opened anew might. Call it
  // every few seconds, from one thread.
  virtual absl::Status CheckAlive() = 0;

  // Writes go on meanwhile. FAILED_PRECONDITION in a cluster, and while another backup is read.
  virtual absl::StatusOr<std::unique_ptr<Backup>> BeginBackup() = 0;
};

// Opens the cluster if `options.nats.urls` is set, and else the folder. Jobs that were running when
// the folder was last used are queued again. FAILED_PRECONDITION if another process has the folder,
// or if a newer release wrote the data.
absl::StatusOr<std::unique_ptr<Store>> Open(const Options& options);

// Whether Open or Restore failed because another process has the folder.
bool IsFolderInUse(const absl::Status& status);

// Checks a backup, and puts it in the place of what `folder` holds. That is moved to a subfolder,
// whose path is given; empty if there was nothing. A backup that is refused changes nothing.
absl::StatusOr<std::filesystem::path> Restore(const std::filesystem::path& backup,
                                              const std::filesystem::path& folder);

}  // namespace slinky::store

#endif  // SLINKY_SERVER_STORE_STORE_H_
