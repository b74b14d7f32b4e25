#include <grpc/support/log.h>

#include <csignal>
#include <cstdlib>
#include <iostream>
#include <memory>

#include "absl/strings/str_cat.h"
#include "client/cli/command.h"
#include "client/cli/parser.h"
#include "client/cli/terminal.h"
#include "google/protobuf/stubs/logging.h"

namespace {

constexpr int kFailure = 1;
constexpr int kBadUsage = 2;
constexpr int kInterrupted = 130;

int Fail(const absl::Status& status, int code) {
  slinky::cli::Note(absl::StrCat("slinky: ", status.message()));
  return code;
}

}  // namespace

int main(int argc, char** argv) {
  // What gRPC and protobuf would log comes back as a call's status.
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
  google::protobuf::SetLogHandler(nullptr);
  // A closed pipe or a size limit is then an error to tidy up after, not the program's end.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);

  slinky::cli::Context context;
  const auto command = slinky::cli::ParseCommandLine(argc, argv, SLINKY_VERSION, context);
  if (!command.ok()) return Fail(command.status(), kBadUsage);
  if (*command == nullptr) return 0;
  const absl::Status status = (*command)->Run(context);
  if (!status.ok()) return Fail(status, slinky::cli::WasInterrupted() ? kInterrupted : kFailure);
  if (!std::cout.flush()) return Fail(absl::DataLossError("cannot write the output"), kFailure);
  return 0;
}
