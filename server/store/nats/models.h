#ifndef SLINKY_SERVER_STORE_NATS_MODELS_H_
#define SLINKY_SERVER_STORE_NATS_MODELS_H_

#include <string>
#include <vector>

#include "server/store/model_store.h"
#include "server/store/nats/cluster.h"

namespace slinky::store::nats {

// One key lists all versions of a name, so that a compare-and-set can number them.
class Models final : public ModelStore {
 public:
  explicit Models(Cluster* cluster) : cluster_(*cluster) {}

  absl::StatusOr<v1::Model> Add(v1::Model model, const std::string& file,
                                const std::string& origin) override;
  absl::StatusOr<v1::Model> Get(const std::string& name, int version) override;
  absl::StatusOr<std::string> ReadFile(const std::string& name, int version) override;
  absl::StatusOr<std::vector<v1::Model>> List(const std::string& name) override;
  absl::Status Delete(const std::string& name, int version) override;

  absl::Status RemoveOrphans();

 private:
  using Version = StoredModel::Version;

  struct Versions {
    StoredModel stored;
    uint64_t revision = 0;
  };

  // Gives `added` its blobs and its number, and lists it under the name.
  absl::StatusOr<v1::Model> Write(v1::Model model, const std::string& file, Version added);
  absl::StatusOr<Versions> Load(const std::string& key);
  absl::StatusOr<Version> Find(const std::string& name, int version);
  absl::StatusOr<v1::Model> Describe(const Version& version);

  Cluster& cluster_;
};

}  // namespace slinky::store::nats

#endif  // SLINKY_SERVER_STORE_NATS_MODELS_H_
