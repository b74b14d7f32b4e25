#include "client/cli/sweep/grid.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/names.h"
#include "core/text/number.h"

namespace slinky::cli {
namespace {

using client::ScenarioFile;
using Values = std::vector<std::string>;

constexpr char kForms[] = "write PATH=FROM:TO:COUNT, PATH=FROM:TO:COUNT:log or PATH=A,B,C";

// Cuts at each `separator` that is not inside brackets or braces.
Values SplitOutsideBrackets(const std::string& text, char separator) {
  Values parts(1);
  int depth = 0;
  for (const char c : text) {
    depth += (c == '[' || c == '{') - (c == ']' || c == '}');
    if (c == separator && depth == 0) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  for (std::string& part : parts) absl::StripAsciiWhitespace(&part);
  return parts;
}

// Drops the rounding error of a step: 0.3, not 0.30000000000000004.
double Tidy(double value) {
  double tidy = value;
  return absl::SimpleAtod(absl::StrFormat("%.14g", value), &tidy) ? tidy : value;
}

absl::StatusOr<Values> ParseRange(const std::string& path, const Values& parts) {
  const bool logarithmic = parts.size() == 4 && absl::AsciiStrToLower(parts[3]) == "log";
  if (parts.size() != 3 && !logarithmic) return absl::InvalidArgumentError(kForms);
  SLINKY_ASSIGN_OR_RETURN(const double from, ScenarioFile::ParseNumberFor(path, parts[0]));
  SLINKY_ASSIGN_OR_RETURN(const double to, ScenarioFile::ParseNumberFor(path, parts[1]));
  size_t count = 0;
  if (!absl::SimpleAtoi(parts[2], &count) || count < 2 || count > Grid::kMaxPoints) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the third number is how many values there are, from 2 to ", Grid::kMaxPoints));
  }
  if (!std::isfinite(to - from)) return absl::InvalidArgumentError("both ends must be finite");
  if (logarithmic && !(to / from > 0 && std::isfinite(to / from))) {
    return absl::InvalidArgumentError("the ends of a log range must have one sign, and not be 0");
  }
  const auto steps = static_cast<double>(count - 1);
  Values values = {text::FormatNumber(from)};
  for (double i = 1; i < steps; ++i) {
    double value =
        logarithmic ? from * std::pow(to / from, i / steps) : (from * (steps - i) + to * i) / steps;
    if (!logarithmic && std::abs(value) < 1e-14 * std::abs(to - from)) value = 0;
    values.push_back(text::FormatNumber(Tidy(value)));
  }
  values.push_back(text::FormatNumber(to));
  return values;
}

absl::StatusOr<Values> ParseValues(const std::string& path, const std::string& text) {
  const Values range = SplitOutsideBrackets(text, ':');
  if (range.size() > 1) return ParseRange(path, range);
  Values values = SplitOutsideBrackets(text, ',');
  for (std::string& value : values) {
    if (value.empty())
      return absl::InvalidArgumentError(absl::StrCat("a value is empty; ", kForms));
    const absl::StatusOr<double> number = ScenarioFile::ParseNumberFor(path, value);
    if (number.ok()) value = text::FormatNumber(*number);
  }
  return values;
}

}  // namespace

absl::StatusOr<Grid> Grid::Parse(const std::vector<std::string>& variations) {
  Grid grid;
  for (const std::string& variation : variations) {
    const auto refuse = [&](absl::string_view why) {
      return absl::InvalidArgumentError(absl::StrCat("--vary ", text::Quote(variation), ": ", why));
    };
    auto [path, text] =
        std::pair<std::string, std::string>(absl::StrSplit(variation, absl::MaxSplits('=', 1)));
    absl::StripAsciiWhitespace(&path);
    if (path.empty() || text.empty()) return refuse(kForms);
    for (const Axis& axis : grid.axes_) {
      if (text::FoldName(axis.path) == text::FoldName(path))
        return refuse("that field is varied twice");
    }
    absl::StatusOr<Values> values = ParseValues(path, text);
    if (!values.ok()) return refuse(values.status().message());
    grid.size_ *= values->size();
    if (grid.size_ > kMaxPoints) {
      return refuse(
          absl::StrCat("that makes ", grid.size_, " jobs; a sweep has at most ", kMaxPoints));
    }
    grid.axes_.push_back({path, *std::move(values)});
  }
  return grid;
}

std::vector<std::string> Grid::paths() const {
  std::vector<std::string> paths;
  for (const Axis& axis : axes_) paths.push_back(axis.path);
  return paths;
}

std::vector<std::string> Grid::ValuesAt(size_t point) const {
  Values values;
  size_t stride = size_;
  for (const Axis& axis : axes_) {
    stride /= axis.values.size();
    values.push_back(axis.values[point / stride % axis.values.size()]);
  }
  return values;
}

std::vector<std::string> Grid::AssignmentsAt(size_t point) const {
  Values assignments = ValuesAt(point);
  for (size_t i = 0; i < axes_.size(); ++i) assignments[i].insert(0, axes_[i].path + "=");
  return assignments;
}

std::string Grid::Describe(size_t point) const { return absl::StrJoin(AssignmentsAt(point), ", "); }

absl::StatusOr<ScenarioFile> Grid::Apply(size_t point, ScenarioFile base) const {
  for (const std::string& assignment : AssignmentsAt(point)) {
    const absl::Status status = base.Set(assignment);
    if (status.ok()) continue;
    return absl::Status(status.code(),
                        absl::StrCat("--vary: ", absl::StripPrefix(status.message(), "--set: ")));
  }
  return base;
}

}  // namespace slinky::cli
