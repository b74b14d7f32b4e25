#include "proto/files/yaml_text.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "absl/strings/str_split.h"
#include "core/text/decode.h"

namespace slinky::files {
namespace {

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

// Whether a line, without its indentation, begins with "name:" or with the dash of an entry.
bool BeginsEntry(std::string_view content) {
  const size_t stop = content.find_first_of(":,#{}[]");
  return content.starts_with("- ") || (stop != std::string_view::npos && content[stop] == ':');
}

// Indentation matters only before an entry. Elsewhere tabs become spaces, and brackets that stand
// right under their name are moved in.
std::string MendIndentation(std::string text) {
  std::string mended;
  mended.reserve(text.size());
  bool value_is_due = false;
  for (const absl::string_view whole : absl::StrSplit(text, '\n')) {
    const size_t begin = mended.size();
    std::string_view content(whole.data(), whole.size());
    const size_t indent = std::min(content.find_first_not_of(" \t"), content.size());
    content.remove_prefix(indent);
    if (value_is_due && (content.starts_with('{') || content.starts_with('['))) mended += ' ';
    mended.append(whole.data(), whole.size()).push_back('\n');
    const size_t blanks = std::min(mended.find_first_not_of(" \t-", begin), mended.size());
    const size_t kept = content.starts_with("-\t") || BeginsEntry(content) ? indent : 0;
    std::replace(&mended[begin + kept], &mended[blanks], '\t', ' ');
    const std::string_view code = text::Trim(content.substr(0, content.find('#')));
    if (!code.empty()) value_is_due = code.ends_with(':');
  }
  mended.pop_back();
  return mended;
}

// They are mostly Windows's dashes and quotation marks in a comment, read as Latin-1.
std::string ReplaceControlCharacters(std::string text) {
  for (size_t at = 0; at < text.size(); ++at) {
    const auto byte = static_cast<unsigned char>(text[at]);
    if ((byte < ' ' && byte != '\t' && byte != '\n') || byte == 0x7F) text[at] = '?';
    // U+0080 to U+009F become U+00BF, an inverted question mark.
    if (byte == 0xC2 && static_cast<unsigned char>(text[at + 1]) < 0xA0) text[++at] = '\xBF';
    // libyaml would end a comment at Unicode's separators of lines and paragraphs.
    if (byte == 0xE2 && text[at + 1] == '\x80' &&
        (text[at + 2] == '\xA8' || text[at + 2] == '\xA9')) {
      text.replace(at, 3, 3, ' ');
    }
  }
  return text;
}

}  // namespace

std::string MendYaml(std::string text) {
  for (const auto mend :
       {ExpandIndentingTabs, CommentOutForeignLines, MendIndentation, ReplaceControlCharacters}) {
    text = mend(std::move(text));
  }
  return text;
}

}  // namespace slinky::files
