#include "client/cli/csv.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"

namespace slinky::cli {
namespace {

std::string Cell(std::string text) {
  // A spreadsheet would run such text as a formula.
  double number = 0;
  if (text.find_first_of("=+-@\t\r") == 0 && !absl::SimpleAtod(text, &number)) text.insert(0, "'");
  if (text.find_first_of(",;\"\r\n") == std::string::npos) return text;
  return absl::StrCat("\"", absl::StrReplaceAll(text, {{"\"", "\"\""}}), "\"");
}

}  // namespace

std::string CsvLine(std::vector<std::string> cells) {
  for (std::string& cell : cells) cell = Cell(std::move(cell));
  return absl::StrJoin(cells, ",") + "\n";
}

}  // namespace slinky::cli
