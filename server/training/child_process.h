// A program that takes one input and answers with a stream of messages.
#ifndef SLINKY_SERVER_TRAINING_CHILD_PROCESS_H_
#define SLINKY_SERVER_TRAINING_CHILD_PROCESS_H_

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/engine/engine.h"

namespace slinky::server {

// The parent's side. The child is killed with the object.
class ChildProcess {
 public:
  ChildProcess() = default;
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  // Once.
  absl::Status Start(const std::filesystem::path& program, std::string_view input);

  // The next message. CANCELLED once `stop` holds, and INTERNAL if the child ends first.
  absl::StatusOr<std::string> Receive(const StopCheck& stop);

  // Of all its threads, so far.
  double CpuSeconds() const;

  // Kills the child if it still runs, and gives the CPU seconds that it took.
  double End();

 private:
  absl::Status Fill(size_t size, const StopCheck& stop);
  int Reap();

  pid_t pid_ = 0;
  int output_ = -1;
  std::string received_;
  double cpu_seconds_ = 0;
};

// The child's side. `parent` is its one argument. Ties its life to the parent's, and gives its
// input.
absl::StatusOr<std::string> MeetParent(const std::string& parent);
void SendToParent(std::string_view message);

}  // namespace slinky::server

#endif  // SLINKY_SERVER_TRAINING_CHILD_PROCESS_H_
