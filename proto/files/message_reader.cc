#include "proto/files/message_reader.h"

#include <algorithm>
#include <optional>
#include <set>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/names.h"
#include "proto/files/scalars.h"

namespace slinky::files {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using Kind = YamlNode::Kind;

std::string Join(const std::string& path, const std::string& name) {
  return path.empty() ? name : absl::StrCat(path, ".", name);
}

std::string Indexed(const std::string& path, size_t i) { return absl::StrCat(path, "[", i, "]"); }

// Whether a message is three numbers x, y and z, which may be written as a list.
bool IsVector(const Descriptor& type) {
  return type.name() == "Point" || type.name() == "Velocity";
}

std::vector<std::string> FieldNames(const Descriptor& type) {
  std::vector<std::string> names;
  for (int i = 0; i < type.field_count(); ++i) names.push_back(type.field(i)->name());
  return names;
}

const FieldDescriptor* FindField(const Descriptor& type, const std::string& name) {
  if (const FieldDescriptor* exact = type.FindFieldByName(name)) return exact;
  const std::string folded = text::FoldName(name);
  for (int i = 0; i < type.field_count(); ++i) {
    if (text::FoldName(type.field(i)->name()) == folded) return type.field(i);
  }
  return nullptr;
}

// Collects the paths at which a field of this name exists, to the depth given.
void FindElsewhere(const Descriptor& type, const std::string& name, const std::string& path,
                   int depth, std::vector<std::string>& found) {
  if (const FieldDescriptor* field = FindField(type, name)) {
    found.push_back(Join(path, field->name()));
  }
  for (int i = 0; depth > 1 && i < type.field_count(); ++i) {
    const FieldDescriptor& field = *type.field(i);
    if (field.message_type() == nullptr || field.is_repeated()) continue;
    FindElsewhere(*field.message_type(), name, Join(path, field.name()), depth - 1, found);
  }
}

std::string UnknownField(const Descriptor& root, const Descriptor& type, const std::string& path,
                         const std::string& name) {
  std::vector<std::string> elsewhere;
  FindElsewhere(root, name, "", 3, elsewhere);
  std::string remedy = text::SuggestName(name, FieldNames(type));
  if (!name.empty() && absl::ascii_isdigit(name[0])) {
    remedy = "between { and } a comma separates fields, so write decimals with a point";
  } else if (name.find(':') != std::string::npos) {
    remedy = "put a space after the colon";
  } else if (!elsewhere.empty()) {
    remedy = absl::StrCat("did you mean ", absl::StrJoin(elsewhere, " or "), "?");
  } else if (type.field_count() == 0) {
    remedy = "write {} here";
  }
  return absl::StrCat(Join(path, text::Printable(name.substr(0, 60))), ": unknown field; ", remedy);
}

struct PathStep {
  const FieldDescriptor* field;
  std::optional<int> index;
};

// Takes "a.b[2].c" and "a.b.2.c".
absl::StatusOr<std::vector<PathStep>> ParsePath(std::string_view written, const Descriptor& root) {
  const std::vector<std::string> words = absl::StrSplit(
      std::string(text::Trim(written)), absl::ByAnyChar(".[]"), absl::SkipWhitespace());
  if (words.empty()) return absl::InvalidArgumentError("the field's path is missing");
  std::vector<PathStep> steps;
  std::string path;
  for (const std::string& word : words) {
    if (!steps.empty() && steps.back().field->is_repeated() && !steps.back().index) {
      int index = 0;
      if (!absl::SimpleAtoi(word, &index) || index < 0) {
        return absl::InvalidArgumentError(
            absl::StrCat(path, ": this is a list; index it from 0, as in ", path, "[0]"));
      }
      steps.back().index = index;
      path = Indexed(path, index);
      continue;
    }
    const Descriptor* type = steps.empty() ? &root : steps.back().field->message_type();
    if (type == nullptr) {
      return absl::InvalidArgumentError(
          absl::StrCat(path, ": this is one value, with no ", text::Quote(word), " in it"));
    }
    const FieldDescriptor* field = FindField(*type, word);
    if (field == nullptr) return absl::InvalidArgumentError(UnknownField(root, *type, path, word));
    steps.push_back({field, std::nullopt});
    path = Join(path, field->name());
  }
  return steps;
}

class Reader {
 public:
  Reader(const Descriptor& root, const Origin& origin, Places* places)
      : root_(root), origin_(origin), places_(places) {}

  absl::Status ReadMessage(const YamlNode& node, const std::string& path, Message& message) {
    const Descriptor& type = *message.GetDescriptor();
    if (node.kind == Kind::kBlank || node.kind == Kind::kNull) return absl::OkStatus();
    if (node.kind == Kind::kMap) {
      std::set<const FieldDescriptor*> given;
      return ReadMap(node, path, message, given);
    }
    if (node.kind == Kind::kList && IsVector(type)) return ReadPoint(node, path, message);
    // "first_end: clamp" stands for "first_end: {clamp: {}}".
    const FieldDescriptor* choice =
        node.kind == Kind::kScalar ? FindField(type, node.text()) : nullptr;
    if (choice && choice->message_type() && choice->real_containing_oneof()) {
      message.GetReflection()->MutableMessage(&message, choice);
      return absl::OkStatus();
    }
    return Refuse(
        node, path,
        absl::StrCat(node.kind == Kind::kList ? "a list" : text::Quote(node.text()),
                     " will not do; give ",
                     type.field_count() == 0 ? "{}" : "lines of NAME: VALUE with names from ",
                     absl::StrJoin(FieldNames(type), ", ")));
  }

  absl::Status Set(const std::vector<PathStep>& steps, const YamlNode& value, Message& root) {
    Message* message = &root;
    std::string path;
    for (const PathStep& step : steps) {
      const FieldDescriptor& field = *step.field;
      const auto& reflection = *message->GetReflection();
      const bool last = &step == &steps.back();
      path = Join(path, field.name());
      if (!step.index) {
        if (last) break;
        message = reflection.MutableMessage(message, &field);
        continue;
      }
      const int size = reflection.FieldSize(*message, &field);
      if (*step.index > size) {
        return Refuse(value, path,
                      absl::StrCat("the list has ", size, " entries, so there is no [", *step.index,
                                   "]; set the whole list"));
      }
      path = Indexed(path, *step.index);
      if (last) return ReplaceItem(value, path, field, *step.index, *message);
      message = *step.index == size
                    ? reflection.AddMessage(message, &field)
                    : reflection.MutableRepeatedMessage(message, &field, *step.index);
    }
    Replace(path);
    message->GetReflection()->ClearField(message, steps.back().field);
    return ReadField(value, path, *steps.back().field, *message);
  }

 private:
  absl::Status Refuse(const YamlNode& node, const std::string& path, const std::string& fault) {
    return absl::InvalidArgumentError(
        origin_.Locate(node.line, path.empty() ? fault : absl::StrCat(path, ": ", fault)));
  }

  void Record(const YamlNode& node, const std::string& path) {
    if (places_ != nullptr) (*places_)[path] = origin_.Place(node.line);
  }

  // Forgets where the parts of a field were written.
  void Replace(const std::string& path) {
    if (places_ == nullptr) return;
    std::erase_if(*places_, [&](const auto& place) {
      return place.first.starts_with(path + ".") || place.first.starts_with(path + "[");
    });
    (*places_)[path] = origin_.name;
  }

  // `given` holds fields that take precedence, as a map's own do over those merged in with "<<".
  absl::Status ReadMap(const YamlNode& map, const std::string& path, Message& message,
                       std::set<const FieldDescriptor*>& given) {
    std::set<const FieldDescriptor*> own;
    std::vector<const YamlNode*> merged;
    for (size_t i = 0; i + 1 < map.children().size(); i += 2) {
      const YamlNode& key = map.children()[i];
      const YamlNode& value = map.children()[i + 1];
      if (key.kind != Kind::kScalar) return Refuse(key, path, "a field's name is missing");
      if (key.text() == "<<" && value.kind == Kind::kMap) {
        merged.push_back(&value);
        continue;
      }
      const FieldDescriptor* field = FindField(*message.GetDescriptor(), key.text());
      if (field == nullptr) {
        return Refuse(key, "", UnknownField(root_, *message.GetDescriptor(), path, key.text()));
      }
      if (!own.insert(field).second) {
        return Refuse(key, Join(path, field->name()), "given twice; keep one");
      }
      if (!given.insert(field).second) continue;
      SLINKY_RETURN_IF_ERROR(
          ReadEntry(key, value, map.children().size() == 2, path, *field, message));
    }
    for (const YamlNode* other : merged) {
      SLINKY_RETURN_IF_ERROR(ReadMap(*other, path, message, given));
    }
    return absl::OkStatus();
  }

  absl::Status ReadEntry(const YamlNode& key, const YamlNode& value, bool alone,
                         const std::string& parent, const FieldDescriptor& field,
                         Message& message) {
    const std::string path = Join(parent, field.name());
    const auto* oneof = field.real_containing_oneof();
    // Null means absent, but "clamp: null" alone is what YAML writers make of "clamp:".
    if (value.kind == Kind::kNull && !(alone && oneof && field.message_type())) {
      return absl::OkStatus();
    }
    if (const FieldDescriptor* rival =
            oneof ? message.GetReflection()->GetOneofFieldDescriptor(message, oneof) : nullptr) {
      return Refuse(key, path, absl::StrCat("cannot go with ", rival->name(), "; keep one"));
    }
    if (!IsVector(*field.containing_type())) Record(key, path);
    const bool empty = value.kind == Kind::kBlank || value.kind == Kind::kNull;
    return ReadField(empty ? YamlNode{Kind::kBlank, key.line} : value, path, field, message);
  }

  absl::Status ReadField(const YamlNode& node, const std::string& path,
                         const FieldDescriptor& field, Message& message) {
    if (node.kind == Kind::kNull) return absl::OkStatus();
    if (!field.is_repeated()) return ReadValue(node, path, field, message);
    if (field.message_type() && node.kind == Kind::kBlank) return absl::OkStatus();
    if (node.kind != Kind::kList) {
      return Refuse(node, path,
                    field.message_type() ? "give a list, with \"- \" before each entry"
                                         : "give a list in brackets, as in [1, 0, 0]");
    }
    for (size_t i = 0; i < node.children().size(); ++i) {
      const YamlNode& item = node.children()[i];
      if (item.kind == Kind::kBlank || item.kind == Kind::kNull) {
        return Refuse(node, Indexed(path, i), "the entry is empty; fill or remove it");
      }
      Record(item, Indexed(path, i));
      SLINKY_RETURN_IF_ERROR(ReadValue(item, Indexed(path, i), field, message));
    }
    return absl::OkStatus();
  }

  // Sets a single field, or adds to a repeated one.
  absl::Status ReadValue(const YamlNode& node, const std::string& path,
                         const FieldDescriptor& field, Message& message) {
    const auto& reflection = *message.GetReflection();
    if (field.message_type() != nullptr) {
      return ReadMessage(node, path,
                         field.is_repeated() ? *reflection.AddMessage(&message, &field)
                                             : *reflection.MutableMessage(&message, &field));
    }
    if (node.kind == Kind::kList || node.kind == Kind::kMap) {
      return Refuse(node, path, "give one value, not several");
    }
    if (node.kind != Kind::kScalar) return Refuse(node, path, "the value is missing");
    const absl::Status stored = StoreScalar(node.text(), field, message);
    return stored.ok() ? stored : Refuse(node, path, std::string(stored.message()));
  }

  absl::Status ReadPoint(const YamlNode& list, const std::string& path, Message& point) {
    if (list.children().size() != 3) return Refuse(list, path, "give three numbers: [x, y, z]");
    for (int k = 0; k < 3; ++k) {
      const FieldDescriptor& field = *point.GetDescriptor()->field(k);
      SLINKY_RETURN_IF_ERROR(ReadValue(list.children()[k], Join(path, field.name()), field, point));
    }
    return absl::OkStatus();
  }

  // An index just past the end adds an item, and null removes one.
  absl::Status ReplaceItem(const YamlNode& value, const std::string& path,
                           const FieldDescriptor& field, int index, Message& message) {
    const auto& reflection = *message.GetReflection();
    const int size = reflection.FieldSize(message, &field);
    Replace(path);
    if (value.kind == Kind::kNull) {
      if (index == size) return Refuse(value, path, "there is no such entry to remove");
      for (int i = index; i + 1 < size; ++i) reflection.SwapElements(&message, &field, i, i + 1);
    } else {
      SLINKY_RETURN_IF_ERROR(ReadValue(value, path, field, message));
      if (index == size) return absl::OkStatus();
      reflection.SwapElements(&message, &field, index, size);
    }
    reflection.RemoveLast(&message, &field);
    return absl::OkStatus();
  }

  const Descriptor& root_;
  const Origin& origin_;
  Places* places_;
};

}  // namespace

absl::Status ReadMessage(std::string_view bytes, Message& message, const Origin& origin,
                         Places* places) {
  SLINKY_ASSIGN_OR_RETURN(const auto tree, ParseYaml(bytes, origin, /*skip_root_list=*/true));
  return Reader(*message.GetDescriptor(), origin, places).ReadMessage(*tree, "", message);
}

absl::Status SetField(std::string_view path, std::string_view value, Message& message,
                      const Origin& origin, Places* places) {
  const auto refuse = [&](const std::string& fault) {
    return absl::InvalidArgumentError(origin.Locate(1, fault));
  };
  const absl::StatusOr<std::vector<PathStep>> steps = ParsePath(path, *message.GetDescriptor());
  if (!steps.ok()) return refuse(std::string(steps.status().message()));
  const std::string name = text::Printable(path);
  SLINKY_ASSIGN_OR_RETURN(const auto tree, ParseYaml(value, {origin.Locate(1, name), false}));
  if (tree->kind == Kind::kBlank) {
    return refuse(name + ": the value is missing; null removes a field");
  }
  return Reader(*message.GetDescriptor(), origin, places).Set(*steps, *tree, message);
}

absl::StatusOr<const FieldDescriptor*> FieldAt(std::string_view path, const Descriptor& root) {
  SLINKY_ASSIGN_OR_RETURN(const std::vector<PathStep> steps, ParsePath(path, root));
  return steps.back().field;
}

}  // namespace slinky::files
