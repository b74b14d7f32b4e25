// How a command joins the `slinky` program. Each is one file in commands/:
//
//   class Greet : public Command {
//     void Declare(Arguments& arguments) override { arguments.Positional("NAME", "Whom", &name_); }
//     absl::Status Run(Context& context) override { … }
//     std::string name_;
//   };
//   const Registration<Greet> kGreet("greet", Topic::kOther, "Say hello");
#ifndef SLINKY_CLIENT_CLI_COMMAND_H_
#define SLINKY_CLIENT_CLI_COMMAND_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/client.h"

namespace slinky::cli {

// One thing on a command line, and where its value goes.
struct Argument {
  // What a target holds beforehand is the default. A bool is a flag, and a vector repeats.
  using Target =
      std::variant<bool*, std::string*, int*, int64_t*, uint64_t*, double*, std::optional<int>*,
                   std::optional<double>*, std::vector<std::string>*>;

  Argument& Required(bool value = true) {
    required = value;
    return *this;
  }
  // The only values allowed. They may be typed in any case; the target gets them as given here.
  Argument& Choices(std::vector<std::string> values) {
    choices = std::move(values);
    return *this;
  }

  bool positional() const { return names[0] != '-'; }
  bool repeats() const { return std::holds_alternative<std::vector<std::string>*>(target); }
  std::string long_name() const { return names.substr(names.find(',') + 1); }

  std::string names;
  std::string value_name;
  std::string help;
  Target target;
  bool required = false;
  std::vector<std::string> choices;
};

// What a command takes.
class Arguments {
 public:
  // Required unless told otherwise. `name` is in capitals, such as "JOB".
  Argument& Positional(std::string name, std::string help, Argument::Target target) {
    return list_.emplace_back(Argument{std::move(name), "", std::move(help), target, true});
  }
  // Such as Option("-o,--output", "FILE", "Where to write", &output_).
  Argument& Option(std::string names, std::string value_name, std::string help,
                   Argument::Target target) {
    return list_.emplace_back(
        Argument{std::move(names), std::move(value_name), std::move(help), target});
  }
  Argument& Flag(std::string names, std::string help, bool* target) {
    return Option(std::move(names), "", std::move(help), target);
  }
  // A whole command line for the end of --help.
  void Example(std::string line) { examples_.push_back(std::move(line)); }

  const std::vector<Argument>& list() const { return list_; }
  const std::vector<std::string>& examples() const { return examples_; }

 private:
  std::vector<Argument> list_;
  std::vector<std::string> examples_;
};

// What all commands share: the options that choose the server.
class Context {
 public:
  void Declare(Arguments& arguments);

  // The chosen server, or else the private one.
  absl::StatusOr<client::Client> Connect() const;

 private:
  client::ConnectionOptions options_ = client::OptionsFromEnvironment();
  std::vector<std::string> servers_;
  std::string token_file_;
  std::optional<double> retry_seconds_;
};

class Command {
 public:
  virtual ~Command() = default;

  virtual void Declare(Arguments& arguments) = 0;
  // Results go to standard output. An error is printed for the command, and exits non-zero.
  virtual absl::Status Run(Context& context) = 0;
};

// The headings of --help.
enum class Topic { kSimulate, kJobs, kModels, kOther };

struct CommandEntry {
  std::string name;  // Two words, such as "model import", make a subcommand.
  Topic topic;
  std::string summary;
  std::function<std::unique_ptr<Command>()> create;
};

std::vector<CommandEntry>& AllCommands();

template <typename T>
struct Registration {
  Registration(const char* name, Topic topic, const char* summary) {
    AllCommands().push_back({name, topic, summary, [] { return std::make_unique<T>(); }});
  }
};

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_COMMAND_H_
