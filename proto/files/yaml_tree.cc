#include "proto/files/yaml_tree.h"

#include <yaml-cpp/anchor.h>
#include <yaml-cpp/emitterstyle.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "absl/strings/str_cat.h"
#include "core/text/decode.h"

namespace slinky::files {
namespace {

using Kind = YamlNode::Kind;

constexpr size_t kMaxAliasedBytes = size_t{4} << 20;

// yaml-cpp's parser can only be stopped by an exception. ParseYaml catches it.
struct LimitExceeded : YAML::Exception {
  using YAML::Exception::Exception;
};

class TreeBuilder : public YAML::EventHandler {
 public:
  explicit TreeBuilder(std::string_view text) : text_(text) {}

  std::shared_ptr<const YamlNode> root() const { return root_; }

  void OnDocumentStart(const YAML::Mark& mark) override {
    // On some stray characters the parser starts empty documents without end.
    if (++documents_ > 8) throw YAML::Exception(mark, "unexpected character");
  }
  void OnDocumentEnd() override {}

  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const std::string_view rest = text_.substr(std::min<size_t>(mark.pos, text_.size()));
    const bool written = rest.starts_with('~') || rest.starts_with("null") ||
                         rest.starts_with("Null") || rest.starts_with("NULL");
    Open(written ? Kind::kNull : Kind::kBlank, mark, anchor);
    Close();
  }

  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& value) override {
    Open(Kind::kScalar, mark, anchor).text = value;
    open_.back().bytes = value.size();
    Close();
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) throw YAML::Exception(mark, "an alias lies within its own anchor");
    const Subtree& subtree = found->second;
    aliased_ += subtree.values;
    aliased_bytes_ += subtree.bytes;
    if (aliased_ > kMaxAliasedValues || aliased_bytes_ > kMaxAliasedBytes) {
      throw LimitExceeded(
          mark, absl::StrCat("aliases stand for more than ", kMaxAliasedValues, " values or ",
                             kMaxAliasedBytes >> 20, " MiB; write them out"));
    }
    CheckDepth(mark, subtree.height);
    Attach(subtree);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    Open(Kind::kList, mark, anchor);
  }
  void OnSequenceEnd() override { Close(); }

  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    Open(Kind::kMap, mark, anchor);
  }
  void OnMapEnd() override { Close(); }

 private:
  // With the size that it has once its aliases are written out.
  struct Subtree {
    std::shared_ptr<YamlNode> node;
    YAML::anchor_t anchor;
    size_t values = 1;
    size_t height = 1;
    size_t bytes = 0;
  };

  void CheckDepth(const YAML::Mark& mark, size_t height) const {
    if (open_.size() + height <= kMaxYamlDepth) return;
    throw LimitExceeded(mark, absl::StrCat("values are nested more than ", kMaxYamlDepth, " deep"));
  }

  YamlNode& Open(Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    CheckDepth(mark, 1);
    if (++values_ > kMaxYamlValues) {
      throw LimitExceeded(mark, absl::StrCat("there are more than ", kMaxYamlValues, " values"));
    }
    if (open_.empty() && kind != Kind::kBlank && root_->kind != Kind::kBlank) {
      throw YAML::Exception(mark, "a second document begins here; keep one in a file");
    }
    open_.push_back({std::make_shared<YamlNode>(YamlNode{kind, mark.line + 1}), anchor});
    return *open_.back().node;
  }

  void Close() {
    const Subtree subtree = std::move(open_.back());
    open_.pop_back();
    if (subtree.anchor != YAML::NullAnchor) anchors_[subtree.anchor] = subtree;
    Attach(subtree);
  }

  void Attach(const Subtree& child) {
    if (open_.empty()) {
      if (child.node->kind != Kind::kBlank) root_ = child.node;
      return;
    }
    Subtree& parent = open_.back();
    parent.node->children.push_back(child.node);
    parent.values += child.values;
    parent.bytes += child.bytes;
    parent.height = std::max(parent.height, child.height + 1);
  }

  std::string_view text_;
  std::shared_ptr<const YamlNode> root_ = std::make_shared<YamlNode>();
  std::vector<Subtree> open_;
  std::map<YAML::anchor_t, Subtree> anchors_;
  size_t values_ = 0;
  size_t aliased_ = 0;
  size_t aliased_bytes_ = 0;
  int documents_ = 0;
};

// YAML forbids tabs in indentation, but their meaning is plain where no line begins with a space.
std::string ExpandIndentingTabs(std::string text) {
  if (text.find("\n\t") == std::string::npos || text.find("\n ") != std::string::npos) return text;
  std::string expanded;
  bool indenting = true;
  for (const char c : text) {
    if (indenting && c == '\t') {
      expanded.append("  ");
    } else {
      expanded.push_back(c);
      indenting = c == '\n';
    }
  }
  return expanded;
}

// Makes comments of lines that come with pasted text: Markdown's fences, and JavaScript's comments.
std::string CommentOutForeignLines(std::string text) {
  for (size_t at = text.find_first_not_of(" \t"); at != std::string::npos;
       at = text.find_first_not_of(" \t\n", text.find('\n', at))) {
    if (text.compare(at, 3, "```") == 0 || text.compare(at, 2, "//") == 0) text[at] = '#';
  }
  return text;
}

}  // namespace

std::string Origin::Place(int line) const {
  return has_lines && !name.empty() ? absl::StrCat(name, ":", line) : name;
}

std::string Origin::Locate(int line, const std::string& message) const {
  return name.empty() ? message : absl::StrCat(Place(line), ": ", message);
}

absl::StatusOr<std::shared_ptr<const YamlNode>> ParseYaml(std::string_view bytes,
                                                          const Origin& origin) {
  absl::StatusOr<std::string> decoded = text::Decode(bytes);
  if (!decoded.ok()) {
    return absl::InvalidArgumentError(origin.Locate(1, std::string(decoded.status().message())));
  }
  const std::string text = CommentOutForeignLines(ExpandIndentingTabs(*std::move(decoded)));
  std::istringstream stream(text);
  TreeBuilder builder(text);
  try {
    YAML::Parser parser(stream);
    while (parser.HandleNextDocument(builder)) {
    }
  } catch (const LimitExceeded& error) {
    return absl::ResourceExhaustedError(origin.Locate(error.mark.line + 1, error.msg));
  } catch (const YAML::Exception& error) {
    const char* hint = text.find("\n\t") == std::string::npos ? "" : "; indent with spaces only";
    return absl::InvalidArgumentError(
        origin.Locate(error.mark.line + 1,
                      absl::StrCat("not valid YAML or JSON: ", text::Printable(error.msg), hint)));
  }
  return builder.root();
}

}  // namespace slinky::files
