#include "client/cli/sweep/table.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/csv.h"
#include "client/cli/job_output.h"
#include "core/text/number.h"

namespace slinky::cli {
namespace {

// Names and values.
using Columns = std::vector<std::pair<std::string, std::string>>;

std::string NumberIf(bool known, double value) { return known ? text::FormatNumber(value) : ""; }

void AddVector(const std::string& name, const google::protobuf::RepeatedField<double>& vector,
               Columns& columns) {
  for (int i = 0; i < 3; ++i) {
    columns.emplace_back(name + "xyz"[i], i < vector.size() ? text::FormatNumber(vector[i]) : "");
  }
}

Columns ColumnsOf(const v1::Job& job) {
  const v1::Summary& summary = job.summary();
  const v1::Energies& energies = summary.energies();
  const bool done = job.has_summary();
  const bool learned = !job.model().empty();
  Columns columns = {
      {"job", job.id()},
      {"state", StateOf(job)},
      {"model", learned ? absl::StrCat(job.model(), "@", job.model_version()) : ""},
      {"compute_seconds", text::FormatNumber(job.compute_seconds())},
      {"steps", done ? absl::StrCat(summary.steps()) : ""},
      {"iterations", done ? absl::StrCat(summary.iterations()) : ""},
      {"min_gap", NumberIf(summary.has_min_gap(), summary.min_gap())},
      {"range_excess", NumberIf(done && learned, summary.range_excess())},
      {"kinetic_energy", NumberIf(done, energies.kinetic())},
      {"elastic_energy", NumberIf(done, energies.elastic())},
      {"gravitational_energy", NumberIf(done, energies.gravitational())},
      {"contact_energy", NumberIf(done, energies.contact())},
  };
  AddVector("first_force_", summary.first_reaction().force(), columns);
  AddVector("first_torque_", summary.first_reaction().torque(), columns);
  AddVector("last_force_", summary.last_reaction().force(), columns);
  AddVector("last_torque_", summary.last_reaction().torque(), columns);
  columns.emplace_back("warnings", absl::StrJoin(summary.warnings(), " | "));
  columns.emplace_back("error", job.error().message());
  return columns;
}

}  // namespace

std::string SweepHeader(const std::vector<std::string>& paths) {
  std::vector<std::string> cells = paths;
  for (const auto& [name, value] : ColumnsOf({})) cells.push_back(name);
  return CsvLine(std::move(cells));
}

std::string SweepRow(const std::vector<std::string>& values, const v1::Job& job) {
  std::vector<std::string> cells = values;
  for (const auto& [name, value] : ColumnsOf(job)) cells.push_back(value);
  return CsvLine(std::move(cells));
}

}  // namespace slinky::cli
