#include "proto/files/scenario_file.h"

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "proto/files/dimensions.h"
#include "proto/files/message_reader.h"

namespace slinky::files {
namespace {

// Room for a rod of a million points.
constexpr size_t kMaxFileBytes = size_t{128} << 20;

}  // namespace

absl::StatusOr<ScenarioFile> ScenarioFile::Load(const std::filesystem::path& path) {
  const bool piped = path == "-";
  SLINKY_ASSIGN_OR_RETURN(const std::string bytes,
                          text::ReadFile(piped ? "/dev/stdin" : path, kMaxFileBytes));
  return Parse(bytes, piped ? "standard input" : path.string());
}

absl::StatusOr<ScenarioFile> ScenarioFile::Parse(std::string_view bytes, const std::string& name) {
  ScenarioFile file;
  SLINKY_RETURN_IF_ERROR(ReadMessage(bytes, file.scenario_, {name}, &file.places_));
  if (file.places_.empty()) {
    return absl::InvalidArgumentError(
        absl::StrCat(name, ": there is no scenario in it; `slinky init` writes one to start from"));
  }
  file.places_[""] = name;
  return file;
}

absl::Status ScenarioFile::Set(std::string_view assignment) {
  const size_t equals = assignment.find('=');
  if (equals == std::string_view::npos) {
    return absl::InvalidArgumentError(absl::StrCat("--set: ", text::Quote(assignment),
                                                   " has no value; write path.to.field=VALUE"));
  }
  ScenarioFile changed = *this;
  SLINKY_RETURN_IF_ERROR(SetField(assignment.substr(0, equals), assignment.substr(equals + 1),
                                  changed.scenario_, {"--set", false}, &changed.places_));
  *this = std::move(changed);
  return absl::OkStatus();
}

absl::StatusOr<double> ScenarioFile::ParseNumberFor(std::string_view path, std::string_view value) {
  SLINKY_ASSIGN_OR_RETURN(const auto* field, FieldAt(path, *v1::Scenario::descriptor()));
  const absl::StatusOr<double> number =
      text::ParseQuantity(value, DimensionOf(*field).value_or(text::kPureNumber));
  if (number.ok()) return number;
  return absl::InvalidArgumentError(
      absl::StrCat(std::string(path), ": ", number.status().message()));
}

absl::Status ScenarioFile::Locate(const absl::Status& status) const {
  const std::string message(status.message());
  std::string path = message.substr(0, message.find(':'));
  if (status.ok() || !FieldAt(path, *v1::Scenario::descriptor()).ok()) return status;
  // A field that was left out is reported where it would belong.
  while (!places_.contains(path)) {
    if (path.empty()) return status;
    const size_t cut = path.find_last_of(".[");
    path.resize(cut == std::string::npos ? 0 : cut);
  }
  return {status.code(), absl::StrCat(places_.at(path), ": ", message)};
}

}  // namespace slinky::files
