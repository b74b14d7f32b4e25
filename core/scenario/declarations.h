// The units and ranges that scenario.proto declares. proto/field_table.py tabulates them.
#ifndef SLINKY_CORE_SCENARIO_DECLARATIONS_H_
#define SLINKY_CORE_SCENARIO_DECLARATIONS_H_

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "absl/status/status.h"

namespace slinky {

// Where a value lies in a message. It is spelt out only for a refusal, since a rod can have a
// million points. A path refers to its parent, which must outlive it.
struct FieldPath {
  std::string_view name;
  const FieldPath* parent = nullptr;
  size_t index = 0;  // In the parent, if that is a list. There is then no name.

  FieldPath Field(std::string_view field) const { return {field, this}; }
  FieldPath Item(size_t item) const { return {{}, this, item}; }
  // Such as "loads[0].force".
  std::string ToString() const;
};

// One field of the scenario. proto/slinky/v1/options.proto describes the members.
struct Declaration {
  std::string_view name;
  std::string_view unit;
  double min = 0;
  double max = 0;
  bool max_is_limit = false;
  size_t max_entries = 0;               // 0: any number.
  std::span<const Declaration> fields;  // Those of a message.

  // A field of this message, which must exist.
  const Declaration& operator[](std::string_view field) const;

  // Refuses a number outside the range, or a list that is too long.
  absl::Status Check(double value, const FieldPath& path) const;
  absl::Status CheckEntries(size_t count, const FieldPath& path) const;
};

// The message Scenario. For example, ScenarioDeclaration()["material"]["density"].unit.
const Declaration& ScenarioDeclaration();

}  // namespace slinky

#endif  // SLINKY_CORE_SCENARIO_DECLARATIONS_H_
