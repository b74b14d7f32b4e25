// What commands give of a job: its files and its summary.
#ifndef SLINKY_CLIENT_CLI_JOB_OUTPUT_H_
#define SLINKY_CLIENT_CLI_JOB_OUTPUT_H_

#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cli/command.h"
#include "client/cpp/client.h"
#include "client/cpp/export/exporter.h"

namespace slinky::cli {

// -o and the options that go with it, and the files that they ask for.
class Exports {
 public:
  void Declare(Arguments& arguments, bool required);

  // Refuses bad names and folders now, before any work is done.
  absl::Status Open(const v1::Scenario& scenario);

  bool nodes_asked_for() const { return options_.nodes; }
  bool needs_nodes() const;
  bool uses_standard_output() const;

  // Shows the job's progress until it ends, however it does, and takes in its frames.
  absl::StatusOr<v1::Job> Follow(const client::Client& client, const v1::Job& job,
                                 std::stop_token stop);
  // Completes the files, and adds what they cannot show to the job's warnings.
  absl::Status Finish(v1::Job& job);

 private:
  std::vector<std::string> paths_;
  client::ExportOptions options_;  // All but the path.
  std::vector<client::Exporter> exporters_;
};

// Client::WaitJob with a progress bar.
absl::StatusOr<v1::Job> WaitShowingProgress(const client::Client& client, const std::string& id,
                                            double timeout_seconds = 0, std::stop_token stop = {});

// "queued", "running", "succeeded", "failed" or "cancelled".
std::string StateOf(const v1::Job& job);
// "der", "esnn" or "training".
std::string KindOf(const v1::Job& job);
// NAME@VERSION; empty for DER.
std::string ModelOf(const v1::Job& job);

// The summary on standard output, for people or as JSON.
void PrintJob(const v1::Job& job, bool json);
void PrintWarnings(const v1::Job& job);

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_JOB_OUTPUT_H_
