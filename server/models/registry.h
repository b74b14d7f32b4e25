// The models that a server offers: those that come with it, and those in the store.
#ifndef SLINKY_SERVER_MODELS_REGISTRY_H_
#define SLINKY_SERVER_MODELS_REGISTRY_H_

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/esnn/model.h"
#include "server/models/bundled.h"
#include "server/store/model_store.h"
#include "server/telemetry/clock.h"
#include "slinky/v1/model_service.pb.h"

namespace slinky::server {

inline constexpr char kDefaultModel[] = "slinky";
// For a scenario that names no model, and that the default one cannot run.
inline constexpr char kUniversalModel[] = "universal";

// Keeps one version alive, whatever happens to the registry.
struct ModelHandle {
  std::string name;
  int version = 0;
  std::shared_ptr<const EsnnModel> model;

  // NAME@VERSION.
  std::string reference() const { return name + "@" + std::to_string(version); }
};

// Refuses a name that a new model cannot have. `path` names the field.
absl::Status CheckModelName(const std::string& name, const std::string& path);

// A `reference` is NAME@VERSION, or NAME for the newest version that loads. A bundled model is
// version 1 of its name. Thread-safe.
class ModelRegistry {
 public:
  ModelRegistry(store::ModelStore& store, BundledFiles bundled)
      : store_(store), bundled_(std::move(bundled)) {}

  // NOT_FOUND names the nearest model; DATA_LOSS if its file is damaged.
  absl::StatusOr<ModelHandle> Find(const std::string& reference);
  // As Find, but mostly without asking the store: a change made on another node may take a second
  // to show.
  absl::StatusOr<ModelHandle> FindQuickly(const std::string& reference);

  absl::StatusOr<v1::Model> Describe(const std::string& reference);
  absl::StatusOr<std::string> ReadFile(const std::string& reference);
  // By name and then version. An empty name stands for all.
  absl::StatusOr<std::vector<v1::Model>> List(const std::string& name);

  // Adds the name's next version, if the file loads. A non-empty `origin` adds it only once.
  absl::StatusOr<v1::Model> Add(const std::string& name, const std::string& file,
                                const std::string& origin = "");
  // Here NAME means all versions but a bundled one.
  absl::Status Delete(const std::string& reference);

 private:
  struct Reference {
    std::string name;
    int version = 0;  // 0: none given.
  };
  struct Answer {
    ModelHandle handle;
    Stopwatch age;
  };

  static absl::StatusOr<Reference> Parse(const std::string& reference);
  bool IsBundled(const Reference& exact) const;
  // Those that the reference can mean, newest first.
  absl::StatusOr<std::vector<int>> Versions(const Reference& reference);
  absl::StatusOr<std::string> ReadFile(const Reference& exact);
  absl::StatusOr<ModelHandle> Load(const Reference& exact);
  absl::StatusOr<v1::Model> Describe(const Reference& exact);
  absl::Status NotFound(const Reference& reference);
  void ForgetAnswers();

  store::ModelStore& store_;
  const BundledFiles bundled_;

  std::mutex mutex_;
  std::map<std::pair<std::string, int>, std::shared_ptr<const EsnnModel>> loaded_;
  std::map<std::string, Answer> answers_;
  int64_t changes_ = 0;
};

}  // namespace slinky::server

#endif  // SLINKY_SERVER_MODELS_REGISTRY_H_
