#ifndef SLINKY_SERVER_STORE_NATS_DATASETS_H_
#define SLINKY_SERVER_STORE_NATS_DATASETS_H_

#include <memory>
#include <string>
#include <vector>

#include "server/store/dataset_store.h"
#include "server/store/nats/cluster.h"

namespace slinky::store::nats {

// A data set's key is set once, when its upload is complete.
class Datasets final : public DatasetStore {
 public:
  explicit Datasets(Cluster* cluster) : cluster_(*cluster) {}

  absl::StatusOr<std::unique_ptr<DatasetWriter>> Create() override;
  absl::StatusOr<Dataset> Get(const std::string& id) override;
  absl::StatusOr<std::string> ReadChunk(const std::string& id, int64_t index) override;
  absl::StatusOr<std::vector<Dataset>> List() override;
  absl::Status Delete(const std::string& id) override;

  absl::Status RemoveOrphans();

 private:
  struct Found {
    StoredDataset stored;
    uint64_t revision = 0;
  };

  absl::StatusOr<Found> Load(const std::string& id);
  absl::StatusOr<Dataset> Describe(const std::string& id, const StoredDataset& stored);

  Cluster& cluster_;
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_DATASETS_H_
