#include "server/http/connection.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

namespace slinky::http {
namespace {

using Clock = std::chrono::steady_clock;

// A client that trickles its request holds a thread. The second admits the largest body at half a
// megabit a second.
constexpr std::chrono::seconds kHeadTime{10};
constexpr std::chrono::minutes kBodyTime{5};
// How long what comes after the last reply is read and dropped.
constexpr std::chrono::seconds kLingerTime{2};
constexpr std::chrono::milliseconds kLingerSilence{100};
// As the socket's own timeouts.
constexpr std::chrono::seconds kSilence{CPPHTTPLIB_READ_TIMEOUT_SECOND};

// Gives the events that came within `time`.
int Poll(int socket, int16_t events, std::chrono::milliseconds time) {
  pollfd wanted{.fd = socket, .events = events};
  while (poll(&wanted, 1, static_cast<int>(time.count())) < 0 && errno == EINTR) {
  }
  return wanted.revents;
}

// A socket with timeouts gives EINTR after the process has been stopped and continued.
ssize_t Uninterrupted(const auto& transfer) {
  while (true) {
    errno = 0;
    const ssize_t count = transfer();
    if (count > 0 || errno != EINTR) return count;
  }
}

}  // namespace

Connection::Connection(int socket, SSL_CTX* tls)
    : socket_(socket), tls_(tls == nullptr ? nullptr : SSL_new(tls)) {}

Connection::~Connection() {
  if (tls_ != nullptr && SSL_is_init_finished(tls_)) SSL_shutdown(tls_);
  SSL_free(tls_);
  // Closing with bytes unread would reset the connection, and a client that is still sending a
  // request that we have refused would lose the reason.
  shutdown(socket_, SHUT_WR);
  const Clock::time_point deadline = Clock::now() + kLingerTime;
  while (Clock::now() < deadline && Poll(socket_, POLLIN, kLingerSilence) != 0 &&
         recv(socket_, buffer_.data(), buffer_.size(), 0) > 0) {
  }
  close(socket_);
}

bool Connection::Accept() {
  return tls_ == nullptr || (SSL_set_fd(tls_, socket_) == 1 && SSL_accept(tls_) == 1);
}

bool Connection::AwaitBytes(std::chrono::milliseconds time) const {
  return begin_ < end_ || (tls_ != nullptr && SSL_pending(tls_) > 0) ||
         Poll(socket_, POLLIN, time) != 0;
}

void Connection::BeginHead() {
  in_head_ = true;
  head_bytes_ = 0;
  deadline_ = Clock::now() + kHeadTime;
}

void Connection::BeginBody() {
  in_head_ = false;
  head_bytes_ = 0;
  deadline_ = Clock::now() + kBodyTime;
}

bool Connection::is_readable() const { return AwaitBytes(kSilence); }

bool Connection::is_writable() const {
  return Poll(socket_, POLLOUT | POLLRDHUP, kSilence) == POLLOUT;
}

ssize_t Connection::Fill() {
  if (Clock::now() > deadline_) return -1;
  const ssize_t count = Uninterrupted([&]() -> ssize_t {
    return tls_ != nullptr ? SSL_read(tls_, buffer_.data(), static_cast<int>(buffer_.size()))
                           : recv(socket_, buffer_.data(), buffer_.size(), 0);
  });
  begin_ = 0;
  end_ = std::max<ssize_t>(count, 0);
  return count;
}

ssize_t Connection::read(char* bytes, size_t size) {
  if (begin_ == end_) {
    if (const ssize_t count = Fill(); count <= 0) return count;
  }
  // cpp-httplib reads lines, and nothing else of any length, one byte at a time.
  if (size == 1 && ++head_bytes_ > kMaxHeadBytes) {
    overrun_ = true;
    return -1;
  }
  size = std::min(size, end_ - begin_);
  std::memcpy(bytes, &buffer_[begin_], size);
  begin_ += size;
  if (!in_head_ && bytes[0] == '\n') head_bytes_ = 0;
  return static_cast<ssize_t>(size);
}

ssize_t Connection::write(const char* bytes, size_t size) {
  overrun_ = false;
  for (size_t sent = 0; sent < size;) {
    const ssize_t count = Uninterrupted([&]() -> ssize_t {
      return tls_ != nullptr ? SSL_write(tls_, bytes + sent, static_cast<int>(size - sent))
                             : send(socket_, bytes + sent, size - sent, MSG_NOSIGNAL);
    });
    if (count <= 0) return -1;
    sent += count;
  }
  return static_cast<ssize_t>(size);
}

}  // namespace slinky::http
