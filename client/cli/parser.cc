#include "client/cli/parser.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cmath>
#include <iostream>
#include <optional>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/cli/help.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/names.h"

namespace slinky::cli {
namespace {

// Each Store gives what is wrong with the word, or nothing.
std::string Store(const std::string& word, std::string* target) {
  *target = word;
  return "";
}

std::string Store(const std::string& word, std::vector<std::string>* target) {
  target->push_back(word);
  return "";
}

std::string Store(const std::string& word, bool* target) {
  return absl::SimpleAtob(word, target) ? "" : "is neither true nor false";
}

std::string Store(const std::string& word, double* target) {
  return absl::SimpleAtod(word, target) && std::isfinite(*target) ? "" : "is not a finite number";
}

template <typename Integer>
std::string Store(const std::string& word, Integer* target) {
  return absl::SimpleAtoi(word, target) ? "" : "is not a whole number within range";
}

template <typename T>
std::string Store(const std::string& word, std::optional<T>* target) {
  return Store(word, &target->emplace());
}

// CLI11 splits the command line into words for each argument, and Apply converts them.
class Binding {
 public:
  Binding(CLI::App& app, const Argument& argument) : argument_(argument) {
    if (std::holds_alternative<bool*>(argument.target)) {
      option_ = app.add_flag(argument.names);
      return;
    }
    option_ = app.add_option(argument.names)->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
    if (argument.positional() && argument.repeats()) option_->expected(1, -1)->allow_extra_args();
  }

  // Of an option that is given twice and takes one value, the last counts.
  absl::Status Apply() const {
    const std::string name = argument_.long_name();
    if (argument_.required && option_->results().empty()) {
      return absl::InvalidArgumentError(name + " is missing");
    }
    for (std::string word : option_->results()) {
      const auto& choices = argument_.choices;
      const auto choice = std::ranges::find_if(
          choices, [&](const std::string& c) { return absl::EqualsIgnoreCase(c, word); });
      if (choice != choices.end()) word = *choice;
      const std::string fault =
          !choices.empty() && choice == choices.end()
              ? "is not known; " + text::SuggestName(word, choices)
              : std::visit([&](auto* target) { return Store(word, target); }, argument_.target);
      if (!fault.empty()) {
        return absl::InvalidArgumentError(absl::StrCat(name, ": ", text::Quote(word), " ", fault));
      }
    }
    return absl::OkStatus();
  }

 private:
  Argument argument_;
  CLI::Option* option_;
};

// Takes the command's name out of `words`, stepping over shared options that come before it.
std::string TakeName(std::vector<std::string>& words, const Arguments& shared) {
  std::string name;
  for (size_t i = 0; i < words.size();) {
    if (words[i].starts_with('-')) {
      const bool has_value = std::ranges::any_of(shared.list(), [&](const Argument& argument) {
        return argument.names == words[i] && !argument.value_name.empty();
      });
      i += has_value ? 2 : 1;
      continue;
    }
    absl::StrAppend(&name, name.empty() ? "" : " ", words[i]);
    words.erase(words.begin() + static_cast<ptrdiff_t>(i));
    if (std::ranges::none_of(AllCommands(), [&](const CommandEntry& entry) {
          return entry.name.starts_with(name + " ");
        })) {
      break;
    }
  }
  return name;
}

absl::Status Unexpected(const std::string& word, const std::vector<Argument>& arguments) {
  if (!word.starts_with('-')) {
    return absl::InvalidArgumentError(text::Quote(word) + " is one argument too many");
  }
  std::vector<std::string> names;
  for (const Argument& argument : arguments) {
    if (argument.positional()) continue;
    names.push_back(argument.long_name());
  }
  const auto nearest = text::NearestName(word.substr(0, word.find('=')), names);
  return absl::InvalidArgumentError(absl::StrCat(
      text::Quote(word), " is not an option", nearest ? "; did you mean " + *nearest + "?" : ""));
}

absl::Status Parse(std::vector<std::string> words, const std::vector<Argument>& arguments) {
  CLI::App app;
  app.set_help_flag();
  app.allow_extras();
  std::vector<Binding> bindings;
  for (const Argument& argument : arguments) bindings.emplace_back(app, argument);
  try {
    std::ranges::reverse(words);
    app.parse(words);
  } catch (const CLI::ParseError& error) {
    return absl::InvalidArgumentError(error.what());
  }
  for (const std::string& word : app.remaining()) {
    if (word != "--") return Unexpected(word, arguments);
  }
  for (const Binding& binding : bindings) SLINKY_RETURN_IF_ERROR(binding.Apply());
  return absl::OkStatus();
}

absl::Status UnknownCommand(const std::string& name) {
  std::vector<std::string> names;
  for (const CommandEntry& entry : AllCommands()) names.push_back(entry.name);
  const auto nearest = text::NearestName(name, names);
  return absl::InvalidArgumentError(
      absl::StrCat(text::Quote(name), " is not a command; ",
                   nearest ? "did you mean " + *nearest + "?" : "`slinky --help` lists them"));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Command>> ParseCommandLine(int argc, char** argv,
                                                          const std::string& version,
                                                          Context& context) {
  std::ranges::sort(AllCommands(), {}, &CommandEntry::name);
  Arguments shared;
  context.Declare(shared);
  std::vector<std::string> words(argv + 1, argv + argc);
  if (!words.empty() && words[0] == "help") words[0] = "--help";
  const auto has = [&](const char* word) { return std::ranges::count(words, word) > 0; };
  const bool help = has("--help") || has("-h");
  const std::string name = TakeName(words, shared);

  const auto entry = std::ranges::find(AllCommands(), name, &CommandEntry::name);
  if (entry == AllCommands().end()) {
    const std::string prefix = name.empty() ? "" : name + " ";
    if (std::ranges::none_of(AllCommands(),
                             [&](const CommandEntry& e) { return e.name.starts_with(prefix); })) {
      return UnknownCommand(name);
    }
    if (has("--version")) {
      std::cout << "slinky " << version << "\n";
      return nullptr;
    }
    (help ? std::cout : std::cerr) << Overview(prefix, shared);
    if (help) return nullptr;
    return absl::InvalidArgumentError("name a command");
  }

  std::unique_ptr<Command> command = entry->create();
  Arguments own;
  command->Declare(own);
  if (help) {
    std::cout << Help(*entry, own);
    return nullptr;
  }
  std::vector<Argument> arguments = own.list();
  arguments.insert(arguments.end(), shared.list().begin(), shared.list().end());
  if (const absl::Status parsed = Parse(words, arguments); !parsed.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat(parsed.message(), " (see `slinky ", name, " --help`)"));
  }
  return command;
}

}  // namespace slinky::cli
