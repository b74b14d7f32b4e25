// What a command shows, and Ctrl-C.
#ifndef SLINKY_CLIENT_CLI_TERMINAL_H_
#define SLINKY_CLIENT_CLI_TERMINAL_H_

#include <chrono>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/client.h"

namespace slinky::cli {

// A line on standard output.
void Print(const std::string& line);
// A line on standard error, safe to show whatever it holds. It makes way for a progress bar.
void Note(const std::string& line);
void Warn(const std::string& warning);

// Aligned columns on standard output. The first row is the header.
void PrintTable(const std::vector<std::vector<std::string>>& rows);

// Such as "12 ms", "3.4 s" or "2 h 5 min".
std::string FormatSeconds(double seconds);

// Whether standard error is a terminal that can show a bar.
bool ShowsProgress();

// One line on standard error, if ShowsProgress. It goes with the object.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label);
  ~ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  // `share` is from 0 to 1. Cheap enough to call for every frame.
  void Update(double share, const std::string& detail = "");

 private:
  std::string label_;
  std::chrono::steady_clock::time_point begun_;
  std::chrono::steady_clock::time_point next_draw_;
};

// From the first call on, Ctrl-C and SIGTERM stop this token instead of the program, so that the
// command can tidy up. A second one ends the program at once.
std::stop_token Interruption();
bool WasInterrupted();

// For a job that the command started and has followed, with `followed` as the result: cancels the
// job if that was interrupted or failed, and gives it only if it succeeded.
//
//   const std::stop_token stop = Interruption();
//   SLINKY_ASSIGN_OR_RETURN(v1::Job job, client.Submit(training));
//   SLINKY_ASSIGN_OR_RETURN(job, Conclude(client, job.id(), client.WaitJob(job.id(), 0, stop)));
absl::StatusOr<v1::Job> Conclude(const client::Client& client, const std::string& id,
                                 absl::StatusOr<v1::Job> followed);

}  // namespace slinky::cli

#endif  // SLINKY_CLIENT_CLI_TERMINAL_H_
