#include "core/text/table.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/status_macros.h"
#include "core/text/decode.h"
#include "core/text/names.h"
#include "core/text/number.h"

namespace slinky::text {
namespace {

using Cells = std::vector<std::string_view>;
constexpr size_t kNone = std::string_view::npos;
// The layout is decided on this many lines.
constexpr size_t kSampleLines = 200;
constexpr size_t kMaxColumns = 100'000;

struct Line {
  size_t number;
  std::string_view text;
};

// The lines that hold something: not only separators, a spreadsheet's "sep=" or a Markdown fence.
std::vector<Line> FilledLines(std::string_view text) {
  std::vector<Line> lines;
  for (size_t number = 1; !text.empty(); ++number) {
    // A line break within quotation marks belongs to its cell.
    size_t end = std::min(text.find('\n'), text.size());
    const size_t first_number = number;
    if (std::ranges::count(text.substr(0, end), '"') % 2 == 1) {
      const size_t close = text.find('"', end);
      if (close != kNone && close - end < 200 &&
          (close + 1 == text.size() || text.find_first_of(",;\t\n", close) == close + 1)) {
        number += std::ranges::count(text.substr(0, close), '\n');
        end = std::min(text.find('\n', close), text.size());
      }
    }
    const std::string_view line = text.substr(0, end);
    text.remove_prefix(std::min(end + 1, text.size()));
    if (line.find_first_not_of(" \t,;|\"") != kNone && !line.starts_with("sep=") &&
        !line.starts_with("```")) {
      lines.push_back({first_number, line});
    }
  }
  return lines;
}

// A spreadsheet's errors, such as #N/A and #DIV/0!, are cells.
bool IsComment(const Line& line) {
  const std::string_view text = Trim(line.text);
  if (!text.starts_with('#')) return false;
  const std::string_view word = text.substr(0, text.find_first_of(" \t,;|"));
  const bool overflow =
      word.starts_with("###") && word.size() < text.size() && text[word.size()] != ' ';
  return !(overflow || word == "#N/A" || word == "#NV" || word.ends_with('!') ||
           word.ends_with('?'));
}

// A space as separator stands for any run of spaces and tabs.
void Split(std::string_view line, char separator, Cells& cells) {
  cells.clear();
  if (separator == ' ') line = Trim(line);
  while (cells.size() <= kMaxColumns) {
    size_t end = 0;
    for (bool quoted = false; end < line.size(); ++end) {
      const char c = line[end];
      if (c == '"') quoted = !quoted;
      if (!quoted && (c == separator || (separator == ' ' && c == '\t'))) break;
    }
    std::string_view cell = Trim(line.substr(0, end));
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') {
      cell = Trim(cell.substr(1, cell.size() - 2));
    }
    cells.push_back(cell);
    if (end == line.size()) return;
    line = separator == ' ' ? Trim(line.substr(end)) : line.substr(end + 1);
  }
}

bool IsMissingMark(std::string_view cell) {
  const auto marks = {"nan", "-nan", "na", "n/a", "#n/a"};
  return std::ranges::any_of(marks, [&](const char* mark) {
    return absl::EqualsIgnoreCase({cell.data(), cell.size()}, mark);
  });
}

// A line under one choice of separator.
struct Row {
  Row(std::string_view line, char separator) {
    Split(line, separator, cells);
    for (size_t i = 0; i < cells.size(); ++i) {
      if (cells[i].empty()) continue;
      ++(ParseNumber(cells[i]) || IsMissingMark(cells[i]) ? numbers : words);
      width = i + 1;
    }
  }

  Cells cells;
  int numbers = 0;
  int words = 0;
  size_t width = 0;  // Without empty cells at the end.
};

// The separator that turns the most cells into numbers. Commas come late, as they may be decimal.
char DetectSeparator(std::span<const Line> lines) {
  char best = ',';
  int best_score = 0;
  for (const char separator : {'\t', ';', '|', ',', ' '}) {
    int score = 0;
    for (const Line& line : lines) {
      const Row row(line.text, separator);
      if (IsComment(line) || row.cells.size() < 2 || row.numbers == 0) continue;
      // Spaces would also cut numbers out of headings such as "turn 20".
      if (separator == ' ' && row.words > row.numbers) continue;
      score += std::max(1, 2 * row.numbers - row.words);
    }
    if (score > best_score) {
      best = separator;
      best_score = score;
    }
  }
  return best;
}

// Where the data begin: at a row of numbers that no heading follows.
std::optional<size_t> FindData(std::span<const Line> lines, char separator) {
  std::vector<Row> rows;
  for (const Line& line : lines) rows.emplace_back(IsComment(line) ? "" : line.text, separator);
  for (const bool mostly_numbers : {true, false}) {
    for (size_t i = 0; i < rows.size(); ++i) {
      if (rows[i].numbers <= (mostly_numbers ? rows[i].words : 0)) continue;
      const bool heading_follows = i + 1 < rows.size() &&
                                   rows[i + 1].numbers <= rows[i + 1].words &&
                                   rows[i + 1].width > rows[i].width;
      if (heading_follows) continue;
      // Rows just above with a few bad cells are data too, and will be refused as such.
      while (i > 0 && rows[i - 1].numbers > 0 && rows[i - 1].width == rows[i].width) --i;
      return i;
    }
  }
  return std::nullopt;
}

std::string_view WithoutBrackets(std::string_view cell) {
  const bool bracketed = (cell.starts_with('(') && cell.ends_with(')')) ||
                         (cell.starts_with('[') && cell.ends_with(']'));
  return bracketed ? Trim(cell.substr(1, cell.size() - 2)) : cell;
}

bool IsUnitRow(const Row& row) {
  return std::ranges::all_of(row.cells, [](std::string_view cell) {
    cell = WithoutBrackets(cell);
    return cell.empty() || cell == "-" || IsUnit(cell);
  });
}

struct Header {
  Cells names;
  Cells units;
  Cells groups;
};

// The header among the lines above the data, if there is one. NumPy writes it as a comment.
std::optional<Header> FindHeader(std::span<const Line> above, const Row& data, char separator) {
  Cells units;
  for (size_t i = above.size(); i-- > 0;) {
    const bool comment = IsComment(above[i]);
    Row row(comment ? Trim(above[i].text).substr(1) : above[i].text, separator);
    const bool fits = row.width >= data.width && row.width <= data.cells.size();
    // Prose above the data is a title. With spaces between cells only its length shows that.
    if (!fits && (comment || row.words + row.numbers < 2 || separator == ' ')) continue;
    if (units.empty() && i > 0 && IsUnitRow(row)) {
      units = row.cells;
      continue;
    }
    row.cells.resize(row.width);
    const bool grouped = i > 0 && !IsComment(above[i - 1]);
    return Header{row.cells, units, grouped ? Row(above[i - 1].text, separator).cells : Cells{}};
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<Table> Table::Parse(std::string_view bytes) {
  SLINKY_ASSIGN_OR_RETURN(const std::string text, Decode(bytes));
  const std::vector<Line> lines = FilledLines(text);
  const auto sample = std::span(lines).first(std::min(lines.size(), kSampleLines));
  Table table;
  table.separator_ = DetectSeparator(sample);
  const std::optional<size_t> first = FindData(sample, table.separator_);
  if (!first) return absl::InvalidArgumentError("there is no row of numbers");

  const Row data(lines[*first].text, table.separator_);
  if (const auto header = FindHeader(sample.first(*first), data, table.separator_)) {
    table.SetHeader(header->names, header->units, header->groups);
  } else {
    table.columns_.resize(data.width);
  }
  if (table.columns() > kMaxColumns) {
    return absl::ResourceExhaustedError(
        absl::StrCat("there are more columns than the limit of ", kMaxColumns));
  }
  Cells cells;
  for (const Line& line : std::span(lines).subspan(*first)) {
    if (IsComment(line)) continue;
    Split(line.text, table.separator_, cells);
    SLINKY_RETURN_IF_ERROR(table.AddRow(line.number, cells));
  }
  return table;
}

void Table::SetHeader(const Cells& names, const Cells& units, const Cells& groups) {
  has_header_ = true;
  columns_.resize(names.size());
  for (size_t i = 0; i < names.size(); ++i) {
    std::string_view name = names[i];
    std::string_view unit = i < units.size() ? WithoutBrackets(units[i]) : "";
    const size_t open = name.find_last_of("([");
    if (open != kNone && open > 0 && (name.ends_with(')') || name.ends_with(']'))) {
      unit = WithoutBrackets(name.substr(open));
      name = Trim(name.substr(0, open));
    }
    columns_[i].name = name;
    columns_[i].unit = unit == "-" ? "" : unit;
    if (i < groups.size() && !groups[i].empty()) {
      columns_[i].group = groups[i];
    } else if (i > 0) {
      columns_[i].group = columns_[i - 1].group;
    }
  }
}

absl::Status Table::AddRow(size_t line, const Cells& cells) {
  size_t count = cells.size();
  while (count > columns() && cells[count - 1].empty()) --count;
  if (count != columns()) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "row %d, column %d: the row has %d cells, but %s has %d%s", line,
        std::min(count, columns()) + 1, count, has_header_ ? "the header" : "the first row",
        columns(),
        count > columns() && separator_ == ','
            ? "; if commas mark decimals, save the file with semicolons between cells"
            : ""));
  }
  for (size_t i = 0; i < count; ++i) AddCell(cells[i], columns_[i]);
  lines_.push_back(line);
  return absl::OkStatus();
}

void Table::AddCell(std::string_view cell, Column& column) {
  const auto note = [&](std::optional<Cell>& first) {
    if (!first) first = Cell{rows(), std::string(cell)};
  };
  const std::optional<Number> number = ParseNumber(cell);
  column.values.push_back(number ? number->value : NAN);
  if (cell.empty()) {
    note(column.empty);
  } else if (IsMissingMark(cell)) {
    note(column.missing);
  } else if (!number || !std::isfinite(number->value)) {
    note(column.bad);
  } else if (number->could_be_thousands) {
    note(number->mark == ',' ? column.doubtful_comma : column.doubtful_point);
  } else {
    decimal_point_ |= number->mark == '.';
    decimal_comma_ |= number->mark == ',';
  }
}

std::optional<size_t> Table::Find(std::string_view name) const {
  const std::string folded = FoldName(name);
  for (size_t i = 0; i < columns(); ++i) {
    if (FoldName(columns_[i].name) == folded) return i;
  }
  return std::nullopt;
}

absl::Status Table::CheckCells(size_t index, EmptyCells empty) const {
  const Column& column = columns_[index];
  const auto refuse = [&](const Cell& cell, const char* why) {
    return absl::InvalidArgumentError(absl::StrCat(
        Where(cell.row, index), ": ", cell.text.empty() ? "the cell" : Quote(cell.text), why));
  };
  if (column.bad) return refuse(*column.bad, " is not a finite number");
  if (column.missing && empty == EmptyCells::kRefuse) {
    return refuse(*column.missing, " is not a finite number");
  }
  if (column.empty && empty == EmptyCells::kRefuse) return refuse(*column.empty, " is empty");
  constexpr char kAmbiguous[] =
      " is ambiguous: the mark may be for decimals or thousands; save without grouped digits";
  const bool commas_are_decimal = !decimal_point_ && (decimal_comma_ || separator_ == ';');
  if (column.doubtful_comma && !commas_are_decimal) {
    return refuse(*column.doubtful_comma, kAmbiguous);
  }
  if (column.doubtful_point && decimal_comma_) return refuse(*column.doubtful_point, kAmbiguous);
  for (size_t other = 0; other < columns() && !column.name.empty(); ++other) {
    if (other != index && columns_[other].name == column.name &&
        columns_[other].group == column.group) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "columns %d and %d are both named %s; rename one", std::min(index, other) + 1,
          std::max(index, other) + 1, Quote(column.name)));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<double>> Table::Numbers(size_t column,
                                                   std::optional<Dimension> dimension,
                                                   EmptyCells empty) const {
  SLINKY_RETURN_IF_ERROR(CheckCells(column, empty));
  std::vector<double> values = columns_[column].values;
  if (!dimension) return values;
  const absl::StatusOr<double> scale = UnitInSi(unit(column), *dimension);
  if (!scale.ok()) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "column %d (%s): %s", column + 1, Printable(name(column)), scale.status().message()));
  }
  for (double& value : values) value *= *scale;
  return values;
}

std::string Table::Where(size_t row, size_t column) const {
  const std::string place = absl::StrFormat("row %d, column %d", lines_[row], column + 1);
  if (name(column).empty()) return place;
  return absl::StrCat(place, " (", Printable(name(column).substr(0, 40)), ")");
}

}  // namespace slinky::text
