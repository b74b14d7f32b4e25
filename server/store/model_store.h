// Model files, by name and version.
#ifndef SLINKY_SERVER_STORE_MODEL_STORE_H_
#define SLINKY_SERVER_STORE_MODEL_STORE_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "slinky/v1/model_service.pb.h"

namespace slinky::store {

// A version never changes and its number is never used again, so NAME@VERSION is safe to cache.
// Any text is safe as a name. A model that is not there gives NOT_FOUND.
class ModelStore {
 public:
  virtual ~ModelStore() = default;

  // Adds `file` as the next version of `model.name()`, and no lower than `model.version()`, which
  // leaves room for bundled versions. Gives `model` with its version and creation time. If a
  // version of that name has the same non-empty `origin` (a training's job id), gives that one
  // instead.
  virtual absl::StatusOr<v1::Model> Add(v1::Model model, const std::string& file,
                                        const std::string& origin = "") = 0;
  // Version 0 is the newest.
  virtual absl::StatusOr<v1::Model> Get(const std::string& name, int version) = 0;
  // Version 0 is the newest.
  virtual absl::StatusOr<std::string> ReadFile(const std::string& name, int version) = 0;
  // By name and then version. An empty name stands for all.
  virtual absl::StatusOr<std::vector<v1::Model>> List(const std::string& name) = 0;
  // Version 0 is all of them.
  virtual absl::Status Delete(const std::string& name, int version) = 0;
};

}  // namespace slinky::store

#endif  // SLINKY_SERVER_STORE_MODEL_STORE_H_
