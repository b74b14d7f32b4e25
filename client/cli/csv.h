#ifndef SLINKY_CLIENT_CLI_CSV_H_
#define SLINKY_CLIENT_CLI_CSV_H_

#include <string>
#include <vector>

namespace slinky::cli {

// One row, with its newline. Whatever a cell holds stays text or a number in a spreadsheet.
std::string CsvLine(std::vector<std::string> cells);

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_CSV_H_
