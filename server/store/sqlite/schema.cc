#include "server/store/sqlite/schema.h"

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "server/store/common.h"

namespace slinky::store::sqlite {
namespace {

constexpr int kApplicationId = 0x536c6e6b;  // "Slnk"

// `state` is a JobState: 1 is queued and 2 running. Large values stand last in their rows, and in
// tables apart from what changes often.
constexpr const char* kMigrations[] = {R"sql(
CREATE TABLE jobs (
  number INTEGER PRIMARY KEY AUTOINCREMENT,
  id BLOB NOT NULL UNIQUE,
  request_id BLOB UNIQUE,
  group_name BLOB NOT NULL,
  lane INTEGER NOT NULL,
  priority INTEGER NOT NULL,
  state INTEGER NOT NULL,
  end_ms INTEGER,
  record BLOB NOT NULL);
CREATE INDEX queue ON jobs (lane, priority DESC, number) WHERE state = 1;
CREATE INDEX jobs_by_group ON jobs (group_name, number) WHERE group_name != x'';
CREATE INDEX jobs_by_end ON jobs (end_ms) WHERE end_ms IS NOT NULL;

CREATE TABLE tally (queued INTEGER NOT NULL, running INTEGER NOT NULL);
INSERT INTO tally VALUES (0, 0);
CREATE TRIGGER count_new AFTER INSERT ON jobs BEGIN
  UPDATE tally SET queued = queued + 1;
END;
CREATE TRIGGER count_changed AFTER UPDATE OF state ON jobs WHEN old.state != new.state BEGIN
  UPDATE tally SET queued = queued + (new.state = 1) - (old.state = 1),
                   running = running + (new.state = 2) - (old.state = 2);
END;

-- `whole` is NULL if the abridged work is all of it.
CREATE TABLE works (job INTEGER PRIMARY KEY, abridged BLOB NOT NULL, whole BLOB);
CREATE TABLE checkpoints (job INTEGER PRIMARY KEY, bytes BLOB NOT NULL);
-- `next` is the index of the item after the batch.
CREATE TABLE batches (
  job INTEGER NOT NULL, first INTEGER NOT NULL, next INTEGER NOT NULL, bytes BLOB NOT NULL,
  UNIQUE (job, next));
-- Deleted jobs whose batches are still to be removed.
CREATE TABLE deleted_jobs (job INTEGER PRIMARY KEY);

CREATE TABLE model_names (name BLOB PRIMARY KEY, last_version INTEGER NOT NULL);
CREATE TABLE models (
  name BLOB NOT NULL, version INTEGER NOT NULL, origin BLOB NOT NULL, description BLOB NOT NULL,
  file BLOB NOT NULL,
  UNIQUE (name, version));

-- `description` is NULL while the data set is being written or removed.
CREATE TABLE datasets (
  number INTEGER PRIMARY KEY AUTOINCREMENT, id BLOB NOT NULL UNIQUE, chunks INTEGER, bytes INTEGER,
  description BLOB);
CREATE TABLE dataset_chunks (
  dataset INTEGER NOT NULL, position INTEGER NOT NULL, bytes BLOB NOT NULL,
  UNIQUE (dataset, position));
)sql"};

}  // namespace

std::span<const char* const> Migrations() { return kMigrations; }

absl::StatusOr<int> FormatOf(Connection& db, int known, const std::string& name) {
  SLINKY_ASSIGN_OR_RETURN(const int64_t application, db.Integer("PRAGMA application_id"));
  SLINKY_ASSIGN_OR_RETURN(const int64_t format, db.Integer("PRAGMA user_version"));
  SLINKY_ASSIGN_OR_RETURN(const int64_t tables, db.Integer("SELECT count(*) FROM sqlite_schema"));
  if (format < 0 || (application != kApplicationId && (tables > 0 || format > 0))) {
    return absl::FailedPreconditionError(absl::StrCat(name, " is another program's database"));
  }
  if (format > known) return WrittenByNewerRelease(name, static_cast<int>(format), known);
  return static_cast<int>(format);
}

absl::Status Migrate(std::span<const char* const> scripts, const std::string& name,
                     Connection& db) {
  const int known = static_cast<int>(scripts.size());
  SLINKY_ASSIGN_OR_RETURN(const int format, FormatOf(db, known, name));
  if (format == known) return absl::OkStatus();
  // These take effect in an empty file only.
  SLINKY_RETURN_IF_ERROR(db.RunScript("PRAGMA page_size = 8192; PRAGMA auto_vacuum = INCREMENTAL"));
  return db.Transact([&] {
    for (const char* script : scripts.subspan(format)) SLINKY_RETURN_IF_ERROR(db.RunScript(script));
    return db.RunScript(absl::StrCat("PRAGMA application_id = ", kApplicationId,
                                     "; PRAGMA user_version = ", known));
  });
}

}  // namespace slinky::store::sqlite
