#include "server/store/sqlite/open.h"

#include "core/status_macros.h"
#include "server/store/sqlite/backup.h"
#include "server/store/sqlite/database.h"
#include "server/store/sqlite/datasets.h"
#include "server/store/sqlite/jobs.h"
#include "server/store/sqlite/models.h"

namespace slinky::store::sqlite {
namespace {

class EmbeddedStore final : public Store {
 public:
  absl::Status Open(const Options& options) {
    SLINKY_ASSIGN_OR_RETURN(database_, Database::Open(options));
    SLINKY_ASSIGN_OR_RETURN(jobs_, OpenJobs(options, database_.get()));
    models_ = OpenModels(database_.get());
    datasets_ = OpenDatasets(database_.get());
    return absl::OkStatus();
  }

  JobStore& jobs() override { return *jobs_; }
  ModelStore& models() override { return *models_; }
  DatasetStore& datasets() override { return *datasets_; }

  absl::StatusOr<Usage> GetUsage() override {
    SLINKY_RETURN_IF_ERROR(database_->damage());
    Usage usage;
    SLINKY_RETURN_IF_ERROR(database_->Read([&](Connection& db) -> absl::Status {
      SLINKY_ASSIGN_OR_RETURN(usage.queued_jobs, db.Integer("SELECT queued FROM tally"));
      SLINKY_ASSIGN_OR_RETURN(usage.running_jobs, db.Integer("SELECT running FROM tally"));
      SLINKY_ASSIGN_OR_RETURN(usage.stored_bytes, Database::StoredBytes(db));
      return absl::OkStatus();
    }));
    return usage;
  }

  absl::Status CheckRoom() override { return database_->CheckRoom(); }
  absl::Status CheckAlive() override { return absl::OkStatus(); }

  absl::StatusOr<std::unique_ptr<Backup>> BeginBackup() override {
    return sqlite::BeginBackup(database_.get());
  }

 private:
  std::unique_ptr<Database> database_;
  std::unique_ptr<JobStore> jobs_;
  std::unique_ptr<ModelStore> models_;
  std::unique_ptr<DatasetStore> datasets_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Open(const Options& options) {
  auto store = std::make_unique<EmbeddedStore>();
  SLINKY_RETURN_IF_ERROR(store->Open(options));
  return store;
}

}  // namespace slinky::store::sqlite
