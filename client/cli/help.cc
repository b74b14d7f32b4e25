#include "client/cli/help.h"

#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"

namespace slinky::cli {
namespace {

constexpr size_t kHelpColumn = 28;
constexpr size_t kHelpWidth = 100;

// A label, and beside it a text that wraps.
std::string HelpLine(const std::string& label, const std::string& text) {
  std::string out = "  " + label;
  size_t column = out.size();
  const std::vector<std::string> words = absl::StrSplit(text, ' ');
  for (const std::string& word : words) {
    const bool first = out.size() == label.size() + 2;
    if (first ? column + 2 > kHelpColumn : column + 1 + word.size() > kHelpWidth) {
      out += "\n";
      column = 0;
    }
    const size_t gap = column < kHelpColumn ? kHelpColumn - column : 1;
    out.append(gap, ' ').append(word);
    column += gap + word.size();
  }
  return out + "\n";
}

std::string HelpLines(const Arguments& arguments) {
  std::string out;
  for (const Argument& argument : arguments.list()) {
    const size_t comma = argument.names.find(',');
    std::string label = argument.names;
    if (comma != std::string::npos) label.insert(comma + 1, " ");
    if (!argument.value_name.empty()) absl::StrAppend(&label, " ", argument.value_name);
    std::string help = argument.help;
    if (!argument.choices.empty()) {
      absl::StrAppend(&help, " [", absl::StrJoin(argument.choices, ", "), "]");
    }
    out += HelpLine(label, help);
  }
  return out;
}

}  // namespace

std::string Overview(const std::string& prefix, const Arguments& shared) {
  constexpr std::pair<Topic, const char*> kTopics[] = {{Topic::kSimulate, "Simulate"},
                                                       {Topic::kJobs, "Jobs"},
                                                       {Topic::kModels, "Models"},
                                                       {Topic::kOther, "Other"}};
  std::string out = "Simulates helical springs and rods.\n\nUsage: slinky COMMAND [OPTIONS]\n";
  for (const auto& [topic, heading] : kTopics) {
    std::string lines;
    for (const CommandEntry& entry : AllCommands()) {
      if (entry.topic != topic || !entry.name.starts_with(prefix)) continue;
      lines += HelpLine(entry.name, entry.summary);
    }
    if (!lines.empty()) absl::StrAppend(&out, "\n", heading, ":\n", lines);
  }
  return absl::StrCat(out, "\nFor all commands:\n", HelpLines(shared),
                      HelpLine("-h, --help", "Show a command's options and examples"),
                      HelpLine("--version", "Show the version"),
                      "\nTo begin:\n  slinky init my.yaml && slinky run my.yaml -o my.svg\n");
}

std::string Help(const CommandEntry& entry, const Arguments& arguments) {
  std::string out = absl::StrCat(entry.summary, ".\n\nUsage: slinky ", entry.name);
  for (const Argument& argument : arguments.list()) {
    const bool positional = argument.positional();
    if (!positional && !argument.required) continue;
    const std::string word =
        positional ? argument.names + (argument.repeats() ? "..." : "")
                   : argument.names.substr(0, argument.names.find(',')) + " " + argument.value_name;
    absl::StrAppend(&out, " ", argument.required ? word : "[" + word + "]");
  }
  absl::StrAppend(&out, " [OPTIONS]\n\n", HelpLines(arguments));
  if (!arguments.examples().empty()) {
    absl::StrAppend(&out, "\nExamples:\n  ", absl::StrJoin(arguments.examples(), "\n  "), "\n");
  }
  return out + "\n`slinky --help` lists the options that choose a server.\n";
}

}  // namespace slinky::cli
