#include "server/store/sqlite/datasets.h"

#include <optional>
#include <utility>

#include "core/status_macros.h"
#include "server/store/common.h"
#include "server/store/job_record.h"

namespace slinky::store::sqlite {
namespace {

// The data set must be hidden. If this fails, the next start tries again.
absl::Status Remove(Database& database, int64_t number) {
  SLINKY_RETURN_IF_ERROR(
      database.DeleteInSteps("DELETE FROM dataset_chunks WHERE rowid IN "
                             "(SELECT rowid FROM dataset_chunks WHERE dataset = ? LIMIT 8)",
                             number));
  return database.Change(
      [&](Connection& db) { return db.Run("DELETE FROM datasets WHERE number = ?", {number}); });
}

class Writer final : public DatasetWriter {
 public:
  Writer(Database* database, int64_t number, std::string id)
      : database_(*database), number_(number), dataset_{.id = std::move(id)} {}

  ~Writer() override {
    if (!committed_) Remove(database_, number_).IgnoreError();
  }

  absl::Status Append(const std::string& chunk) override {
    SLINKY_RETURN_IF_ERROR(database_.Grow(std::ssize(chunk), [&](Connection& db) {
      return db.Run("INSERT INTO dataset_chunks VALUES (?, ?, ?)",
                    {number_, dataset_.chunks, chunk});
    }));
    ++dataset_.chunks;
    dataset_.bytes += std::ssize(chunk);
    return absl::OkStatus();
  }

  absl::StatusOr<Dataset> Commit(const std::string& description) override {
    SLINKY_RETURN_IF_ERROR(database_.Grow(std::ssize(description), [&](Connection& db) {
      return db.Run("UPDATE datasets SET chunks = ?, bytes = ?, description = ? WHERE number = ?",
                    {dataset_.chunks, dataset_.bytes, description, number_});
    }));
    committed_ = true;
    dataset_.description = description;
    return dataset_;
  }

 private:
  Database& database_;
  const int64_t number_;
  Dataset dataset_;
  bool committed_ = false;
};

class Datasets final : public DatasetStore {
 public:
  explicit Datasets(Database* database) : database_(*database) {}

  absl::Status RemoveHidden() {
    while (true) {
      int64_t number = 0;
      SLINKY_RETURN_IF_ERROR(database_.Read([&](Connection& db) -> absl::Status {
        SLINKY_ASSIGN_OR_RETURN(
            number, db.Integer("SELECT number FROM datasets WHERE description IS NULL"));
        return absl::OkStatus();
      }));
      if (number == 0) return absl::OkStatus();
      SLINKY_RETURN_IF_ERROR(Remove(database_, number));
    }
  }

  absl::StatusOr<std::unique_ptr<DatasetWriter>> Create() override {
    const std::string id = NewId();
    int64_t number = 0;
    SLINKY_RETURN_IF_ERROR(database_.Grow(0, [&](Connection& db) {
      SLINKY_RETURN_IF_ERROR(db.Run("INSERT INTO datasets (id) VALUES (?)", {id}));
      number = db.inserted();
      return absl::OkStatus();
    }));
    return std::make_unique<Writer>(&database_, number, id);
  }

  absl::StatusOr<Dataset> Get(const std::string& id) override {
    SLINKY_ASSIGN_OR_RETURN(std::vector<Dataset> found,
                            Select("SELECT id, description, chunks, bytes FROM datasets "
                                   "WHERE id = ? AND description IS NOT NULL",
                                   {id}));
    if (found.empty()) return NoSuchDataset(id);
    return std::move(found.front());
  }

  absl::StatusOr<std::string> ReadChunk(const std::string& id, int64_t index) override {
    std::optional<std::string> chunk;
    SLINKY_RETURN_IF_ERROR(database_.Read([&](Connection& db) -> absl::Status {
      SLINKY_ASSIGN_OR_RETURN(
          chunk, db.Bytes("SELECT c.bytes FROM datasets JOIN dataset_chunks c ON dataset = number "
                          "WHERE id = ? AND position = ? AND description IS NOT NULL",
                          {id, index}));
      return chunk ? absl::OkStatus() : NoSuchChunk(id, index);
    }));
    return *std::move(chunk);
  }

  absl::StatusOr<std::vector<Dataset>> List() override {
    return Select(
        "SELECT id, description, chunks, bytes FROM datasets "
        "WHERE description IS NOT NULL ORDER BY number",
        {});
  }

  absl::Status Delete(const std::string& id) override {
    int64_t number = 0;
    SLINKY_RETURN_IF_ERROR(database_.Change([&](Connection& db) -> absl::Status {
      SLINKY_ASSIGN_OR_RETURN(
          number,
          db.Integer("SELECT number FROM datasets WHERE id = ? AND description IS NOT NULL", {id}));
      if (number == 0) return NoSuchDataset(id);
      return db.Run("UPDATE datasets SET description = NULL WHERE number = ?", {number});
    }));
    return Remove(database_, number);
  }

 private:
  absl::StatusOr<std::vector<Dataset>> Select(const char* sql, Values values) {
    std::vector<Dataset> datasets;
    const auto add = [&](const Row& row) {
      datasets.push_back(
          {std::string(row.Bytes(0)), std::string(row.Bytes(1)), row.Integer(2), row.Integer(3)});
      return true;
    };
    SLINKY_RETURN_IF_ERROR(
        database_.Read([&](Connection& db) { return db.ForEach(sql, values, add); }));
    return datasets;
  }

  Database& database_;
};

}  // namespace

std::unique_ptr<DatasetStore> OpenDatasets(Database* database) {
  auto datasets = std::make_unique<Datasets>(database);
  datasets->RemoveHidden().IgnoreError();
  return datasets;
}

}  // namespace slinky::store::sqlite
