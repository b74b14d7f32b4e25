#include "proto/files/yaml_text.h"

#include <algorithm>
#include <utility>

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

// Tabs that indent nothing: on a line that is blank or a comment, and after the dash of an entry.
std::string ReplaceIdleTabs(std::string text) {
  for (size_t begin = 0; begin < text.size();
       begin = std::min(text.find('\n', begin), text.size()) + 1) {
    const size_t first = std::min(text.find_first_not_of(" \t", begin), text.size());
    if (first == text.size() || text[first] == '\n' || text[first] == '#') {
      std::replace(&text[begin], &text[first], '\t', ' ');
    } else if (text.compare(first, 2, "-\t") == 0) {
      const size_t entry = std::min(text.find_first_not_of(" \t", first + 1), text.size());
      std::replace(&text[first], &text[entry], '\t', ' ');
    }
  }
  return text;
}

// They are mostly Windows's dashes and quotation marks in a comment, read as Latin-1.
std::string ReplaceControlCharacters(std::string text) {
  for (size_t at = 0; at < text.size(); ++at) {
    const auto byte = static_cast<unsigned char>(text[at]);
    if ((byte < ' ' && byte != '\t' && byte != '\n') || byte == 0x7F) text[at] = '?';
    // U+0080 to U+009F become U+00BF, an inverted question mark.
    if (byte == 0xC2 && static_cast<unsigned char>(text[at + 1]) < 0xA0) text[++at] = '\xBF';
  }
  return text;
}

}  // namespace

std::string MendYaml(std::string text) {
  for (const auto mend :
       {ExpandIndentingTabs, CommentOutForeignLines, ReplaceIdleTabs, ReplaceControlCharacters}) {
    text = mend(std::move(text));
  }
  return text;
}

}  // namespace slinky::files
