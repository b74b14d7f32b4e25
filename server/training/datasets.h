// Recorded motion in the store: uploaded data sets, and the frames of finished jobs.
#ifndef SLINKY_SERVER_TRAINING_DATASETS_H_
#define SLINKY_SERVER_TRAINING_DATASETS_H_

#include <optional>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/engine/frame.h"
#include "core/training/demonstration.h"
#include "server/store/store.h"
#include "slinky/v1/training_service.pb.h"

namespace slinky::server {

// Gathers the messages of one upload. Nothing is stored before Commit.
class DatasetUpload {
 public:
  absl::Status Add(const v1::UploadDatasetRequest& request);
  absl::StatusOr<v1::Dataset> Commit(store::DatasetStore& datasets);

 private:
  absl::Status Begin(const v1::Dataset& dataset);

  std::optional<v1::Dataset> dataset_;
  training::Demonstration motion_;
};

absl::StatusOr<v1::Dataset> Describe(const store::Dataset& stored);

// A source of a training, as far as it can be known without reading its frames.
struct Recording {
  bool is_job = false;
  std::string id;
  Scenario scenario;
  Projection projection = Projection::kRing;
  double interval = 0;
  int64_t frames = 0;
  bool rings = false;
};

// Each refuses what cannot be trained on. A job serves for bars or for `rings`.
absl::StatusOr<Recording> FindJob(store::Store& store, const std::string& id, bool rings);
absl::StatusOr<Recording> FindDataset(store::Store& store, const std::string& id);

absl::StatusOr<training::Demonstration> ReadMotion(store::Store& store, const Recording& recording);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_TRAINING_DATASETS_H_
