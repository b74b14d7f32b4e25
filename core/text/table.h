// Tables of numbers as programs and spreadsheets save them.
#ifndef SLINKY_CORE_TEXT_TABLE_H_
#define SLINKY_CORE_TEXT_TABLE_H_

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/text/units.h"

namespace slinky::text {

// With kAsNan, the marks that programs write for a missing value count as empty too: NaN, NA, N/A
// and #N/A.
enum class EmptyCells { kRefuse, kAsNan };

// Rows and columns are indexed from 0 over the data. Messages count from 1, and give the row as the
// file's line, which is what an editor or a spreadsheet shows.
class Table {
 public:
  // Takes any encoding that Decode does; commas, semicolons, tabs, bars or spaces between cells;
  // quoted cells; decimal points or commas; title, comment and empty rows; an optional header, with
  // units in brackets or in a row of their own. Refuses ragged rows and a table without data. A
  // cell that is no number is an error only once its column is asked for.
  static absl::StatusOr<Table> Parse(std::string_view bytes);

  size_t rows() const { return lines_.size(); }
  size_t columns() const { return columns_.size(); }
  bool has_header() const { return has_header_; }

  // The column's heading without its unit: "x" for "x (mm)". Empty without a header.
  const std::string& name(size_t column) const { return columns_[column].name; }
  const std::string& unit(size_t column) const { return columns_[column].unit; }
  // The nearest name at or before the column in the row above the header, as video trackers put a
  // track's name above its x and y. It may as well be the table's title, or empty.
  const std::string& group(size_t column) const { return columns_[column].group; }

  // The column of that name, as FoldName compares them.
  std::optional<size_t> Find(std::string_view name) const;

  // A column's finite numbers. With a dimension, they go from the heading's unit to SI units.
  absl::StatusOr<std::vector<double>> Numbers(size_t column,
                                              std::optional<Dimension> dimension = std::nullopt,
                                              EmptyCells empty = EmptyCells::kRefuse) const;

  // "row 12, column 3 (x)", to begin a message with.
  std::string Where(size_t row, size_t column) const;

 private:
  struct Cell {
    size_t row;
    std::string text;
  };
  struct Column {
    std::string name;
    std::string unit;
    std::string group;
    std::vector<double> values;
    // The first cell of each kind that may have to be refused.
    std::optional<Cell> empty, missing, bad, doubtful_comma, doubtful_point;
  };

  void SetHeader(const std::vector<std::string_view>& names,
                 const std::vector<std::string_view>& units,
                 const std::vector<std::string_view>& groups);
  absl::Status AddRow(size_t line, const std::vector<std::string_view>& cells);
  void AddCell(std::string_view cell, Column& column);
  absl::Status CheckCells(size_t column, EmptyCells empty) const;

  std::vector<Column> columns_;
  std::vector<size_t> lines_;
  bool has_header_ = false;
  char separator_ = ',';
  // Whether some cell has this mark where it can only be the decimal one.
  bool decimal_point_ = false;
  bool decimal_comma_ = false;
};

}  // namespace slinky::text

#endif  // SLINKY_CORE_TEXT_TABLE_H_
