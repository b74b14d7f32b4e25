// Uploaded data to train on, written and read a chunk at a time.
#ifndef SLINKY_SERVER_STORE_DATASET_STORE_H_
#define SLINKY_SERVER_STORE_DATASET_STORE_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace slinky::store {

struct Dataset {
  std::string id;
  // The caller's own, such as a serialized message. At most 256 kB.
  std::string description;
  int64_t chunks = 0;
  int64_t bytes = 0;
};

// For one thread at a time. Dropping it before Commit removes what it wrote.
class DatasetWriter {
 public:
  virtual ~DatasetWriter() = default;

  // Adds one chunk, which is read back as it is given.
  virtual absl::Status Append(const std::string& chunk) = 0;
  // Makes the data set visible. It never changes afterwards.
  virtual absl::StatusOr<Dataset> Commit(const std::string& description) = 0;
};

// Any text is safe as an id. A data set or chunk that is not there gives NOT_FOUND.
class DatasetStore {
 public:
  virtual ~DatasetStore() = default;

  virtual absl::StatusOr<std::unique_ptr<DatasetWriter>> Create() = 0;
  virtual absl::StatusOr<Dataset> Get(const std::string& id) = 0;
  virtual absl::StatusOr<std::string> ReadChunk(const std::string& id, int64_t index) = 0;
  // Oldest first.
  virtual absl::StatusOr<std::vector<Dataset>> List() = 0;
  virtual absl::Status Delete(const std::string& id) = 0;
};

}  // namespace slinky::store

#endif  // SLINKY_SERVER_STORE_DATASET_STORE_H_
