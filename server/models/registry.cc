#include "server/models/registry.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/names.h"
#include "proto/convert/fields.h"
#include "proto/convert/scenario.h"

namespace slinky::server {
namespace {

constexpr int kBundledVersion = 1;
constexpr size_t kMaxNameLength = 64;
// A cache that is full is emptied: loading a model again takes under a millisecond.
constexpr size_t kMaxCached = 32;
constexpr double kAnswerSeconds = 1;

v1::Model Description(const std::string& name, const ModelData& data) {
  v1::Model model;
  model.set_name(name);
  model.set_architecture(NameOf(data.network.architecture));
  model.set_projection(convert::ToProto(data.projection));
  if (data.has_rings()) {
    v1::WireRange& wires = *model.mutable_wires();
    wires.set_min_aspect(data.wires.aspect.low);
    wires.set_max_aspect(data.wires.aspect.high);
    wires.set_min_poisson_ratio(data.wires.poisson_ratio.low);
    wires.set_max_poisson_ratio(data.wires.poisson_ratio.high);
    wires.set_min_pitch(data.wires.pitch.low);
    wires.set_max_pitch(data.wires.pitch.high);
  } else {
    *model.mutable_slinky() = convert::ToProto(Helix{.radius = data.radius, .pitch = data.pitch});
    *model.mutable_section() = convert::ToProto(data.section);
    *model.mutable_material() = convert::ToProto(data.material);
  }
  if (data.range) {
    v1::StrainRange& range = *model.mutable_range();
    range.set_min_stretch(data.range->min_stretch);
    range.set_max_stretch(data.range->max_stretch);
    range.set_max_shear(data.range->max_shear);
    range.set_max_bend(data.range->max_bend);
    range.set_max_twist(data.range->max_twist);
  }
  model.set_recipe(data.recipe);
  if (data.validation_error) model.set_validation_error(*data.validation_error);
  return model;
}

}  // namespace

absl::Status CheckModelName(const std::string& name, const std::string& path) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
  };
  if (!name.empty() && name.size() <= kMaxNameLength && absl::ascii_isalnum(name[0]) &&
      std::all_of(name.begin(), name.end(), allowed)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(
      path, ": ", convert::Quoted(name), " is no name for a model; give 1 to ", kMaxNameLength,
      " letters, digits, '-', '_' and '.', beginning with a letter or digit"));
}

absl::StatusOr<ModelHandle> ModelRegistry::Find(const std::string& reference) {
  SLINKY_ASSIGN_OR_RETURN(const Reference parsed, Parse(reference));
  SLINKY_ASSIGN_OR_RETURN(const std::vector<int> versions, Versions(parsed));
  absl::Status damage;
  for (const int version : versions) {
    absl::StatusOr<ModelHandle> handle = Load({parsed.name, version});
    if (!absl::IsDataLoss(handle.status())) return handle;
    spdlog::error("{}", std::string(handle.status().message()));
    damage.Update(handle.status());
  }
  return damage;
}

absl::StatusOr<ModelHandle> ModelRegistry::FindQuickly(const std::string& reference) {
  std::unique_lock lock(mutex_);
  const auto known = answers_.find(reference);
  if (known != answers_.end() && known->second.age.seconds() < kAnswerSeconds) {
    return known->second.handle;
  }
  const int64_t changes = changes_;
  lock.unlock();
  SLINKY_ASSIGN_OR_RETURN(ModelHandle handle, Find(reference));
  lock.lock();
  if (answers_.size() >= kMaxCached) answers_.clear();
  if (changes == changes_) answers_[reference] = {.handle = handle};
  return handle;
}

absl::StatusOr<v1::Model> ModelRegistry::Describe(const std::string& reference) {
  SLINKY_ASSIGN_OR_RETURN(const ModelHandle handle, Find(reference));
  return Describe(Reference{handle.name, handle.version});
}

absl::StatusOr<std::string> ModelRegistry::ReadFile(const std::string& reference) {
  SLINKY_ASSIGN_OR_RETURN(const ModelHandle handle, Find(reference));
  return ReadFile(Reference{handle.name, handle.version});
}

absl::StatusOr<std::vector<v1::Model>> ModelRegistry::List(const std::string& name) {
  SLINKY_ASSIGN_OR_RETURN(std::vector<v1::Model> models, store_.List(name));
  for (const auto& [bundled, file] : bundled_) {
    if (!name.empty() && name != bundled) continue;
    SLINKY_ASSIGN_OR_RETURN(models.emplace_back(), Describe(Reference{bundled, kBundledVersion}));
  }
  std::sort(models.begin(), models.end(), [](const v1::Model& a, const v1::Model& b) {
    return a.name() != b.name() ? a.name() < b.name() : a.version() < b.version();
  });
  return models;
}

absl::StatusOr<v1::Model> ModelRegistry::Add(const std::string& name, const std::string& file,
                                             const std::string& origin) {
  SLINKY_RETURN_IF_ERROR(CheckModelName(name, "name"));
  SLINKY_ASSIGN_OR_RETURN(const auto model, EsnnModel::Parse(file));
  v1::Model description = Description(name, model->data());
  if (bundled_.contains(name)) description.set_version(kBundledVersion + 1);
  SLINKY_ASSIGN_OR_RETURN(v1::Model added, store_.Add(std::move(description), file, origin));
  ForgetAnswers();
  spdlog::info("Added the model {}@{}", name, added.version());
  return added;
}

absl::Status ModelRegistry::Delete(const std::string& reference) {
  SLINKY_ASSIGN_OR_RETURN(const Reference parsed, Parse(reference));
  SLINKY_ASSIGN_OR_RETURN(const std::vector<int> versions, Versions(parsed));
  if (IsBundled({parsed.name, versions.front()})) {
    return absl::FailedPreconditionError(absl::StrCat(
        "model: ", convert::Quoted(reference), " comes with the server and cannot be deleted"));
  }
  SLINKY_RETURN_IF_ERROR(store_.Delete(parsed.name, parsed.version));
  ForgetAnswers();
  spdlog::info("Deleted the model {}", reference);
  return absl::OkStatus();
}

absl::StatusOr<ModelRegistry::Reference> ModelRegistry::Parse(const std::string& reference) {
  const size_t at = reference.find('@');
  Reference parsed{.name = reference.substr(0, at)};
  SLINKY_RETURN_IF_ERROR(CheckModelName(parsed.name, "model"));
  if (at != std::string::npos &&
      (!absl::SimpleAtoi(reference.substr(at + 1), &parsed.version) || parsed.version < 1)) {
    return absl::InvalidArgumentError(
        absl::StrCat("model: ", convert::Quoted(reference),
                     " has no version after its '@'; give a whole number from 1"));
  }
  return parsed;
}

bool ModelRegistry::IsBundled(const Reference& exact) const {
  return exact.version == kBundledVersion && bundled_.contains(exact.name);
}

absl::StatusOr<std::vector<int>> ModelRegistry::Versions(const Reference& reference) {
  if (IsBundled(reference)) return std::vector{kBundledVersion};
  SLINKY_ASSIGN_OR_RETURN(const std::vector<v1::Model> stored, store_.List(reference.name));
  std::vector<int> versions;
  for (auto model = stored.rbegin(); model != stored.rend(); ++model) {
    if (reference.version == 0 || reference.version == model->version()) {
      versions.push_back(model->version());
    }
  }
  if (reference.version == 0 && bundled_.contains(reference.name)) {
    versions.push_back(kBundledVersion);
  }
  if (versions.empty()) return NotFound(reference);
  return versions;
}

absl::StatusOr<std::string> ModelRegistry::ReadFile(const Reference& exact) {
  if (IsBundled(exact)) return std::string(bundled_.at(exact.name));
  return store_.ReadFile(exact.name, exact.version);
}

absl::StatusOr<ModelHandle> ModelRegistry::Load(const Reference& exact) {
  ModelHandle handle{.name = exact.name, .version = exact.version};
  const std::pair key(exact.name, exact.version);
  {
    const std::lock_guard lock(mutex_);
    if (const auto found = loaded_.find(key); found != loaded_.end()) handle.model = found->second;
  }
  if (handle.model) return handle;
  SLINKY_ASSIGN_OR_RETURN(const std::string file, ReadFile(exact));
  const auto model = EsnnModel::Parse(file);
  if (!model.ok()) {
    return absl::DataLossError(absl::StrCat(
        "model: the file of ", handle.reference(), " is damaged (", model.status().message(),
        "); delete that version, and upload or train it again"));
  }
  const std::lock_guard lock(mutex_);
  if (loaded_.size() >= kMaxCached) loaded_.clear();
  handle.model = loaded_[key] = *model;
  return handle;
}

absl::StatusOr<v1::Model> ModelRegistry::Describe(const Reference& exact) {
  if (!IsBundled(exact)) return store_.Get(exact.name, exact.version);
  SLINKY_ASSIGN_OR_RETURN(const ModelHandle handle, Load(exact));
  v1::Model model = Description(exact.name, handle.model->data());
  model.set_version(exact.version);
  model.set_bundled(true);
  return model;
}

absl::Status ModelRegistry::NotFound(const Reference& reference) {
  SLINKY_ASSIGN_OR_RETURN(const std::vector<v1::Model> models, List(""));
  std::set<std::string> names;
  int newest = 0;
  for (const v1::Model& model : models) {
    names.insert(model.name());
    if (model.name() == reference.name) newest = model.version();
  }
  if (newest > 0) {
    return absl::NotFoundError(absl::StrCat("model: '", reference.name, "' has no version ",
                                            reference.version, "; its newest is ", newest));
  }
  const std::vector<std::string> candidates(names.begin(), names.end());
  return absl::NotFoundError(absl::StrCat(
      "model: '", reference.name, "' is not on this server; ",
      names.empty() ? "train or upload it" : text::SuggestName(reference.name, candidates)));
}

void ModelRegistry::ForgetAnswers() {
  const std::lock_guard lock(mutex_);
  answers_.clear();
  ++changes_;
}

}  // namespace slinky::server
