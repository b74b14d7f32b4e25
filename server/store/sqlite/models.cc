#include "server/store/sqlite/models.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "core/status_macros.h"
#include "server/store/common.h"

namespace slinky::store::sqlite {
namespace {

class Models final : public ModelStore {
 public:
  explicit Models(Database* database) : database_(*database) {}

  absl::StatusOr<v1::Model> Add(v1::Model model, const std::string& file,
                                const std::string& origin) override {
    std::optional<std::string> earlier;
    SLINKY_RETURN_IF_ERROR(database_.Grow(std::ssize(file), [&](Connection& db) -> absl::Status {
      SLINKY_ASSIGN_OR_RETURN(
          earlier,
          db.Bytes("SELECT description FROM models WHERE name = ? AND origin = nullif(?, x'')",
                   {model.name(), origin}));
      if (earlier) return absl::OkStatus();
      SLINKY_ASSIGN_OR_RETURN(
          const int64_t last,
          db.Integer("SELECT last_version FROM model_names WHERE name = ?", {model.name()}));
      model.set_version(std::max(model.version(), static_cast<int>(last + 1)));
      *model.mutable_create_time() = Now();
      SLINKY_RETURN_IF_ERROR(
          db.Run("REPLACE INTO model_names VALUES (?, ?)", {model.name(), model.version()}));
      return db.Run("INSERT INTO models VALUES (?, ?, ?, ?, ?)",
                    {model.name(), model.version(), origin, model.SerializeAsString(), file});
    }));
    if (earlier) return Parse<v1::Model>(*earlier);
    return model;
  }

  absl::StatusOr<v1::Model> Get(const std::string& name, int version) override {
    SLINKY_ASSIGN_OR_RETURN(const std::string description,
                            Find("SELECT description FROM models WHERE name = ? "
                                 "AND ? IN (0, version) ORDER BY version DESC",
                                 name, version));
    return Parse<v1::Model>(description);
  }

  absl::StatusOr<std::string> ReadFile(const std::string& name, int version) override {
    return Find(
        "SELECT file FROM models WHERE name = ? AND ? IN (0, version) ORDER BY version DESC", name,
        version);
  }

  absl::StatusOr<std::vector<v1::Model>> List(const std::string& name) override {
    std::vector<v1::Model> models;
    const auto add = [&](const Row& row) -> absl::StatusOr<bool> {
      SLINKY_ASSIGN_OR_RETURN(models.emplace_back(), Parse<v1::Model>(row.Bytes(0)));
      return true;
    };
    SLINKY_RETURN_IF_ERROR(database_.Read([&](Connection& db) {
      return db.ForEach(
          "SELECT description FROM models WHERE ? IN (x'', name) ORDER BY name, version", {name},
          add);
    }));
    return models;
  }

  absl::Status Delete(const std::string& name, int version) override {
    return database_.Change([&](Connection& db) {
      SLINKY_RETURN_IF_ERROR(
          db.Run("DELETE FROM models WHERE name = ? AND ? IN (0, version)", {name, version}));
      return db.changes() > 0 ? absl::OkStatus() : NoSuchModel(name, version);
    });
  }

 private:
  absl::StatusOr<std::string> Find(const char* sql, const std::string& name, int version) {
    std::optional<std::string> found;
    SLINKY_RETURN_IF_ERROR(database_.Read([&](Connection& db) -> absl::Status {
      SLINKY_ASSIGN_OR_RETURN(found, db.Bytes(sql, {name, version}));
      return found ? absl::OkStatus() : NoSuchModel(name, version);
    }));
    return *std::move(found);
  }

  Database& database_;
};

}  // namespace

std::unique_ptr<ModelStore> OpenModels(Database* database) {
  return std::make_unique<Models>(database);
}

}  // namespace slinky::store::sqlite
