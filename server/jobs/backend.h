#ifndef SLINKY_SERVER_JOBS_BACKEND_H_
#define SLINKY_SERVER_JOBS_BACKEND_H_

#include <cstdint>
#include <stop_token>
#include <string>

#include "core/status_macros.h"
#include "server/jobs/memory_budget.h"
#include "server/models/registry.h"
#include "server/store/store.h"
#include "server/telemetry/activity.h"
#include "server/telemetry/metrics.h"
#include "server/training/runner.h"

namespace slinky::server {

// What one server's handlers and workers share. It must outlive them.
struct Backend {
  store::Store& store;
  ModelRegistry& models;
  Metrics& metrics;
  Activity& activity;
  MemoryBudget& memory;
  // Stop is requested when the server begins to shut down.
  std::stop_token draining;
  // The longest that a job may run, and the most that its frames may take. 0: no limit.
  double max_job_seconds = 0;
  int64_t max_job_bytes = 0;
  // How stale a live stream may be.
  double flush_seconds = 0;
  // Spaces checkpoints further apart than they would be.
  double checkpoint_seconds = 0;
  // False on a node of a cluster that only answers calls.
  bool has_workers = true;

  // A node without workers cannot tell how much memory the others have.
  absl::Status CheckJobFits(int64_t bytes, const std::string& what) const {
    return has_workers ? memory.CheckFits(bytes, what) : absl::OkStatus();
  }

  // OK if the server can answer reads, deletions and force calls.
  absl::Status Availability() const {
    if (draining.stop_requested()) return absl::UnavailableError("the server is shutting down");
    return store.GetUsage().status();
  }

  // OK if it can take jobs and uploads too.
  absl::Status Readiness() const {
    SLINKY_RETURN_IF_ERROR(Availability());
    return store.CheckRoom();
  }

  TrainingContext training() const {
    const auto find = [this](const std::string& reference) -> absl::StatusOr<FoundModel> {
      SLINKY_ASSIGN_OR_RETURN(const ModelHandle handle, models.Find(reference));
      SLINKY_ASSIGN_OR_RETURN(std::string file, models.ReadFile(handle.reference()));
      return FoundModel{handle.reference(), std::move(file)};
    };
    return {.store = &store, .find_model = find};
  }
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_JOBS_BACKEND_H_
