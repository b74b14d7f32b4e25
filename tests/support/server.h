// A real slinkyd for end-to-end tests and benchmarks. Link slinky_test_server.
#ifndef SLINKY_TESTS_SUPPORT_SERVER_H_
#define SLINKY_TESTS_SUPPORT_SERVER_H_

#include <grpcpp/channel.h>
#include <sys/types.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "tests/support/paths.h"

namespace slinky::testing {

// Listens on a Unix socket in a scratch folder that also holds its data and its log.
//
//   TestServer server;
//   ASSERT_OK(server.Start({"--workers", "1"}));
//   auto jobs = v1::JobService::NewStub(server.Channel());
class TestServer {
 public:
  TestServer() = default;
  ~TestServer() { Kill(); }

  // Returns once it answers calls; if it exits instead, the error holds its log. `flags` override
  // the ones given here. After Kill or Stop it starts again on the same data.
  absl::Status Start(const std::vector<std::string>& flags = {});

  // As kill -9.
  void Kill();
  // Sends SIGTERM, and waits.
  int Stop();
  // Waits for it to end. Gives its exit code, or 128 plus the signal that ended it.
  int Wait();

  // A new connection each time, without TLS.
  std::shared_ptr<grpc::Channel> Channel() const;

  // With the port filled in, if the flags asked for port 0.
  const std::string& address() const { return address_; }
  // HOST:PORT after Start({"--http", "127.0.0.1:0"}).
  const std::string& http_address() const { return http_address_; }
  const ScratchFolder& folder() const { return folder_; }
  std::filesystem::path data() const { return folder_ / "data"; }
  pid_t pid() const { return pid_; }

  // Of all its runs.
  std::string Log() const;
  // The most memory that this run has had resident.
  double PeakMegabytes() const;

 private:
  ScratchFolder folder_;
  std::string address_ = "unix:" + (folder_ / "socket").string();
  std::string http_address_;
  pid_t pid_ = 0;
};

}  // namespace slinky::testing

#endif  // SLINKY_TESTS_SUPPORT_SERVER_H_
