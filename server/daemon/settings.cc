#include "server/daemon/settings.h"

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <functional>
#include <optional>
#include <type_traits>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/names.h"
#include "proto/convert/fields.h"
#include "server/daemon/machine.h"
#include "server/daemon/values.h"

namespace slinky::server {
namespace {

constexpr size_t kMaxFileBytes = 1 << 20;

using Setter = std::function<absl::Status(const std::string&)>;

struct Option {
  std::string name;
  // Empty for a switch.
  std::string placeholder;
  // Empty: as the struct has it.
  std::string fallback;
  std::string help;
  Setter set;
};

// One value, and where it was given.
struct Assignment {
  std::string place;
  std::string name;
  std::string value;
};

template <typename T, typename Parse>
Setter Parsed(T& target, Parse parse) {
  return [&target, parse](const std::string& text) {
    SLINKY_ASSIGN_OR_RETURN(const auto value, parse(text));
    if constexpr (std::is_same_v<T, std::chrono::milliseconds>) {
      target = std::chrono::ceil<T>(std::chrono::duration<double>(value));
    } else {
      target = static_cast<T>(value);
    }
    return absl::OkStatus();
  };
}

template <typename T>
Setter Text(T& target) {
  return Parsed(target, [](const std::string& text) -> absl::StatusOr<std::string> {
    // As from a shell variable that is not set, which must not switch off TLS or tokens.
    if (text.empty()) return absl::InvalidArgumentError("is empty; give a value, or leave it out");
    return text;
  });
}

template <typename T>
Setter Count(T& target, int64_t low, int64_t high) {
  return Parsed(target, [=](const std::string& text) { return ParseCount(text, low, high); });
}

template <typename T>
Setter Choice(T& target, const std::map<std::string, T>& choices) {
  return Parsed(target, [choices](const std::string& text) -> absl::StatusOr<T> {
    const auto found = choices.find(absl::AsciiStrToLower(text));
    if (found != choices.end()) return found->second;
    std::vector<std::string> names;
    for (const auto& [name, value] : choices) names.push_back(name);
    return absl::InvalidArgumentError("is unknown; " + text::SuggestName(text, names));
  });
}

Setter List(std::vector<std::string>& target) {
  return [&target](const std::string& text) {
    target = ParseList(text);
    return absl::OkStatus();
  };
}

// A quarter is left for the program itself, its caches, requests in transit and estimates that fall
// short.
std::string DefaultMemory() { return absl::StrCat(UsableMemory() / 4 * 3 >> 20, "MiB"); }

// A row without a setter is a heading.
std::vector<Option> OptionsOf(Settings& s, std::string& file) {
  namespace level = spdlog::level;
  store::NatsOptions& nats = s.store.nats;
  // clang-format off
  return {
      {.help = "Serving"},
      {"listen", "ADDRESS", "127.0.0.1:7450", "HOST:PORT or unix:PATH for gRPC", Text(s.listen)},
      {"http", "ADDRESS", "off", "HOST:PORT for the dashboard, HTTP API and metrics", Text(s.http)},
      {"http-origins", "LIST", "", "other web pages that may call the HTTP API",
       List(s.http_origins)},
      {"data", "FOLDER", "slinky-data", "where jobs and models are kept", Text(s.store.folder)},
      {"workers", "N", absl::StrCat(UsableCores()), "long jobs at once, and as many short ones",
       Count(s.workers, 0, 1024)},
      {"config", "FILE", "", "settings, as lines of 'name = value'", Text(file)},
      {.help = "Access"},
      {"tls-cert", "FILE", "", "the server's certificate chain (PEM)", Text(s.tls_certificate)},
      {"tls-key", "FILE", "", "its private key (PEM)", Text(s.tls_key)},
      {"tls-client-ca", "FILE", "", "admit only clients that this authority signed (PEM)",
       Text(s.tls_client_ca)},
      {"tokens", "FILE", "", "lines of 'full TOKEN' or 'read TOKEN'", Text(s.tokens)},
      {"insecure", "", "", "listen beyond loopback without TLS or tokens",
       Parsed(s.insecure, ParseSwitch)},
      {.help = "Limits"},
      {"memory", "SIZE", DefaultMemory(), "for all jobs and sessions together",
       Parsed(s.memory_bytes, ParseBytes)},
      {"max-queue", "N", absl::StrCat(store::Options{}.max_queued), "jobs that may wait",
       Count(s.store.max_queued, 1, 100'000'000)},
      {"max-job-time", "TIME", "", "the longest that a job may run",
       Parsed(s.max_job_seconds, ParseSeconds)},
      {"max-attempts", "N", absl::StrCat(store::Options{}.max_attempts),
       "crashes in a row before a job fails", Count(s.store.max_attempts, 1, 1'000'000)},
      {"max-streams", "N", "1000", "open streams, waits and uploads",
       Count(s.max_streams, 0, 100'000)},
      {"max-sessions", "N", "64", "open sessions", Count(s.max_sessions, 0, 100'000)},
      {"max-message", "SIZE", "32MiB", "the largest request",
       Parsed(s.max_message_bytes, ParseBytes)},
      {.help = "Storage"},
      {"quota", "SIZE", "", "the most that may be stored", Parsed(s.store.quota_bytes, ParseBytes)},
      {"retention", "TIME", "", "remove jobs this long after they end",
       Parsed(s.store.retention, ParseSeconds)},
      {"sync", "", "", "wait for the disk at each change, against power cuts",
       Parsed(s.store.sync, ParseSwitch)},
      {"restore", "FILE", "", "put a backup in --data, set aside what is there, and exit",
       Text(s.restore)},
      {.help = "Cluster"},
      {"nats", "URLS", "", "keep everything in NATS JetStream instead of --data", Text(nats.urls)},
      {"nats-prefix", "NAME", store::NatsOptions{}.prefix, "begins its streams' names",
       Text(nats.prefix)},
      {"nats-replicas", "N", "", "copies to keep; three if NATS is clustered",
       Count(nats.replicas, 0, 5)},
      {"nats-credentials", "FILE", "", "a .creds file, TOKEN or USER:PASSWORD",
       Text(nats.credentials)},
      {"nats-tls-ca", "FILE", "", "the authority that signed NATS (PEM)", Text(nats.tls_ca)},
      {"nats-tls-cert", "FILE", "", "a client certificate (PEM)", Text(nats.tls_certificate)},
      {"nats-tls-key", "FILE", "", "its private key (PEM)", Text(nats.tls_key)},
      {"nats-lease", "TIME", absl::StrCat(store::NatsOptions{}.lease.count(), "ms"),
       "silence after which a job goes to another worker", Parsed(nats.lease, ParseSeconds)},
      {"nats-timeout", "TIME", absl::StrCat(store::NatsOptions{}.timeout.count(), "ms"),
       "the longest wait for NATS", Parsed(nats.timeout, ParseSeconds)},
      {.help = "Running"},
      {"drain", "TIME", "10s", "the longest wait for jobs after SIGTERM",
       Parsed(s.drain_seconds, ParseSeconds)},
      {"idle-exit", "TIME", "", "exit after this long with no call or job",
       Parsed(s.idle_exit_seconds, ParseSeconds)},
      {"ready-fd", "N", "", "write the addresses there, and close it, once serving",
       Count(s.ready_descriptor, 1, 1'000'000)},
      {"log-format", "FORMAT", "json", "json or text",
       Choice(s.log_format, {{"json", LogFormat::kJson}, {"text", LogFormat::kText}})},
      {"log-level", "LEVEL", "info", "debug, info, warning, error or off",
       Choice(s.log_level, {{"debug", level::debug}, {"info", level::info}, {"warn", level::warn},
                            {"warning", level::warn}, {"error", level::err}, {"off", level::off}})},
  };
  // clang-format on
}

const Option* Find(const std::vector<Option>& options, const std::string& name) {
  const std::string folded = text::FoldName(name);
  const auto found = std::find_if(options.begin(), options.end(), [&](const Option& option) {
    return option.set && text::FoldName(option.name) == folded;
  });
  return found == options.end() ? nullptr : &*found;
}

absl::Status Unknown(const std::vector<Option>& options, const Assignment& assignment) {
  std::vector<std::string> names;
  for (const Option& option : options) {
    if (option.set) names.push_back(option.name);
  }
  const std::optional<std::string> nearest = text::NearestName(assignment.name, names);
  return absl::InvalidArgumentError(
      absl::StrCat(assignment.place, ": there is no such setting; ",
                   nearest ? "did you mean " + *nearest + "?" : "see slinkyd --help"));
}

absl::Status Apply(const std::vector<Option>& options, const std::vector<Assignment>& assignments) {
  for (const Assignment& assignment : assignments) {
    const Option* option = Find(options, assignment.name);
    if (option == nullptr) return Unknown(options, assignment);
    SLINKY_RETURN_IF_ERROR(
        convert::Prefixed(absl::StrCat(assignment.place, ": ", text::Quote(assignment.value), " "),
                          option->set(assignment.value)));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Assignment>> FromFlags(const std::vector<Option>& options,
                                                  const std::vector<std::string>& flags) {
  std::vector<Assignment> assignments;
  for (size_t i = 0; i < flags.size(); ++i) {
    const size_t equals = flags[i].find('=');
    const std::string flag = flags[i].substr(0, equals);
    if (!flag.starts_with("--")) {
      return absl::InvalidArgumentError(text::Quote(flag) + " is no flag; see slinkyd --help");
    }
    Assignment assignment{.place = text::Printable(flag), .name = flag.substr(2), .value = "true"};
    const Option* option = Find(options, assignment.name);
    if (option == nullptr) return Unknown(options, assignment);
    if (equals != std::string::npos) {
      assignment.value = flags[i].substr(equals + 1);
    } else if (!option->placeholder.empty()) {
      if (++i == flags.size() || flags[i].starts_with("--")) {
        return absl::InvalidArgumentError(absl::StrCat(flag, ": needs its ", option->placeholder));
      }
      assignment.value = flags[i];
    }
    assignments.push_back(std::move(assignment));
  }
  return assignments;
}

// Other variables that begin with SLINKYD_ are passed over: Kubernetes sets some for each service.
std::vector<Assignment> FromEnvironment(const std::vector<Option>& options,
                                        const std::map<std::string, std::string>& environment) {
  std::vector<Assignment> assignments;
  for (const Option& option : options) {
    const std::string variable =
        "SLINKYD_" + absl::AsciiStrToUpper(absl::StrReplaceAll(option.name, {{"-", "_"}}));
    const auto found = environment.find(variable);
    if (option.set && found != environment.end() && !found->second.empty()) {
      assignments.push_back({variable, option.name, found->second});
    }
  }
  return assignments;
}

// What stands after the '=': bare or in quotes, and perhaps followed by a comment.
std::optional<std::string> ValueOf(std::string_view rest) {
  rest = text::Trim(rest);
  if (!rest.starts_with('"') && !rest.starts_with('\'')) {
    if (rest.starts_with('#')) return "";
    return std::string(text::Trim(rest.substr(0, std::min(rest.find(" #"), rest.find("\t#")))));
  }
  const size_t close = rest.find(rest[0], 1);
  if (close == std::string_view::npos) return std::nullopt;
  const std::string_view after = text::Trim(rest.substr(close + 1));
  if (!after.empty() && !after.starts_with('#')) return std::nullopt;
  return std::string(rest.substr(1, close - 1));
}

absl::StatusOr<std::vector<Assignment>> FromFile(const std::string& path) {
  std::vector<Assignment> assignments;
  if (path.empty()) return assignments;
  SLINKY_ASSIGN_OR_RETURN(const std::string bytes, text::ReadFile(path, kMaxFileBytes));
  const absl::StatusOr<std::string> decoded = text::Decode(bytes);
  SLINKY_RETURN_IF_ERROR(convert::Prefixed(path + ": ", decoded.status()));
  const std::vector<std::string> lines = absl::StrSplit(*decoded, '\n');
  for (size_t i = 0; i < lines.size(); ++i) {
    const std::string_view line = text::Trim(lines[i]);
    if (line.empty() || line.starts_with('#')) continue;
    const std::string place = absl::StrCat(path, ":", i + 1);
    const size_t equals = line.find_first_of("=:");
    const auto value =
        equals == std::string_view::npos ? std::nullopt : ValueOf(line.substr(equals + 1));
    if (!value) return absl::InvalidArgumentError(place + ": is not of the form 'name = value'");
    const std::string name(text::Trim(line.substr(0, equals)));
    if (text::FoldName(name) == "config") {
      return absl::InvalidArgumentError(place + ": one file of settings cannot name another");
    }
    assignments.push_back({absl::StrCat(place, ": ", text::Printable(name)), name, *value});
  }
  return assignments;
}

absl::Status CheckTogether(const Settings& settings) {
  const char* fault = nullptr;
  if (settings.tls_certificate.empty() != settings.tls_key.empty()) {
    fault = "--tls-cert and --tls-key: give both or neither";
  } else if (!settings.tls_client_ca.empty() && settings.tls_key.empty()) {
    fault = "--tls-client-ca: needs TLS; give --tls-cert and --tls-key";
  } else if (settings.max_message_bytes < (1 << 20) || settings.max_message_bytes > (1 << 30)) {
    fault = "--max-message: is out of range; give a size from 1MiB to 1GiB";
  } else if (settings.memory_bytes < (16 << 20)) {
    fault = "--memory: is too little for any work; give at least 16MiB";
  } else if (!settings.restore.empty() && !settings.store.nats.urls.empty()) {
    fault = "--restore: is for a data folder; restore a cluster with NATS's own tools";
  } else if (settings.store.nats.lease.count() == 0 || settings.store.nats.timeout.count() == 0) {
    fault = "--nats-lease and --nats-timeout: give more than 0";
  }
  return fault == nullptr ? absl::OkStatus() : absl::InvalidArgumentError(fault);
}

}  // namespace

absl::StatusOr<Settings> ReadSettings(const std::vector<std::string>& flags,
                                      const std::map<std::string, std::string>& environment) {
  Settings settings;
  std::string file;
  const std::vector<Option> options = OptionsOf(settings, file);
  for (const Option& option : options) {
    if (!option.fallback.empty()) SLINKY_RETURN_IF_ERROR(option.set(option.fallback));
  }
  SLINKY_ASSIGN_OR_RETURN(const std::vector<Assignment> from_flags, FromFlags(options, flags));
  std::vector<Assignment> given = FromEnvironment(options, environment);
  given.insert(given.end(), from_flags.begin(), from_flags.end());
  // Once to learn which file it is, and again to override it.
  SLINKY_RETURN_IF_ERROR(Apply(options, given));
  SLINKY_ASSIGN_OR_RETURN(const std::vector<Assignment> from_file, FromFile(file));
  SLINKY_RETURN_IF_ERROR(Apply(options, from_file));
  SLINKY_RETURN_IF_ERROR(Apply(options, given));
  // From a file or a variable it would undo the server's work at each restart.
  const auto restores = [](const Assignment& each) {
    return text::FoldName(each.name) == "restore";
  };
  if (!settings.restore.empty() && std::ranges::none_of(from_flags, restores)) {
    return absl::InvalidArgumentError("restore: can only be given as a flag");
  }
  if (absl::AsciiStrToLower(settings.http) == "off") settings.http.clear();
  SLINKY_RETURN_IF_ERROR(CheckTogether(settings));
  return settings;
}

std::string Usage() {
  Settings settings;
  std::string file;
  std::string usage =
      "Usage: slinkyd [--NAME VALUE]...\n\n"
      "Simulates springs and rods, and trains and serves models of them.\n\n"
      "Each flag can also be given as a variable (SLINKYD_MAX_QUEUE=10) or as a line of the\n"
      "--config file (max-queue = 10). A TIME is like 30, 500ms or 7d, and a SIZE like 10GB.\n";
  for (const Option& option : OptionsOf(settings, file)) {
    if (!option.set) {
      absl::StrAppend(&usage, "\n", option.help, ":\n");
      continue;
    }
    absl::StrAppendFormat(&usage, "  --%-23s%s%s\n", option.name + " " + option.placeholder,
                          option.help, option.fallback.empty() ? "" : " [" + option.fallback + "]");
  }
  return usage + "\n  --help, --version\n";
}

std::string Release() { return SLINKY_RELEASE; }

}  // namespace slinky::server
