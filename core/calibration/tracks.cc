#include "core/calibration/tracks.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/scenario/vectors.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/names.h"
#include "core/text/table.h"

namespace slinky::calibration {
namespace {

constexpr char kCoilNames[] = "top, bottom, first, last, turn N (from 1) or bar N (from 0)";

// A cross product of unit vectors that is shorter than this says that they are parallel.
constexpr double kRounding = 1e-9;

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

// The directions of a picture in which gravity points down.
struct Picture {
  explicit Picture(const Scenario& scenario) {
    const Vec3 axis = vec::Unit(scenario.helix()->axis);
    // Without gravity, the Slinky is taken to hang along its axis.
    vertical = scenario.gravity == Vec3{} ? axis : vec::Unit(scenario.gravity);
    first_is_top = vec::Dot(axis, vertical) >= 0;
    // The camera faces the Slinky's side, or else the x-y plane.
    const Vec3 level_axis = vec::Cross(vertical, vec::Cross(axis, vertical));
    for (const Vec3& across : {level_axis, vec::Cross({0, 0, 1}, vertical), Vec3{1, 0, 0}}) {
      if (vec::Norm(across) < kRounding) continue;
      horizontal = vec::Unit(across);
      break;
    }
  }

  Vec3 vertical{}, horizontal{};
  bool first_is_top;
};

// The track that `words` name, without its positions. The bar may be out of range.
std::optional<Track> TrackNamed(const std::vector<std::string>& words, bool y_up,
                                const Scenario& scenario) {
  const Picture picture(scenario);
  const int last = scenario.helix()->cycles - 1;
  const int top = picture.first_is_top ? 0 : last;
  Track track{.along = picture.vertical};
  std::optional<int> bar;
  for (size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    int number = 0;
    if (y_up && OneOf(word, {"x", "y"})) {
      track.along = word == "y" ? picture.vertical : picture.horizontal;
    } else if (OneOf(word, {"x", "y", "z"})) {
      track.along = {};
      track.along[word[0] - 'x'] = 1;
      track.doubtful_axis = word != "z" && std::abs(picture.vertical[1]) < 1;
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

std::vector<std::string> WordsWithoutUnit(const std::string& heading) {
  std::vector<std::string> words = Words(heading);
  TakeUnit(&words);
  return words;
}

bool IsOneWord(const std::string& heading, std::initializer_list<const char*> choices) {
  const std::vector<std::string> words = WordsWithoutUnit(heading);
  return words.size() == 1 && OneOf(words[0], choices);
}

bool IsTime(const text::Table& table, size_t column) {
  return IsOneWord(table.name(column), {"t", "time"});
}

// Whether the column is a bare x or y under the name of a track.
bool IsAxisOfTrack(const text::Table& table, size_t column) {
  return !table.group(column).empty() && IsOneWord(table.name(column), {"x", "y"});
}

// Such as "mass A y".
std::string FullName(const text::Table& table, size_t column) {
  return IsAxisOfTrack(table, column) ? absl::StrCat(table.group(column), " ", table.name(column))
                                      : table.name(column);
}

// Tracks that were pasted side by side repeat the column of times.
absl::StatusOr<std::vector<double>> ReadTimes(const text::Table& table) {
  std::vector<double> times;
  for (size_t column = 0; column < table.columns(); ++column) {
    if (!IsTime(table, column)) continue;
    SLINKY_ASSIGN_OR_RETURN(std::vector<double> these,
                            ColumnInSi(table, column, text::kTime, text::EmptyCells::kRefuse));
    if (times.empty()) times = these;
    for (size_t row = 0; row < times.size(); ++row) {
      if (these[row] == times[row] && (row == 0 || times[row] > times[row - 1])) continue;
      return absl::InvalidArgumentError(absl::StrCat(
          table.Where(row, column), ": ", these[row],
          these[row] == times[row] ? " s is out of order" : " s differs from the row's first time",
          "; give a row for each time, in rising order, and a column for each coil"));
    }
  }
  if (!times.empty()) return times;
  return absl::InvalidArgumentError(
      "no column is headed \"t\" or \"time\"; add a header row that has one");
}

// The track of each column that has one, by its headings or by the user's word.
absl::StatusOr<std::map<size_t, std::optional<Track>>> NameTracks(const text::Table& table,
                                                                  const TrackOptions& options,
                                                                  const Scenario& scenario) {
  std::map<size_t, std::optional<Track>> tracks;
  std::vector<std::string> headings;
  const auto axis_of = [&](const std::string& coil, size_t column) {
    std::vector<std::string> words = WordsWithoutUnit(coil);
    words.push_back(Words(table.name(column))[0]);
    return TrackNamed(words, true, scenario);
  };
  for (size_t column = 0; column < table.columns(); ++column) {
    if (IsTime(table, column)) continue;
    const bool axis = IsAxisOfTrack(table, column);
    headings.push_back(axis ? table.group(column) : table.name(column));
    tracks[column] = axis
                         ? axis_of(table.group(column), column)
                         : TrackNamed(WordsWithoutUnit(table.name(column)), options.y_up, scenario);
  }
  headings.erase(std::unique(headings.begin(), headings.end()), headings.end());
  for (const std::string& assignment : options.assignments) {
    const size_t equals = assignment.rfind('=');
    const std::string heading = assignment.substr(0, equals), coil = assignment.substr(equals + 1);
    const std::optional<Track> assigned = TrackNamed(Words(coil), options.y_up, scenario);
    if (equals == std::string::npos || !assigned) {
      return absl::InvalidArgumentError(absl::StrCat(
          "--column: ", text::Quote(assignment), " is not HEADING=COIL; a coil is ", kCoilNames));
    }
    const auto is_meant = [&](const std::string& name) {
      return text::FoldName(name) == text::FoldName(heading);
    };
    std::vector<std::string> named;
    bool whole_track = false;
    for (auto& [column, track] : tracks) {
      if (is_meant(table.name(column)) || is_meant(FullName(table, column))) {
        track = assigned;
        named.push_back(text::Quote(FullName(table, column)));
      } else if (IsAxisOfTrack(table, column) && is_meant(table.group(column))) {
        track = axis_of(coil, column);
        whole_track = true;
      }
    }
    if (named.size() > 1) {
      return absl::InvalidArgumentError(absl::StrCat("--column: ", text::Quote(heading),
                                                     " heads several columns; name one of ",
                                                     absl::StrJoin(named, ", ")));
    }
    if (named.empty() && !whole_track) {
      return absl::InvalidArgumentError(absl::StrCat("--column: no column is headed ",
                                                     text::Quote(heading), "; ",
                                                     text::SuggestName(heading, headings)));
    }
  }
  return tracks;
}

}  // namespace

absl::StatusOr<Tracks> ReadTracks(std::string_view bytes, const TrackOptions& options,
                                  const Scenario& scenario) {
  SLINKY_ASSIGN_OR_RETURN(const text::Table table, text::Table::Parse(bytes));
  Tracks result;
  SLINKY_ASSIGN_OR_RETURN(auto tracks, NameTracks(table, options, scenario));
  SLINKY_ASSIGN_OR_RETURN(result.times, ReadTimes(table));
  for (auto& [column, track] : tracks) {
    const std::string name = FullName(table, column);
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
      absl::StrCat("no column with positions is headed by its coil; name a column or a track with "
                   "--column HEADING=COIL, where a coil is ",
                   kCoilNames));
}

}  // namespace slinky::calibration
