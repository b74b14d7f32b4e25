// Real nats-server processes on loopback. Link slinky_test_nats.
#ifndef SLINKY_TESTS_SUPPORT_NATS_H_
#define SLINKY_TESTS_SUPPORT_NATS_H_

#include <sys/types.h>

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "tests/support/paths.h"

namespace slinky::testing {

// One server with JetStream, or a cluster of several. They end with the object, or with the thread
// that started them.
class NatsServers {
 public:
  // `settings` are added to each server's configuration file.
  explicit NatsServers(int count = 1, const std::string& settings = "");
  ~NatsServers();

  // Starts those that are not running, on their old data. Returns once each takes connections.
  absl::Status Start();
  // As kill -9.
  void Kill(int index);
  void KillAll();
  // As SIGSTOP and SIGCONT.
  void SetPaused(bool paused);

  // Separated by commas.
  std::string urls() const;
  int port(int index) const { return servers_[index].client.number; }
  // The index of the server that leads the stream.
  absl::StatusOr<int> LeaderOf(const std::string& stream) const;
  // CPU time that the running servers have used.
  double CpuSeconds() const;

 private:
  // The socket stays bound, so that no other program gets the port while its server is down.
  struct Port {
    int socket = -1;
    int number = 0;
  };
  struct Server {
    Port client;
    Port route;
    pid_t pid = 0;
  };

  static Port ReservePort();
  std::string File(int index, const std::string& suffix) const;
  absl::Status AwaitReady(int index);

  ScratchFolder folder_;
  std::vector<Server> servers_;
};

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_SUPPORT_NATS_H_
