#include "proto/files/yaml_tree.h"

#include <yaml.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <memory_resource>
#include <optional>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/utf8.h"
#include "proto/files/yaml_text.h"

namespace slinky::files {
namespace {

using Kind = YamlNode::Kind;

constexpr size_t kMaxAliasedBytes = size_t{4} << 20;
constexpr size_t kMaxAnchors = 100'000;
// How much text may be parsed over again after mending.
constexpr size_t kMaxRepeatedBytes = size_t{4} << 20;

struct Tree {
  std::pmr::monotonic_buffer_resource arena;
  YamlNode root;
};

// What YAML 1.2 allows and libyaml does not: "{clamp:}", and any character in an anchor's name.
struct Slip {
  enum { kBareColon, kAnchorName } kind;
  // Counts characters, not bytes.
  size_t index;
};

// Gives false if the text is wrong in YAML 1.2 too.
bool Mend(const Slip& slip, std::string& text) {
  std::string_view rest = text;
  for (size_t i = 0; i < slip.index; ++i) text::TakeCharacter(rest);
  const size_t begin = text.size() - rest.size();
  if (rest.empty() || std::string_view(" \t\n,[]{}").find(rest[0]) != std::string_view::npos)
    return false;
  const uint32_t code = text::TakeCharacter(rest).value_or(0);
  // An anchor and its aliases get the same new name.
  text.replace(begin, text.size() - rest.size() - begin,
               slip.kind == Slip::kBareColon ? ": " : absl::StrCat("_", code, "_"));
  return true;
}

const char* Chars(const yaml_char_t* text) { return reinterpret_cast<const char*>(text); }

// Builds a tree from libyaml's events. That parser looks at most a line of 1,024 characters ahead,
// so each limit stops the reading where it is passed.
class TreeBuilder {
 public:
  TreeBuilder(const Origin& origin, bool skip_root_list)
      : origin_(origin), skip_root_list_(skip_root_list) {}

  absl::Status Parse(const std::string& text) {
    yaml_parser_t parser;
    yaml_parser_initialize(&parser);
    const absl::Cleanup end_parser = [&] { yaml_parser_delete(&parser); };
    yaml_parser_set_input_string(&parser, reinterpret_cast<const yaml_char_t*>(text.data()),
                                 text.size());
    for (bool more = true; more;) {
      yaml_event_t event;
      if (yaml_parser_parse(&parser, &event) == 0) return Explain(parser, text);
      const absl::Cleanup end_event = [&] { yaml_event_delete(&event); };
      line_ = static_cast<int>(event.start_mark.line) + 1;
      SLINKY_RETURN_IF_ERROR(Handle(event));
      if (skip_root_list_ && open_.size() == 1 && open_[0].subtree.node.kind == Kind::kList &&
          !open_[0].children.empty()) {
        return Close();
      }
      more = event.type != YAML_STREAM_END_EVENT;
    }
    return absl::OkStatus();
  }

  std::shared_ptr<const YamlNode> root() const { return {tree_, &tree_->root}; }
  // After an error that Mend can remove.
  std::optional<Slip> slip() const { return slip_; }

 private:
  // With the size that it has once its aliases are written out.
  struct Subtree {
    YamlNode node;
    size_t values = 1;
    size_t height = 1;
    size_t bytes = 0;
  };
  struct Collection {
    Subtree subtree;
    std::string anchor;
    std::vector<YamlNode> children;
  };

  absl::Status Handle(const yaml_event_t& event) {
    switch (event.type) {
      case YAML_SCALAR_EVENT:
        return AddScalar(event);
      case YAML_ALIAS_EVENT:
        return AddAlias(Chars(event.data.alias.anchor));
      case YAML_SEQUENCE_START_EVENT:
        return Open(Kind::kList, event.data.sequence_start.anchor);
      case YAML_MAPPING_START_EVENT:
        return Open(Kind::kMap, event.data.mapping_start.anchor);
      case YAML_SEQUENCE_END_EVENT:
      case YAML_MAPPING_END_EVENT:
        return Close();
      default:
        return absl::OkStatus();
    }
  }

  absl::Status AddScalar(const yaml_event_t& event) {
    const auto& scalar = event.data.scalar;
    const std::string_view text(Chars(scalar.value), scalar.length);
    Subtree subtree{.node = {Kind::kScalar, line_}, .bytes = text.size()};
    if (scalar.style == YAML_PLAIN_SCALAR_STYLE && scalar.tag == nullptr) {
      if (text.empty()) subtree.node.kind = Kind::kBlank;
      if (text == "~" || text == "null" || text == "Null" || text == "NULL") {
        subtree.node.kind = Kind::kNull;
      }
    }
    SLINKY_RETURN_IF_ERROR(Count(subtree.node.kind));
    if (subtree.node.kind == Kind::kScalar) Keep(std::span(text), &subtree.node);
    if (scalar.anchor != nullptr) anchors_[Chars(scalar.anchor)] = subtree;
    return Attach(subtree);
  }

  absl::Status AddAlias(const std::string& anchor) {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) {
      return Invalid("an alias lies within its own anchor, or has none before it");
    }
    const Subtree& subtree = found->second;
    aliased_ += subtree.values;
    aliased_bytes_ += subtree.bytes;
    if (aliased_ > kMaxAliasedValues || aliased_bytes_ > kMaxAliasedBytes) {
      return TooLarge("aliases stand for more than ", kMaxAliasedValues, " values or ",
                      kMaxAliasedBytes >> 20, " MiB; write them out");
    }
    SLINKY_RETURN_IF_ERROR(CheckDepth(subtree.height));
    return Attach(subtree);
  }

  absl::Status Open(Kind kind, const yaml_char_t* anchor) {
    SLINKY_RETURN_IF_ERROR(Count(kind));
    if (++collections_ > kMaxYamlCollections) {
      return TooLarge("there are more than ", kMaxYamlCollections, " lists and maps");
    }
    open_.push_back({Subtree{YamlNode{kind, line_}}, anchor == nullptr ? "" : Chars(anchor)});
    return absl::OkStatus();
  }

  absl::Status Close() {
    Collection closed = std::move(open_.back());
    open_.pop_back();
    Keep(std::span<const YamlNode>(closed.children), &closed.subtree.node);
    if (!closed.anchor.empty()) anchors_[closed.anchor] = closed.subtree;
    return Attach(closed.subtree);
  }

  absl::Status Attach(const Subtree& child) {
    if (open_.empty()) {
      if (child.node.kind != Kind::kBlank) tree_->root = child.node;
      return absl::OkStatus();
    }
    open_.back().children.push_back(child.node);
    Subtree& parent = open_.back().subtree;
    parent.values += child.values;
    parent.bytes += child.bytes;
    parent.height = std::max(parent.height, child.height + 1);
    if (anchors_.size() <= kMaxAnchors) return absl::OkStatus();
    return TooLarge("there are more than ", kMaxAnchors, " anchors");
  }

  template <typename T>
  void Keep(std::span<const T> items, YamlNode* node) {
    if (items.empty()) return;
    node->data = std::memcpy(tree_->arena.allocate(items.size_bytes(), alignof(T)), items.data(),
                             items.size_bytes());
    node->size = static_cast<uint32_t>(items.size());
  }

  absl::Status Count(Kind kind) {
    if (++values_ > kMaxYamlValues)
      return TooLarge("there are more than ", kMaxYamlValues, " values");
    if (open_.empty() && kind != Kind::kBlank && tree_->root.kind != Kind::kBlank) {
      return Invalid("a second document begins here; keep one in a file");
    }
    return CheckDepth(1);
  }

  absl::Status CheckDepth(size_t height) const {
    if (open_.size() + height <= kMaxYamlDepth) return absl::OkStatus();
    return TooLarge("values are nested more than ", kMaxYamlDepth, " deep");
  }

  absl::Status Explain(const yaml_parser_t& parser, const std::string& text) {
    if (parser.problem == nullptr) return TooLarge("there is too little memory to read it");
    const std::string_view problem = parser.problem;
    if (problem == "found unexpected ':'") slip_ = {Slip::kBareColon, parser.problem_mark.index};
    if (problem == "did not find expected alphabetic or numeric character" &&
        parser.context != nullptr &&
        std::string_view(parser.context).starts_with("while scanning an a")) {
      slip_ = {Slip::kAnchorName, parser.problem_mark.index};
    }
    line_ = static_cast<int>(parser.problem_mark.line) + 1;
    const size_t begun = parser.context_mark.line + 1;
    const bool elsewhere = parser.context != nullptr && begun != static_cast<size_t>(line_);
    return Invalid(absl::StrCat(
        parser.problem, elsewhere ? absl::StrCat(" ", parser.context, " from line ", begun) : "",
        text.find("\n\t") == std::string::npos ? "" : "; indent with spaces only"));
  }

  absl::Status Invalid(const std::string& fault) const {
    return absl::InvalidArgumentError(origin_.Locate(line_, "not valid YAML or JSON: " + fault));
  }

  absl::Status TooLarge(const auto&... words) const {
    return absl::ResourceExhaustedError(origin_.Locate(line_, absl::StrCat(words...)));
  }

  const Origin& origin_;
  const bool skip_root_list_;
  const std::shared_ptr<Tree> tree_ = std::make_shared<Tree>();
  std::vector<Collection> open_;
  std::map<std::string, Subtree> anchors_;
  int line_ = 1;
  size_t values_ = 0;
  size_t collections_ = 0;
  size_t aliased_ = 0;
  size_t aliased_bytes_ = 0;
  std::optional<Slip> slip_;
};

}  // namespace

int64_t MemoryToRead(size_t text_bytes) {
  // Texts are counted in steps, and one within the first takes about what a thread's stack does.
  constexpr size_t kStep = 64 << 10;
  // At worst each two bytes are a node of 16, which is copied once, and a number in the message.
  // The text itself is copied a few times too.
  constexpr size_t kBytesPerByte = 24;
  return text_bytes <= kStep
             ? 0
             : static_cast<int64_t>((text_bytes / kStep + 1) * kStep * kBytesPerByte);
}

std::string Origin::Place(int line) const {
  return has_lines && !name.empty() ? absl::StrCat(name, ":", line) : name;
}

std::string Origin::Locate(int line, const std::string& message) const {
  return name.empty() ? message : absl::StrCat(Place(line), ": ", message);
}

absl::StatusOr<std::shared_ptr<const YamlNode>> ParseYaml(std::string_view bytes,
                                                          const Origin& origin,
                                                          bool skip_root_list) {
  absl::StatusOr<std::string> decoded = text::Decode(bytes);
  if (!decoded.ok()) {
    return absl::InvalidArgumentError(origin.Locate(1, std::string(decoded.status().message())));
  }
  std::string text = MendYaml(*std::move(decoded));
  for (size_t repeated = 0;; repeated += text.size()) {
    TreeBuilder builder(origin, skip_root_list);
    const absl::Status status = builder.Parse(text);
    if (status.ok()) return builder.root();
    if (!builder.slip() || repeated > kMaxRepeatedBytes || !Mend(*builder.slip(), text))
      return status;
  }
}

}  // namespace slinky::files
