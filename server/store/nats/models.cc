#include "server/store/nats/models.h"

#include <algorithm>
#include <utility>

#include "server/store/job_record.h"

namespace slinky::store::nats {
namespace {

std::string KeyOf(const std::string& name) { return "model." + Digest(name); }

}  // namespace

absl::StatusOr<Models::Versions> Models::Load(const std::string& key) {
  SLINKY_ASSIGN_OR_RETURN(const Entry entry, cluster_.bucket.Get(key));
  SLINKY_ASSIGN_OR_RETURN(StoredModel stored, Parse<StoredModel>(entry.value.value_or("")));
  return Versions{std::move(stored), entry.revision};
}

absl::StatusOr<Models::Version> Models::Find(const std::string& name, int version) {
  SLINKY_ASSIGN_OR_RETURN(const Versions versions, Load(KeyOf(name)));
  const auto& all = versions.stored.versions();
  const auto found = std::find_if(all.rbegin(), all.rend(), [&](const Version& candidate) {
    return version == 0 || candidate.number() == version;
  });
  if (found == all.rend()) return NoSuchModel(name, version);
  return *found;
}

absl::StatusOr<v1::Model> Models::Describe(const Version& version) {
  SLINKY_ASSIGN_OR_RETURN(const std::string bytes,
                          cluster_.blobs.Read(version.owner(), version.description()));
  SLINKY_ASSIGN_OR_RETURN(v1::Model model, Parse<v1::Model>(bytes));
  model.set_version(version.number());
  return model;
}

absl::StatusOr<v1::Model> Models::Add(v1::Model model, const std::string& file,
                                      const std::string& origin) {
  SLINKY_RETURN_IF_ERROR(cluster_.CheckQuota(std::ssize(file)));
  *model.mutable_create_time() = Now();
  Version added;
  added.set_origin(origin);
  added.set_owner(KeyOf(model.name()) + "." + NewId());
  absl::StatusOr<v1::Model> stored = Write(std::move(model), file, added);
  if (IsNoRoom(stored.status())) cluster_.blobs.RemoveAll(added.owner()).IgnoreError();
  return stored;
}

absl::StatusOr<v1::Model> Models::Write(v1::Model model, const std::string& file, Version added) {
  const std::string key = KeyOf(model.name());
  const std::string& origin = added.origin();
  SLINKY_ASSIGN_OR_RETURN(*added.mutable_file(), cluster_.blobs.Write(added.owner(), file, 0));
  SLINKY_ASSIGN_OR_RETURN(*added.mutable_description(),
                          cluster_.blobs.Write(added.owner(), model.SerializeAsString(), 0));
  for (int conflicts = 0; conflicts < kMaxConflicts; ++conflicts) {
    SLINKY_ASSIGN_OR_RETURN(Versions versions, Load(key));
    for (const Version& earlier : versions.stored.versions()) {
      if (origin.empty() || earlier.origin() != origin) continue;
      cluster_.blobs.RemoveAll(added.owner()).IgnoreError();
      return Describe(earlier);
    }
    added.set_number(std::max(model.version(), versions.stored.last_version() + 1));
    versions.stored.set_last_version(added.number());
    *versions.stored.add_versions() = added;
    SLINKY_ASSIGN_OR_RETURN(
        const uint64_t revision,
        cluster_.bucket.CompareAndSet(key, versions.revision, versions.stored.SerializeAsString()));
    if (revision == 0) continue;
    model.set_version(added.number());
    return model;
  }
  return TooManyConflicts();
}

absl::StatusOr<v1::Model> Models::Get(const std::string& name, int version) {
  SLINKY_ASSIGN_OR_RETURN(const Version found, Find(name, version));
  return Describe(found);
}

absl::StatusOr<std::string> Models::ReadFile(const std::string& name, int version) {
  SLINKY_ASSIGN_OR_RETURN(const Version found, Find(name, version));
  return cluster_.blobs.Read(found.owner(), found.file());
}

absl::StatusOr<std::vector<v1::Model>> Models::List(const std::string& name) {
  std::vector<std::string> keys = {KeyOf(name)};
  if (name.empty()) {
    SLINKY_ASSIGN_OR_RETURN(keys, cluster_.bucket.Keys("model.*"));
  }
  std::vector<v1::Model> models;
  for (const std::string& key : keys) {
    SLINKY_ASSIGN_OR_RETURN(const Versions versions, Load(key));
    for (const Version& version : versions.stored.versions()) {
      SLINKY_ASSIGN_OR_RETURN(models.emplace_back(), Describe(version));
    }
  }
  std::stable_sort(models.begin(), models.end(),
                   [](const v1::Model& a, const v1::Model& b) { return a.name() < b.name(); });
  return models;
}

absl::Status Models::Delete(const std::string& name, int version) {
  const std::string key = KeyOf(name);
  for (int conflicts = 0; conflicts < kMaxConflicts; ++conflicts) {
    SLINKY_ASSIGN_OR_RETURN(const Versions versions, Load(key));
    StoredModel kept = versions.stored;
    kept.clear_versions();
    std::vector<std::string> owners;
    for (const Version& candidate : versions.stored.versions()) {
      if (version == 0 || candidate.number() == version) {
        owners.push_back(candidate.owner());
      } else {
        *kept.add_versions() = candidate;
      }
    }
    if (owners.empty()) return NoSuchModel(name, version);
    SLINKY_ASSIGN_OR_RETURN(
        const uint64_t revision,
        cluster_.bucket.CompareAndSet(key, versions.revision, kept.SerializeAsString()));
    if (revision == 0) continue;
    for (const std::string& owner : owners) SLINKY_RETURN_IF_ERROR(cluster_.blobs.RemoveAll(owner));
    return absl::OkStatus();
  }
  return TooManyConflicts();
}

absl::Status Models::RemoveOrphans() {
  const auto alive = [this](const std::string& owner) -> absl::StatusOr<bool> {
    SLINKY_ASSIGN_OR_RETURN(const Versions versions, Load(owner.substr(0, owner.rfind('.'))));
    const auto& all = versions.stored.versions();
    return std::any_of(all.begin(), all.end(),
                       [&](const Version& v) { return v.owner() == owner; });
  };
  return cluster_.blobs.RemoveOrphans("model.*.*", alive);
}

}  // namespace slinky::store::nats
