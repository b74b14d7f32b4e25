#include "server/store/nats/datasets.h"

#include <map>
#include <utility>

#include "server/store/job_record.h"

namespace slinky::store::nats {
namespace {

// Also the owner of its blobs.
std::string KeyOf(const std::string& id) { return "dataset." + id; }

class Writer final : public DatasetWriter {
 public:
  explicit Writer(Cluster* cluster) : cluster_(*cluster) {}

  ~Writer() override {
    if (!may_be_visible_) cluster_.blobs.RemoveAll(key_).IgnoreError();
  }

  absl::Status Append(const std::string& chunk) override {
    SLINKY_RETURN_IF_ERROR(cluster_.CheckQuota(std::ssize(chunk)));
    Index index = stored_.index();
    SLINKY_RETURN_IF_ERROR(cluster_.blobs.Append(key_, {stored_.chunks(), 1, chunk}, &index));
    *stored_.mutable_index() = std::move(index);
    stored_.set_chunks(stored_.chunks() + 1);
    stored_.set_bytes(stored_.bytes() + std::ssize(chunk));
    return absl::OkStatus();
  }

  absl::StatusOr<Dataset> Commit(const std::string& description) override {
    SLINKY_ASSIGN_OR_RETURN(*stored_.mutable_description(),
                            cluster_.blobs.Write(key_, description));
    const absl::Status put = cluster_.bucket.Put(key_, stored_.SerializeAsString());
    may_be_visible_ = !IsNoRoom(put);
    SLINKY_RETURN_IF_ERROR(put);
    return Dataset{id_, description, stored_.chunks(), stored_.bytes()};
  }

 private:
  Cluster& cluster_;
  const std::string id_ = NewId();
  const std::string key_ = KeyOf(id_);
  StoredDataset stored_;
  bool may_be_visible_ = false;
};

}  // namespace

absl::StatusOr<Datasets::Found> Datasets::Load(const std::string& id) {
  if (!IsId(id)) return NoSuchDataset(id);
  SLINKY_ASSIGN_OR_RETURN(const Entry entry, cluster_.bucket.GetExpected(KeyOf(id)));
  if (!entry.value) return NoSuchDataset(id);
  SLINKY_ASSIGN_OR_RETURN(StoredDataset stored, Parse<StoredDataset>(*entry.value));
  return Found{std::move(stored), entry.revision};
}

absl::StatusOr<Dataset> Datasets::Describe(const std::string& id, const StoredDataset& stored) {
  SLINKY_ASSIGN_OR_RETURN(std::string description,
                          cluster_.blobs.Read(KeyOf(id), stored.description()));
  return Dataset{id, std::move(description), stored.chunks(), stored.bytes()};
}

absl::StatusOr<std::unique_ptr<DatasetWriter>> Datasets::Create() {
  return std::make_unique<Writer>(&cluster_);
}

absl::StatusOr<Dataset> Datasets::Get(const std::string& id) {
  SLINKY_ASSIGN_OR_RETURN(const Found found, Load(id));
  return Describe(id, found.stored);
}

absl::StatusOr<std::string> Datasets::ReadChunk(const std::string& id, int64_t index) {
  SLINKY_ASSIGN_OR_RETURN(const Found found, Load(id));
  SLINKY_ASSIGN_OR_RETURN(std::vector<Batch> batches,
                          cluster_.blobs.ReadBatches(KeyOf(id), found.stored.index(), index, 0));
  if (batches.empty() || batches.front().first != index) return NoSuchChunk(id, index);
  return std::move(batches.front().bytes);
}

absl::StatusOr<std::vector<Dataset>> Datasets::List() {
  SLINKY_ASSIGN_OR_RETURN(const std::vector<std::string> keys, cluster_.bucket.Keys(KeyOf("*")));
  std::map<uint64_t, Dataset> by_age;
  for (const std::string& key : keys) {
    const std::string id = key.substr(KeyOf("").size());
    const absl::StatusOr<Found> found = Load(id);
    if (absl::IsNotFound(found.status())) continue;
    SLINKY_RETURN_IF_ERROR(found.status());
    SLINKY_ASSIGN_OR_RETURN(by_age[found->revision], Describe(id, found->stored));
  }
  std::vector<Dataset> datasets;
  datasets.reserve(by_age.size());
  for (auto& [revision, dataset] : by_age) datasets.push_back(std::move(dataset));
  return datasets;
}

absl::Status Datasets::Delete(const std::string& id) {
  SLINKY_RETURN_IF_ERROR(Load(id).status());
  SLINKY_RETURN_IF_ERROR(cluster_.bucket.Forget(KeyOf(id)));
  return cluster_.blobs.RemoveAll(KeyOf(id));
}

absl::Status Datasets::RemoveOrphans() {
  const auto alive = [this](const std::string& key) -> absl::StatusOr<bool> {
    SLINKY_ASSIGN_OR_RETURN(const Entry entry, cluster_.bucket.Get(key));
    return entry.value.has_value();
  };
  return cluster_.blobs.RemoveOrphans(KeyOf("*"), alive);
}

}  // namespace slinky::store::nats
