// A sweep's result as CSV. docs/cluster.md lists the columns.
#ifndef SLINKY_CLIENT_CLI_SWEEP_TABLE_H_
#define SLINKY_CLIENT_CLI_SWEEP_TABLE_H_

#include <string>
#include <vector>

#include "slinky/v1/job.pb.h"

namespace slinky::cli {

// Each ends with a newline.
std::string SweepHeader(const std::vector<std::string>& paths);
std::string SweepRow(const std::vector<std::string>& values, const v1::Job& job);

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_SWEEP_TABLE_H_
