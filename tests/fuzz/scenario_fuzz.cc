// Any bytes, as a scenario file and as a message on the wire, give an error or a scenario that can
// be written and read again without change.
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

#include "proto/convert/scenario.h"
#include "proto/files/scenario_file.h"

namespace slinky {
namespace {

void CheckRoundTrip(const v1::Scenario& message) {
  const absl::StatusOr<Scenario> scenario = convert::FromProto(message);
  if (!scenario.ok()) return;
  const std::string yaml = files::ToYaml(convert::ToProto(*scenario));
  const absl::StatusOr<files::ScenarioFile> file = files::ScenarioFile::Parse(yaml, "written");
  const absl::StatusOr<Scenario> again =
      file.ok() ? convert::FromProto(file->scenario()) : file.status();
  if (again.ok() && files::ToYaml(convert::ToProto(*again)) == yaml) return;
  std::fprintf(stderr, "This does not read back (%s):\n%s", again.status().ToString().c_str(),
               yaml.c_str());
  std::abort();
}

}  // namespace
}  // namespace slinky

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  if (const auto file = slinky::files::ScenarioFile::Parse(bytes, "input"); file.ok()) {
    slinky::CheckRoundTrip(file->scenario());
  }
  if (slinky::v1::Scenario message; message.ParseFromArray(data, static_cast<int>(size))) {
    slinky::CheckRoundTrip(message);
  }
  return 0;
}
