// YAML, and so JSON, as a tree of bounded size that remembers its lines.
#ifndef SLINKY_PROTO_FILES_YAML_TREE_H_
#define SLINKY_PROTO_FILES_YAML_TREE_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace slinky::files {

inline constexpr size_t kMaxYamlDepth = 32;
inline constexpr size_t kMaxYamlValues = 8'000'000;
// Each list or map may become a message of a hundred bytes. Two lists of a million points fit.
inline constexpr size_t kMaxYamlCollections = 2'100'000;
// Values that all aliases together may stand for.
inline constexpr size_t kMaxAliasedValues = 100'000;

// Small, since a text can have a value for every two bytes.
struct YamlNode {
  // kBlank is a value that was left out, and kNull one written as null or ~.
  enum class Kind : uint32_t { kBlank, kNull, kScalar, kList, kMap };

  Kind kind : 3 = Kind::kBlank;
  int line : 29 = 1;
  // The characters or the children, which belong to the tree.
  uint32_t size = 0;
  const void* data = nullptr;

  // Of a scalar.
  std::string text() const {
    return kind == Kind::kScalar && size > 0 ? std::string(static_cast<const char*>(data), size)
                                             : "";
  }
  // A list's items, or a map's keys and values in turn. An alias shares them with its anchor.
  std::span<const YamlNode> children() const {
    return {static_cast<const YamlNode*>(data), kind == Kind::kScalar ? 0 : size};
  }
};

// The most memory that reading a text of this size into a message takes. 0 if that is negligible.
int64_t MemoryToRead(size_t text_bytes);

// Names the source of a text in messages.
struct Origin {
  std::string name;
  bool has_lines = true;

  // "NAME:LINE", "NAME" or, without a name, nothing.
  std::string Place(int line) const;
  // The message with the place before it.
  std::string Locate(int line, const std::string& message) const;
};

// Reads one document, in any encoding that text::Decode takes. The root keeps the tree alive. With
// `skip_root_list`, a document that is a list is read no further than its first entry.
absl::StatusOr<std::shared_ptr<const YamlNode>> ParseYaml(std::string_view bytes,
                                                          const Origin& origin,
                                                          bool skip_root_list = false);

}  // namespace slinky::files

#endif  // SLINKY_PROTO_FILES_YAML_TREE_H_
