#include "client/cli/sweep/table.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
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

std::string Cell(std::string text) {
  // A spreadsheet would run such text as a formula.
  double number = 0;
  if (text.find_first_of("=+-@\t\r") == 0 && !absl::SimpleAtod(text, &number)) text.insert(0, "'");
  if (text.find_first_of(",;\"\r\n") == std::string::npos) return text;
  return absl::StrCat("\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

std::string Line(std::vector<std::string> cells) {
  for (std::string& cell : cells) cell = Cell(std::move(cell));
  return absl::StrJoin(cells, ",") + "\n";
}

}  // namespace

std::string SweepHeader(const std::vector<std::string>& paths) {
  std::vector<std::string> cells = paths;
  for (const auto& [name, value] : ColumnsOf({})) cells.push_back(name);
  return Line(std::move(cells));
}

std::string SweepRow(const std::vector<std::string>& values, const v1::Job& job) {
  std::vector<std::string> cells = values;
  for (const auto& [name, value] : ColumnsOf(job)) cells.push_back(value);
  return Line(std::move(cells));
}

}  // namespace slinky::cli
