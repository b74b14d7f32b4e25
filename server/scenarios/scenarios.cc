#include "server/scenarios/scenarios.h"

#include <string>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "proto/files/message_reader.h"
#include "server/scenarios/example_files.h"

namespace slinky::server {
namespace {

// The tree of a YAML text takes many times its size, so it gets less than a message may hold.
constexpr size_t kMaxTextBytes = 16 << 20;
constexpr size_t kMaxNameBytes = 1024;

// The first paragraph of the comment that a file begins with.
std::string DescriptionOf(const std::string& file) {
  std::string description;
  for (absl::string_view line : absl::StrSplit(file, '\n')) {
    if (!absl::ConsumePrefix(&line, "# ")) break;
    absl::StrAppend(&description, description.empty() ? "" : " ", line);
  }
  return description;
}

}  // namespace

absl::Status ParseScenario(const v1::ParseScenarioRequest& request,
                           v1::ParseScenarioResponse* response) {
  if (request.ByteSizeLong() > kMaxTextBytes) {
    return absl::ResourceExhaustedError(absl::StrCat("content: ", request.ByteSizeLong(),
                                                     " bytes are over the limit of ", kMaxTextBytes,
                                                     "; send the scenario as a message"));
  }
  if (request.name().size() > kMaxNameBytes) {
    return absl::InvalidArgumentError(
        absl::StrCat("name: it is over ", kMaxNameBytes, " bytes; give a shorter one"));
  }
  v1::Scenario& scenario = *response->mutable_scenario();
  SLINKY_RETURN_IF_ERROR(
      files::ReadMessage(request.content(), scenario, {text::Printable(request.name())}));
  for (const std::string_view change : request.overrides()) {
    const size_t equals = change.find('=');
    if (equals == std::string_view::npos) {
      return absl::InvalidArgumentError(absl::StrCat("overrides: ", text::Quote(change),
                                                     " has no value; write path.to.field=VALUE"));
    }
    SLINKY_RETURN_IF_ERROR(
        files::SetField(change.substr(0, equals), change.substr(equals + 1), scenario));
  }
  if (scenario.ByteSizeLong() == 0) {
    return absl::InvalidArgumentError("content: there is no scenario in it");
  }
  return absl::OkStatus();
}

absl::Status ListExamples(v1::ListExamplesResponse* response) {
  for (const auto& [name, file] : ExampleFiles()) {
    v1::Example& example = *response->add_examples();
    example.set_name(name);
    example.set_content(std::string(file));
    example.set_description(DescriptionOf(std::string(file)));
    SLINKY_RETURN_IF_ERROR(files::ReadMessage(file, *example.mutable_scenario(), {name}));
  }
  return absl::OkStatus();
}

}  // namespace slinky::server
