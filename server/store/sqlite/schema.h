// The database's tables, and how older ones are brought up to date.
#ifndef SLINKY_SERVER_STORE_SQLITE_SCHEMA_H_
#define SLINKY_SERVER_STORE_SQLITE_SCHEMA_H_

#include <span>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "server/store/sqlite/connection.h"

namespace slinky::store::sqlite {

// Script i turns format i into format i + 1; format 0 is an empty file. To change the tables, add a
// script. Never edit one that has been released.
std::span<const char* const> Migrations();

// The database's format: 0 if it is empty. Refuses one that is newer than `known`, or another
// program's. `name` is for messages.
absl::StatusOr<int> FormatOf(Connection& db, int known, const std::string& name);

// Runs the scripts that the database has not had, all or none. Refuses, without writing, a database
// of a newer format or of another program. `name` is for messages.
absl::Status Migrate(std::span<const char* const> scripts, const std::string& name, Connection& db);

}  // namespace slinky::store::sqlite

#endif  // SLINKY_SERVER_STORE_SQLITE_SCHEMA_H_
