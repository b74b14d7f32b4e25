// Copies the structs that core/scenario/fields.h lists from and to their messages, by field name.
#ifndef SLINKY_PROTO_CONVERT_REFLECTION_H_
#define SLINKY_PROTO_CONVERT_REFLECTION_H_

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>

#include <functional>
#include <string>
#include <type_traits>
#include <variant>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "core/scenario/declarations.h"
#include "core/scenario/fields.h"

namespace slinky::convert {

// A field that the message leaves out keeps the value that it has in `value`. Refuses a list of
// numbers of the wrong length.
template <typename T>
absl::Status ReadFields(const google::protobuf::Message& message, const FieldPath& path, T& value);

// Fills an empty message. A vector that is at its default is left out, and so is a message with
// nothing in it.
template <typename T>
void WriteFields(const T& value, google::protobuf::Message& message);

namespace internal {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

inline const FieldDescriptor* FieldNamed(const Message& message, std::string_view name) {
  return message.GetDescriptor()->FindFieldByName(std::string(name));
}

inline bool IsGiven(const Message& message, const FieldDescriptor* field) {
  const auto& reflection = *message.GetReflection();
  return field->is_repeated() ? reflection.FieldSize(message, field) > 0
                              : reflection.HasField(message, field);
}

template <typename T>
absl::Status ReadField(const Message& message, const FieldDescriptor* field, const FieldPath& path,
                       T& value) {
  const auto& reflection = *message.GetReflection();
  if constexpr (std::is_same_v<T, double>) {
    value = reflection.GetDouble(message, field);
  } else if constexpr (std::is_same_v<T, int>) {
    value = reflection.GetInt32(message, field);
  } else if constexpr (std::is_same_v<T, bool>) {
    value = reflection.GetBool(message, field);
  } else if constexpr (std::is_enum_v<T>) {
    value = static_cast<T>(reflection.GetEnumValue(message, field) - 1);
  } else if constexpr (fields::kIs<T, std::optional>) {
    return ReadField(message, field, path, value.emplace());
  } else if constexpr (fields::kIsNumbers<T>) {
    const int size = reflection.FieldSize(message, field);
    if (size != std::ssize(value)) {
      return absl::InvalidArgumentError(absl::StrCat(
          path.ToString(), ": a list of ", size, " will not do; give ", value.size(), " numbers"));
    }
    for (int k = 0; k < size; ++k) value[k] = reflection.GetRepeatedDouble(message, field, k);
  } else if constexpr (fields::kIs<T, std::vector>) {
    value.resize(reflection.FieldSize(message, field));
    for (int i = 0; i < std::ssize(value); ++i) {
      absl::Status status =
          ReadFields(reflection.GetRepeatedMessage(message, field, i), path.Item(i), value[i]);
      if (!status.ok()) return status;
    }
  } else {
    return ReadFields(reflection.GetMessage(message, field), path, value);
  }
  return absl::OkStatus();
}

template <typename T>
void WriteField(const T& value, const FieldDescriptor* field, Message& message) {
  const auto& reflection = *message.GetReflection();
  if constexpr (std::is_same_v<T, double>) {
    reflection.SetDouble(&message, field, value);
  } else if constexpr (std::is_same_v<T, int>) {
    reflection.SetInt32(&message, field, value);
  } else if constexpr (std::is_same_v<T, bool>) {
    reflection.SetBool(&message, field, value);
  } else if constexpr (std::is_enum_v<T>) {
    reflection.SetEnumValue(&message, field, static_cast<int>(value) + 1);
  } else if constexpr (fields::kIs<T, std::optional>) {
    if (value) WriteField(*value, field, message);
  } else if constexpr (fields::kIsNumbers<T>) {
    for (const double number : value) reflection.AddDouble(&message, field, number);
  } else if constexpr (fields::kIs<T, std::vector>) {
    for (const auto& item : value) WriteFields(item, *reflection.AddMessage(&message, field));
  } else {
    Message& part = *reflection.MutableMessage(&message, field);
    WriteFields(value, part);
    const bool is_choice = field->real_containing_oneof() != nullptr;
    if (!is_choice && part.ByteSizeLong() == 0) reflection.ClearField(&message, field);
  }
}

}  // namespace internal

template <typename T>
absl::Status ReadFields(const google::protobuf::Message& message, const FieldPath& path, T& value) {
  absl::Status status;
  if constexpr (fields::HasWrittenForm<T>) {
    auto written = fields::ToWritten(value);
    status = ReadFields(message, path, written);
    value = fields::FromWritten(written);
  } else {
    // `member` gives the place to read into, and is called only if the field is there.
    const auto read = [&](std::string_view name, const auto& member) {
      const auto* field = internal::FieldNamed(message, name);
      if (!status.ok() || !internal::IsGiven(message, field)) return;
      status = internal::ReadField(message, field, path.Field(name), member());
    };
    const auto read_one_of = [&]<typename... Kinds>(fields::OneOf names,
                                                    std::variant<Kinds...>& choice) {
      const std::string_view* name = names.begin();
      (read(*name++, [&]() -> Kinds& { return choice.template emplace<Kinds>(); }), ...);
    };
    fields::ListFields(fields::Of<T>{}, [&](auto name, auto access) {
      auto& member = std::invoke(access, value);
      if constexpr (std::is_same_v<decltype(name), fields::OneOf>) {
        read_one_of(name, member);
      } else {
        read(
            name, [&]() -> auto& { return member; });
      }
    });
  }
  return status;
}

template <typename T>
void WriteFields(const T& value, google::protobuf::Message& message) {
  if constexpr (fields::HasWrittenForm<T>) {
    WriteFields(fields::ToWritten(value), message);
  } else {
    const auto write = [&](std::string_view name, const auto& member) {
      internal::WriteField(member, internal::FieldNamed(message, name), message);
    };
    const T defaults{};
    fields::ListFields(fields::Of<T>{}, [&](auto name, auto access) {
      const auto& member = std::invoke(access, value);
      using Member = std::remove_cvref_t<decltype(member)>;
      if constexpr (std::is_same_v<decltype(name), fields::OneOf>) {
        std::visit([&](const auto& held) { write(name.begin()[member.index()], held); }, member);
      } else if constexpr (fields::kIsNumbers<Member>) {
        if (member != std::invoke(access, defaults)) write(name, member);
      } else {
        write(name, member);
      }
    });
  }
}

}  // namespace slinky::convert

#endif  // SLINKY_PROTO_CONVERT_REFLECTION_H_
