// The server that a user gets without setting one up.
#ifndef SLINKY_CLIENT_CPP_PRIVATE_SERVER_H_
#define SLINKY_CLIENT_CPP_PRIVATE_SERVER_H_

#include <filesystem>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace slinky::client {

// A slinkyd on the user's own data folder and a socket that only they can open. It is shared by
// their programs, outlives them, and stops by itself after a while with nothing to do.
class PrivateServer {
 public:
  // The folder is $SLINKY_HOME, or else slinky/ in $XDG_DATA_HOME or ~/.local/share.
  static absl::StatusOr<PrivateServer> Locate();

  std::string address() const { return "unix:" + socket_.string(); }
  const std::filesystem::path& folder() const { return folder_; }

  // Returns once the server listens, having started it if need be. The program is $SLINKYD, or else
  // the slinkyd beside the running program or on the PATH.
  absl::Status EnsureRunning() const;

  // Asks the server to finish, and waits for that. Gives whether one was running.
  absl::StatusOr<bool> Stop() const;

 private:
  absl::Status Start() const;

  std::filesystem::path folder_;
  std::filesystem::path socket_;
};

}  // namespace slinky::client

#endif  // SLINKY_CLIENT_CPP_PRIVATE_SERVER_H_
