#include "core/calibration/tracks.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/names.h"
#include "core/text/table.h"

namespace slinky::calibration {
namespace {

constexpr char kCoilNames[] = "top, bottom, first, last, turn N (from 1) or bar N (from 0)";

// "Turn10_x" gives turn, 10, x.
std::vector<std::string> Words(const std::string& heading) {
  std::vector<std::string> words;
  char before = ' ';
  for (const char c : heading) {
    const bool joins =
        absl::ascii_isalnum(before) && absl::ascii_isdigit(c) == absl::ascii_isdigit(before);
    if (absl::ascii_isalnum(c))
      (joins ? words.back() : words.emplace_back()) += absl::ascii_tolower(c);
    before = c;
  }
  return words;
}

bool OneOf(const std::string& word, std::initializer_list<const char*> choices) {
  return std::any_of(choices.begin(), choices.end(),
                     [&](const char* choice) { return word == choice; });
}

// Takes a unit that ends a heading, as in "top_mm", off its words.
std::string TakeUnit(std::vector<std::string>* words) {
  if (words->size() < 2 || !OneOf(words->back(), {"m", "cm", "mm", "in", "px", "s", "ms"}))
    return "";
  std::string unit = std::move(words->back());
  words->pop_back();
  return unit;
}

// The track that `words` name, without its positions. The bar may be out of range.
std::optional<Track> TrackNamed(const std::vector<std::string>& words, const Scenario& scenario) {
  const int last = scenario.helix()->cycles - 1;
  const double gx = scenario.gravity[0], gy = scenario.gravity[1], g = std::hypot(gx, gy);
  const int top = gx < 0 ? last : 0;
  Track track{.along_x = g > 0 ? gx / g : 1, .along_y = g > 0 ? gy / g : 0};
  std::optional<int> bar;
  for (size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    int number = 0;
    if (OneOf(word, {"x", "y"})) {
      track.along_x = word == "x";
      track.along_y = word == "y";
    } else if (OneOf(word, {"top", "bottom"})) {
      bar = word == "top" ? top : last - top;
    } else if (OneOf(word, {"first", "last"})) {
      bar = word == "first" ? 0 : last;
    } else if (OneOf(word, {"turn", "coil", "bar"}) && i + 1 < words.size() &&
               absl::SimpleAtoi(words[++i], &number)) {
      bar = word == "bar" ? number : number - 1;
    } else if (!OneOf(word, {"position", "pos", "height"})) {
      return std::nullopt;
    }
  }
  if (!bar) return std::nullopt;
  track.bar = *bar;
  return track;
}

absl::StatusOr<std::vector<double>> ColumnInSi(const text::Table& table, size_t column,
                                               text::Dimension dimension, text::EmptyCells empty) {
  SLINKY_ASSIGN_OR_RETURN(std::vector<double> values, table.Numbers(column, dimension, empty));
  if (!table.unit(column).empty()) return values;
  std::vector<std::string> words = Words(table.name(column));
  const absl::StatusOr<double> unit = text::UnitInSi(TakeUnit(&words), dimension);
  if (!unit.ok()) {
    return absl::InvalidArgumentError(
        absl::StrCat("column ", text::Quote(table.name(column)), ": ", unit.status().message()));
  }
  for (double& value : values) value *= *unit;
  return values;
}

absl::StatusOr<size_t> FindTimes(const text::Table& table) {
  for (size_t column = 0; column < table.columns(); ++column) {
    std::vector<std::string> words = Words(table.name(column));
    TakeUnit(&words);
    if (words.size() == 1 && OneOf(words[0], {"t", "time"})) return column;
  }
  return absl::InvalidArgumentError(
      "no column is headed \"t\" or \"time\"; add a header row that has one");
}

absl::StatusOr<std::vector<double>> ReadTimes(const text::Table& table, size_t column) {
  SLINKY_ASSIGN_OR_RETURN(std::vector<double> times,
                          ColumnInSi(table, column, text::kTime, text::EmptyCells::kRefuse));
  for (size_t row = 0; row < times.size(); ++row) {
    if (row == 0 ? times[row] >= 0 : times[row] > times[row - 1]) continue;
    return absl::InvalidArgumentError(
        absl::StrCat(table.Where(row, column), ": ", times[row],
                     " s is out of order; give a row for each time, rising from 0 or later, and a "
                     "column for each coil"));
  }
  return times;
}

// From a column to the coil that the user gave it.
absl::StatusOr<std::map<size_t, std::string>> ReadAssignments(
    const text::Table& table, const std::vector<std::string>& assignments,
    const Scenario& scenario) {
  std::map<size_t, std::string> coils;
  for (const std::string& assignment : assignments) {
    const size_t equals = assignment.rfind('=');
    if (equals == std::string::npos ||
        !TrackNamed(Words(assignment.substr(equals + 1)), scenario)) {
      return absl::InvalidArgumentError(absl::StrCat(
          "--column: ", text::Quote(assignment), " is not HEADING=COIL; a coil is ", kCoilNames));
    }
    const std::string heading = assignment.substr(0, equals);
    std::vector<std::string> headings;
    for (size_t column = 0; column < table.columns(); ++column)
      headings.push_back(table.name(column));
    const std::optional<size_t> column = table.Find(heading);
    if (!column) {
      return absl::InvalidArgumentError(absl::StrCat("--column: no column is headed ",
                                                     text::Quote(heading), "; ",
                                                     text::SuggestName(heading, headings)));
    }
    coils[*column] = assignment.substr(equals + 1);
  }
  return coils;
}

}  // namespace

absl::StatusOr<Tracks> ReadTracks(std::string_view bytes,
                                  const std::vector<std::string>& assignments,
                                  const Scenario& scenario) {
  SLINKY_ASSIGN_OR_RETURN(const text::Table table, text::Table::Parse(bytes));
  SLINKY_ASSIGN_OR_RETURN(const auto coils, ReadAssignments(table, assignments, scenario));
  SLINKY_ASSIGN_OR_RETURN(const size_t time_column, FindTimes(table));
  Tracks result;
  SLINKY_ASSIGN_OR_RETURN(result.times, ReadTimes(table, time_column));
  for (size_t column = 0; column < table.columns(); ++column) {
    if (column == time_column) continue;
    const std::string& name = table.name(column);
    std::vector<std::string> words = Words(coils.contains(column) ? coils.at(column) : name);
    TakeUnit(&words);
    std::optional<Track> track = TrackNamed(words, scenario);
    if (!track) {
      result.unused_columns.push_back(name);
      continue;
    }
    if (track->bar < 0 || track->bar >= scenario.helix()->cycles) {
      return absl::InvalidArgumentError(
          absl::StrCat("column ", text::Quote(name), ": the Slinky has ", scenario.helix()->cycles,
                       " turns and no such coil; count turns from 1, or bars from 0"));
    }
    track->name = name;
    SLINKY_ASSIGN_OR_RETURN(track->positions,
                            ColumnInSi(table, column, text::kLength, text::EmptyCells::kAsNan));
    if (std::ranges::count_if(track->positions, [](double p) { return !std::isnan(p); }) < 2) {
      result.unused_columns.push_back(name);
      continue;
    }
    result.tracks.push_back(*std::move(track));
  }
  if (!result.tracks.empty()) return result;
  return absl::InvalidArgumentError(
      absl::StrCat("no column with positions is headed by its coil; name one with --column "
                   "HEADING=COIL, where a "
                   "coil is ",
                   kCoilNames));
}

}  // namespace slinky::calibration
