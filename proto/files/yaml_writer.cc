#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "core/text/decode.h"
#include "core/text/number.h"
#include "proto/files/scalars.h"
#include "proto/files/scenario_file.h"

namespace slinky::files {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

constexpr size_t kLineLength = 100;

std::vector<const FieldDescriptor*> FieldsSet(const Message& message) {
  std::vector<const FieldDescriptor*> fields;
  message.GetReflection()->ListFields(message, &fields);
  return fields;
}

std::string Inline(const Message& message);

// A scenario's lists hold numbers or messages.
std::string InlineList(const Message& message, const FieldDescriptor& field) {
  const auto& reflection = *message.GetReflection();
  std::vector<std::string> items;
  for (int i = 0; i < reflection.FieldSize(message, &field); ++i) {
    items.push_back(field.message_type()
                        ? Inline(reflection.GetRepeatedMessage(message, &field, i))
                        : text::FormatNumber(reflection.GetRepeatedDouble(message, &field, i)));
  }
  return absl::StrCat("[", absl::StrJoin(items, ", "), "]");
}

std::string Inline(const Message& message, const FieldDescriptor& field) {
  if (field.is_repeated()) return InlineList(message, field);
  const auto& reflection = *message.GetReflection();
  switch (field.cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return text::FormatNumber(reflection.GetDouble(message, &field));
    case FieldDescriptor::CPPTYPE_INT32:
      return absl::StrCat(reflection.GetInt32(message, &field));
    case FieldDescriptor::CPPTYPE_BOOL:
      return reflection.GetBool(message, &field) ? "true" : "false";
    case FieldDescriptor::CPPTYPE_ENUM:
      return ShortName(*reflection.GetEnum(message, &field));
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return Inline(reflection.GetMessage(message, &field));
    default: {
      const std::string escaped = absl::StrReplaceAll(reflection.GetString(message, &field),
                                                      {{"\\", "\\\\"}, {"\"", "\\\""}});
      return absl::StrCat("\"", text::Printable(escaped), "\"");
    }
  }
}

std::string Inline(const Message& message) {
  std::vector<std::string> entries;
  for (const FieldDescriptor* field : FieldsSet(message)) {
    entries.push_back(absl::StrCat(field->name(), ": ", Inline(message, *field)));
  }
  return absl::StrCat("{", absl::StrJoin(entries, ", "), "}");
}

// Each field on one line where it fits, and else its parts below it.
void WriteBlock(const Message& message, const std::string& indent, std::string& out) {
  const auto& reflection = *message.GetReflection();
  for (const FieldDescriptor* field : FieldsSet(message)) {
    const std::string key = absl::StrCat(indent, field->name(), ":");
    const std::string value = Inline(message, *field);
    if (field->message_type() == nullptr || key.size() + value.size() < kLineLength) {
      absl::StrAppend(&out, key, " ", value, "\n");
      continue;
    }
    absl::StrAppend(&out, key, "\n");
    if (!field->is_repeated()) {
      WriteBlock(reflection.GetMessage(message, field), indent + "  ", out);
      continue;
    }
    for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
      absl::StrAppend(&out, indent, "  - ",
                      Inline(reflection.GetRepeatedMessage(message, field, i)), "\n");
    }
  }
}

}  // namespace

std::string ToYaml(const v1::Scenario& scenario) {
  std::string yaml;
  WriteBlock(scenario, "", yaml);
  return yaml;
}

}  // namespace slinky::files
