// Checks any part of a scenario against the ranges that scenario.proto declares.
#ifndef SLINKY_CORE_SCENARIO_RANGES_H_
#define SLINKY_CORE_SCENARIO_RANGES_H_

#include <functional>
#include <type_traits>
#include <variant>

#include "absl/status/status.h"
#include "core/scenario/declarations.h"
#include "core/scenario/fields.h"

namespace slinky::fields {

// Refuses the first number in `value` that is out of range, or list that is too long.
template <typename T>
absl::Status CheckRanges(const T& value, const Declaration& declared, const FieldPath& path);

template <typename T>
absl::Status CheckMessageRanges(const T& value, const Declaration& declared,
                                const FieldPath& path) {
  absl::Status status;
  const auto check = [&](std::string_view name, const auto& member) {
    if (status.ok()) status = CheckRanges(member, declared[name], path.Field(name));
  };
  ListFields(Of<T>{}, [&](auto name, auto access) {
    const auto& member = std::invoke(access, value);
    if constexpr (std::is_same_v<decltype(name), OneOf>) {
      std::visit([&](const auto& held) { check(name.begin()[member.index()], held); }, member);
    } else {
      check(name, member);
    }
  });
  return status;
}

template <typename T>
absl::Status CheckRanges(const T& value, const Declaration& declared, const FieldPath& path) {
  if constexpr (std::is_same_v<T, bool> || std::is_enum_v<T>) {
    return absl::OkStatus();
  } else if constexpr (std::is_arithmetic_v<T>) {
    return declared.Check(value, path);
  } else if constexpr (kIs<T, std::optional>) {
    return value ? CheckRanges(*value, declared, path) : absl::OkStatus();
  } else if constexpr (kIsNumbers<T>) {
    absl::Status status;
    for (size_t k = 0; k < value.size(); ++k) status.Update(declared.Check(value[k], path.Item(k)));
    return status;
  } else if constexpr (kIs<T, std::vector>) {
    absl::Status status = declared.CheckEntries(value.size(), path);
    for (size_t i = 0; i < value.size() && status.ok(); ++i) {
      status = CheckMessageRanges(value[i], declared, path.Item(i));
    }
    return status;
  } else if constexpr (HasWrittenForm<T>) {
    return CheckMessageRanges(ToWritten(value), declared, path);
  } else {
    return CheckMessageRanges(value, declared, path);
  }
}

}  // namespace slinky::fields

#endif  // SLINKY_CORE_SCENARIO_RANGES_H_
