// Shell completion. The scripts pass the line back to the program, so they never go out of date.
#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/cli/command.h"
#include "client/cli/completion/scripts.h"
#include "client/cli/terminal.h"
#include "proto/files/output_file.h"
#include "slinky/v1/scenario.pb.h"

namespace slinky::cli {
namespace {

using Words = std::set<std::string>;

// The next part of a path for --set: "slinky." or "duration=".
Words FieldPaths(const std::string& typed) {
  const google::protobuf::Descriptor* type = v1::Scenario::descriptor();
  std::vector<std::string> parts = absl::StrSplit(typed, '.');
  parts.pop_back();
  std::string prefix;
  for (const std::string& part : parts) {
    const auto* field = type->FindFieldByName(part);
    if (field == nullptr || field->message_type() == nullptr) return {};
    type = field->message_type();
    absl::StrAppend(&prefix, part, ".");
  }
  Words paths;
  for (int i = 0; i < type->field_count(); ++i) {
    const auto& field = *type->field(i);
    const bool has_parts =
        field.message_type() && !field.is_repeated() && field.message_type()->field_count() > 0;
    paths.insert(absl::StrCat(prefix, field.name(), has_parts ? "." : "="));
  }
  return paths;
}

const Argument* FindOption(const Arguments& arguments, const std::string& word) {
  for (const Argument& argument : arguments.list()) {
    const std::string short_name = argument.names.substr(0, argument.names.find(','));
    if (!argument.positional() && (word == argument.long_name() || word == short_name)) {
      return &argument;
    }
  }
  return nullptr;
}

// The words that continue the name of a command.
Words NamesAfter(const std::string& name) {
  const std::string prefix = name.empty() ? "" : name + " ";
  Words names;
  for (const CommandEntry& entry : AllCommands()) {
    if (!entry.name.starts_with(prefix)) continue;
    const std::string rest = entry.name.substr(prefix.size());
    names.insert(rest.substr(0, rest.find(' ')));
  }
  return names;
}

// All that could stand in place of `typed`, after the words `before`.
Words Candidates(const std::vector<std::string>& before, const std::string& typed) {
  Context context;
  Arguments arguments;
  context.Declare(arguments);
  std::string name;
  std::unique_ptr<Command> command;
  const Argument* awaiting_value = nullptr;
  for (const std::string& word : before) {
    if (std::exchange(awaiting_value, nullptr) != nullptr) continue;
    if (const Argument* option = FindOption(arguments, word)) {
      if (!option->value_name.empty()) awaiting_value = option;
    } else if (NamesAfter(name).contains(word)) {
      absl::StrAppend(&name, name.empty() ? "" : " ", word);
      const auto entry = std::ranges::find(AllCommands(), name, &CommandEntry::name);
      if (entry != AllCommands().end()) (command = entry->create())->Declare(arguments);
    }
  }
  if (awaiting_value != nullptr) {
    if (awaiting_value->names == "--set") return FieldPaths(typed);
    return {awaiting_value->choices.begin(), awaiting_value->choices.end()};
  }
  Words words = typed.starts_with('-') ? Words{"--help"} : NamesAfter(name);
  for (const Argument& argument : arguments.list()) {
    if (argument.positional()) {
      words.insert(argument.choices.begin(), argument.choices.end());
    } else if (typed.starts_with('-')) {
      words.insert(argument.long_name());
    }
  }
  return words;
}

class Completion : public Command {
  void Declare(Arguments& arguments) override {
    arguments.Positional("SHELL", "Which script", &shell_)
        .Choices({"bash", "zsh", "fish"})
        .Required(false);
    arguments.Option("--line", "TEXT", "For the scripts: list what can complete this line", &line_);
    arguments.Example("source <(slinky completion bash)");
  }

  absl::Status Run(Context& /*context*/) override {
    if (line_.empty()) {
      return files::WriteFile("-", CompletionScript(shell_));
    }
    const size_t last_space = line_.rfind(' ');
    const std::string typed = line_.substr(last_space + 1);
    const std::vector<std::string> before =
        absl::StrSplit(line_.substr(0, last_space), ' ', absl::SkipEmpty());
    for (const std::string& word : Candidates(before, typed)) {
      if (word.starts_with(typed)) Print(word);
    }
    return absl::OkStatus();
  }

  std::string shell_ = "bash";
  std::string line_;
};

const Registration<Completion> kCompletion("completion", Topic::kOther,
                                           "Print a script that completes commands in your shell");

}  // namespace
}  // namespace slinky::cli
