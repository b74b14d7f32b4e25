// One connection's bytes, between the socket and cpp-httplib.
//
// cpp-httplib 0.11.4 reads a line of any length and any number of headers, for any length of time.
// It reads them through this stream, which sets the bounds.
#ifndef SLINKY_SERVER_HTTP_CONNECTION_H_
#define SLINKY_SERVER_HTTP_CONNECTION_H_

#include <httplib.h>

#include <array>
#include <chrono>
#include <cstddef>
#include <string>

namespace slinky::http {

class Connection final : public httplib::Stream {
 public:
  // For a request's line and headers together, and for each line between the chunks of a body.
  static constexpr size_t kMaxHeadBytes = 64 << 10;

  // Takes an accepted socket that has timeouts for reading and writing. `tls` may be null.
  Connection(int socket, SSL_CTX* tls);
  ~Connection() override;
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  // Whether the TLS handshake succeeded, or none was needed.
  bool Accept();

  // Whether there is something to read within `time`.
  bool AwaitBytes(std::chrono::milliseconds time) const;
  void BeginHead();
  void BeginBody();
  // Whether a read failed for kMaxHeadBytes, and nothing has been said about it.
  bool overrun() const { return overrun_; }

  bool is_readable() const override;
  bool is_writable() const override;
  ssize_t read(char* bytes, size_t size) override;
  ssize_t write(const char* bytes, size_t size) override;
  socket_t socket() const override { return socket_; }
  // Nothing here uses them.
  void get_remote_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  void get_local_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}

 private:
  // Gives the count, 0 at the end, and less after an error.
  ssize_t Fill();

  const int socket_;
  SSL* const tls_;
  std::array<char, 16 << 10> buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;

  bool in_head_ = true;
  size_t head_bytes_ = 0;
  bool overrun_ = false;
  std::chrono::steady_clock::time_point deadline_;
};

}  // namespace slinky::http

#endif  // SLINKY_SERVER_HTTP_CONNECTION_H_
