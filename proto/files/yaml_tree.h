// YAML, and so JSON, as a tree of bounded size that remembers its lines.
#ifndef SLINKY_PROTO_FILES_YAML_TREE_H_
#define SLINKY_PROTO_FILES_YAML_TREE_H_

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace slinky::files {

inline constexpr size_t kMaxYamlDepth = 32;
inline constexpr size_t kMaxYamlValues = 8'000'000;
// Values that all aliases together may stand for.
inline constexpr size_t kMaxAliasedValues = 100'000;

struct YamlNode {
  // kBlank is a value that was left out, and kNull one written as null or ~.
  enum class Kind { kBlank, kNull, kScalar, kList, kMap };

  Kind kind = Kind::kBlank;
  int line = 1;
  std::string text;
  // A list's items, or a map's keys and values in turn. An alias shares its anchor's node.
  std::vector<std::shared_ptr<const YamlNode>> children;
};

// Names the source of a text in messages.
struct Origin {
  std::string name;
  bool has_lines = true;

  // "NAME:LINE", "NAME" or, without a name, nothing.
  std::string Place(int line) const;
  // The message with the place before it.
  std::string Locate(int line, const std::string& message) const;
};

// Reads one document, in any encoding that text::Decode takes.
absl::StatusOr<std::shared_ptr<const YamlNode>> ParseYaml(std::string_view bytes,
                                                          const Origin& origin);

}  // namespace slinky::files

#endif  // SLINKY_PROTO_FILES_YAML_TREE_H_
